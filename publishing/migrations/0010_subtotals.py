from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("publishing", "0009_hold_reason"),
    ]

    operations = [
        migrations.AddField(
            model_name="dayblock",
            name="pattern_bytes",
            field=models.IntegerField(help_text="How much of the payload says whose each point is.", null=True),
        ),
        migrations.AddField(
            model_name="dayblock",
            name="subtotals",
            field=models.BinaryField(null=True),
        ),
        migrations.AddField(
            model_name="runblock",
            name="pattern_bytes",
            field=models.IntegerField(help_text="How much of the payload says whose each point is.", null=True),
        ),
        migrations.AddField(
            model_name="runblock",
            name="subtotals",
            field=models.BinaryField(null=True),
        ),
    ]
