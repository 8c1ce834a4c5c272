"""Entries, drafts and restatements may say when their source first gave their values out."""

from django.db import migrations, models

ENTRIES = """
CREATE OR REPLACE VIEW publishing_entry AS SELECT
    share.*, bundle.sequence AS bundle_sequence, kind, submission_id, published_at, market, trade_date,
    period_start, period_end, covers, measures, is_correction, reason, origin, source, flags, known_since
FROM publishing_share AS share
JOIN publishing_publication AS bundle ON bundle.id = share.bundle_id AND bundle.report = share.report
"""
CLAIM = "When the source first gave these values out, if the submitter said."


class Migration(migrations.Migration):
    dependencies = [("publishing", "0007_shares_and_inputs")]

    operations = [
        *(
            migrations.AddField(
                model_name=model,
                name="known_since",
                field=models.DateTimeField(blank=True, help_text=CLAIM, null=True),
            )
            for model in ("bundle", "draft", "restatement")
        ),
        migrations.RunSQL(ENTRIES),
    ]
