from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("bids", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="bidrecord",
            name="judged_by",
            field=models.TextField(blank=True, db_default="", help_text="A digest of what it was last judged by."),
        ),
        migrations.RemoveField(model_name="window", name="caps_seen"),
    ]
