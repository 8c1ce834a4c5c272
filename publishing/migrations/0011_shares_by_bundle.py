"""A read goes from a report's bundles to its viewer's shares of them, however long and wide the ledger is."""

from typing import Any

from django.db import migrations, models

SOLE_OWNER = models.Func(
    "owners",
    template="CASE WHEN cardinality(%(expressions)s) = 1 THEN (%(expressions)s)[1] ELSE '' END",
    output_field=models.TextField(),
)
# `report` is the bundle's. Were it the share's, PostgreSQL might go through every share of a report to find a few.
ENTRIES = """
DROP VIEW publishing_entry;
CREATE VIEW publishing_entry AS SELECT
    share.id, share.sequence, owners, series, deleted_series, version, added, extended, changed, removed,
    anchor, effective_sequence, effective_at, content_hash, chain_hash, bundle.report, bundle_id, target_id,
    bundle.sequence AS bundle_sequence, kind, submission_id, published_at, market, trade_date,
    period_start, period_end, covers, measures, is_correction, reason, origin, source, flags, known_since,
    CASE WHEN cardinality(owners) = 1 THEN owners[1] ELSE '' END AS sole_owner, share.report AS share_report
FROM publishing_share AS share
JOIN publishing_publication AS bundle ON bundle.id = share.bundle_id;
CREATE TRIGGER unchanging INSTEAD OF UPDATE OR DELETE ON publishing_entry
    FOR EACH ROW EXECUTE FUNCTION publishing_refuse_change()
"""
# A full-size market has about 50 shares to a bundle. PostgreSQL's sample makes it 500, and then it reads the table.
SHARES_TO_A_BUNDLE = "ALTER TABLE publishing_share ALTER bundle_id SET (n_distinct = -0.02)"


def analyse(apps: Any, schema_editor: Any) -> None:
    """Statistics of an empty table would mislead the planner until it had filled."""
    if apps.get_model("publishing", "Share").objects.exists():
        schema_editor.execute("ANALYZE publishing_share")


class Migration(migrations.Migration):
    dependencies = [("publishing", "0010_subtotals")]

    operations = [
        migrations.AlterField(
            model_name="share",
            name="bundle",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=models.PROTECT,
                related_name="shares",
                to="publishing.bundle",
            ),
        ),
        migrations.RemoveIndex("share", "share_by_owner"),
        migrations.AddIndex("share", models.Index("report", SOLE_OWNER, "sequence", name="share_by_owner")),
        migrations.AddIndex("share", models.Index("bundle", SOLE_OWNER, name="share_by_bundle")),
        migrations.RunSQL([ENTRIES, SHARES_TO_A_BUNDLE]),
        migrations.RunPython(analyse),
    ]
