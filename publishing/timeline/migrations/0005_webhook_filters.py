from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("timeline", "0004_moves_by_obligation"),
    ]

    operations = [
        migrations.AddField(
            model_name="webhook",
            name="filters",
            field=models.JSONField(blank=True, db_default={}, default=dict, help_text="Parameters of the changes."),
        ),
        migrations.AddField(
            model_name="webhook",
            name="with_rows",
            field=models.BooleanField(db_default=False, default=False, help_text="Messages carry the changed rows."),
        ),
    ]
