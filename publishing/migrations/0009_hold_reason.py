from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("publishing", "0008_known_since"),
    ]

    operations = [
        migrations.AddField(
            model_name="draft",
            name="hold_reason",
            field=models.TextField(blank=True, db_default="", default="", help_text="Why an operator holds it."),
        ),
    ]
