"""The ledger's table now holds bundles, and a view gives their entries. Each stored row is a bundle of one."""

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models


def own(column: str, place: int, parsed: str = "{}::int") -> str:
    field = f"split_part(line, E'\\x1f', {place})"
    return f"CASE WHEN line IS NULL THEN bundle.{column} ELSE {parsed.format(field)} END AS {column}"


OWN_COLUMNS = (
    own("owners", 1, "string_to_array({}, E'\\x1e')"),
    own("series", 2, "{}::int4multirange"),
    own("version", 3),
    own("added", 4),
    own("extended", 5),
    own("changed", 6),
    own("removed", 7),
    own("measures", 8, "string_to_array({}, ',')"),
)
# The bundle's own entry comes first, with no line.
ENTRIES = f"""
CREATE VIEW publishing_entry AS SELECT
    id - place + 1 AS id, sequence - place + 1 AS sequence, target_id - target_back - place + 1 AS target_id,
    id AS bundle_id, sequence AS bundle_sequence, target_id AS target_bundle,
    kind, submission_id, published_at, report, market, trade_date, period_start, period_end, covers,
    is_correction, reason, origin, source, flags, deleted_series, anchor, effective_sequence, effective_at,
    {", ".join(OWN_COLUMNS)},
    CASE WHEN line IS NULL THEN content_hash ELSE substr(earlier_hashes, (place::int - 2) * 32 + 1, 32) END
        AS content_hash,
    CASE WHEN line IS NULL THEN chain_hash END AS chain_hash
FROM publishing_publication AS bundle, unnest(array_prepend(NULL, earlier)) WITH ORDINALITY AS entry (line, place)
"""
UNCHANGING = """
CREATE TRIGGER unchanging INSTEAD OF UPDATE OR DELETE ON publishing_entry
FOR EACH ROW EXECUTE FUNCTION publishing_refuse_change()
"""
SPANS = """
INSERT INTO publishing_ownerspan (report, owner, first_sequence, last_sequence)
SELECT report, owner, min(sequence), max(sequence) FROM publishing_publication, unnest(owners) AS owner
WHERE strpos(owner, ':') > 0 GROUP BY report, owner
"""


class Migration(migrations.Migration):
    dependencies = [("publishing", "0005_entries_by_owner")]

    operations = [
        migrations.RemoveIndex(model_name="publication", name="publication_by_owner"),
        migrations.AlterField(
            model_name="draft",
            name="publication",
            field=models.OneToOneField(
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="publishing.publication",
            ),
        ),
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameModel("Publication", "Bundle"),
                migrations.AlterModelTable("Bundle", "publishing_publication"),
                migrations.AlterField(
                    model_name="bundle",
                    name="submission",
                    field=models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="publishing.submission"
                    ),
                ),
                migrations.CreateModel(
                    name="Publication",
                    fields=[("id", models.BigIntegerField(primary_key=True, serialize=False))],
                    options={"db_table": "publishing_entry", "managed": False},
                ),
                migrations.AlterField(
                    model_name="draft",
                    name="publication",
                    field=models.OneToOneField(
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="publishing.publication",
                    ),
                ),
            ]
        ),
        migrations.AddField(
            model_name="bundle",
            name="target_back",
            field=models.SmallIntegerField(db_default=0, help_text="How far before the end of `target` its own lies."),
        ),
        migrations.AddField(model_name="bundle", name="earlier_count", field=models.SmallIntegerField(db_default=0)),
        migrations.AddField(
            model_name="bundle",
            name="earlier",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.TextField(),
                help_text="A line for each earlier entry, newest first.",
                null=True,
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="bundle",
            name="earlier_hashes",
            field=models.BinaryField(help_text="Their content hashes, in the same order.", null=True),
        ),
        # Hashes do not compress, and one can then be read without the rest.
        migrations.RunSQL("ALTER TABLE publishing_publication ALTER earlier_hashes SET STORAGE EXTERNAL"),
        migrations.RunSQL([ENTRIES, UNCHANGING]),
        migrations.CreateModel(
            name="OwnerSpan",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("report", models.TextField()),
                ("owner", models.TextField()),
                ("first_sequence", models.BigIntegerField()),
                ("last_sequence", models.BigIntegerField()),
            ],
            options={"constraints": [models.UniqueConstraint(fields=("owner", "report"), name="owner_span")]},
        ),
        # Every run updates its owners' rows, which is cheap only while their pages have room.
        migrations.RunSQL("ALTER TABLE publishing_ownerspan SET (fillfactor = 40)"),
        migrations.RunSQL(SPANS),
    ]
