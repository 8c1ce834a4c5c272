from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("oasis", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="subscription",
            name="column_map",
            field=models.TextField(
                blank=True, db_default="", help_text="TOML. Empty if replies are in a known layout."
            ),
        ),
    ]
