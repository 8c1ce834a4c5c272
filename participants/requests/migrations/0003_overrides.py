from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("requests", "0002_pruning")]

    operations = [
        migrations.AlterField(
            model_name="changerequest",
            name="kind",
            field=models.TextField(
                choices=[
                    ("MASTER_FILE", "Master File change"),
                    ("AUTOMATED", "Automated reference level change"),
                    ("MANUAL", "Manual reference level change"),
                    ("AUDIT", "Audit"),
                    ("CLAIM", "After-market claim"),
                    ("OVERRIDE", "Override of actual use"),
                ]
            ),
        ),
    ]
