from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("reference_levels", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="OpportunityRun",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("resource", models.TextField()),
                ("sc", models.TextField()),
                ("month", models.DateField()),
                ("day", models.DateField()),
                ("position", models.BigIntegerField()),
                ("limits_position", models.BigIntegerField()),
                ("checked_through", models.BigIntegerField()),
                ("constants", models.JSONField()),
                ("digest", models.TextField(default="")),
                ("answer", models.JSONField(default=dict)),
                ("fault", models.TextField(default="")),
                ("finished_at", models.DateTimeField(null=True)),
            ],
            options={"indexes": [models.Index(fields=["month", "resource"], name="opportunity_runs_by_month")]},
        ),
    ]
