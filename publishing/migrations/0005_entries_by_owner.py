from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("publishing", "0004_terms_of_drafts"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="publication",
            index=models.Index(fields=["owners", "report", "sequence"], name="publication_by_owner"),
        ),
    ]
