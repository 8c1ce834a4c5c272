from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("timeline", "0005_webhook_filters"),
    ]

    operations = [
        migrations.AddField(
            model_name="ruling",
            name="reason",
            field=models.TextField(blank=True, db_default="", default="", help_text="Why a run is held."),
        ),
    ]
