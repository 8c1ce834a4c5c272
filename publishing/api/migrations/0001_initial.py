from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="Selection",
            fields=[
                ("digest", models.TextField(primary_key=True, serialize=False)),
                ("filters", models.JSONField()),
                ("used_at", models.DateTimeField(db_index=True)),
            ],
        ),
    ]
