"""Each ledger entry gets a row of its own beside its bundle's, and derived submissions keep what they read."""

import sys
from collections import namedtuple
from itertools import groupby
from operator import attrgetter
from typing import Any

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

import publishing.support.fields
from publishing.models.chain import CHAINED_FIELDS, OPTIONAL_FIELDS, chain_hash
from publishing.support.fields import multirange

BUNDLES_AT_ONCE = 500
SHOW_PROGRESS_FROM = 50_000
MULTIRANGES = ("covers", "series", "deleted_series")
READ = (*CHAINED_FIELDS, *OPTIONAL_FIELDS, "content_hash", "chain_hash", "bundle_sequence")
WRITTEN = (
    *("id", "sequence", "target_id", "report", "owners", "series", "deleted_series", "version", "added", "extended"),
    *("changed", "removed", "anchor", "effective_sequence", "effective_at", "content_hash", "chain_hash"),
)
NO_LONGER_SHARED = (
    "added",
    "anchor",
    "chain_hash",
    "changed",
    "content_hash",
    "deleted_series",
    "earlier",
    "earlier_count",
    "earlier_hashes",
    "effective_at",
    "effective_sequence",
    "extended",
    "owners",
    "removed",
    "series",
    "target",
    "target_back",
    "version",
)
Entry = namedtuple("Entry", READ)  # type: ignore[misc]

NEXT_ENTRIES = f"""
    SELECT {", ".join(READ)} FROM publishing_entry WHERE bundle_sequence > %(after)s AND bundle_sequence <= (
        SELECT max(sequence) FROM (
            SELECT sequence FROM publishing_publication WHERE sequence > %(after)s ORDER BY sequence LIMIT %(bundles)s
        ) AS next
    ) ORDER BY sequence
"""
# The measures are now shared, so a bundle whose entries differ in them is split.
SPLIT = """
    INSERT INTO publishing_publication SELECT (jsonb_populate_record(bundle, jsonb_build_object(
        'id', %s::bigint, 'sequence', %s::bigint, 'measures', %s::text[], 'earlier', null, 'earlier_count', 0
    ))).* FROM publishing_publication AS bundle WHERE sequence = %s
"""
ENTRIES = """
CREATE VIEW publishing_entry AS SELECT
    share.*, bundle.sequence AS bundle_sequence, kind, submission_id, published_at, market, trade_date,
    period_start, period_end, covers, measures, is_correction, reason, origin, source, flags
FROM publishing_share AS share
JOIN publishing_publication AS bundle ON bundle.id = share.bundle_id AND bundle.report = share.report
"""
GUARDS = [
    "CREATE TRIGGER unchanging INSTEAD OF UPDATE OR DELETE ON publishing_entry"
    " FOR EACH ROW EXECUTE FUNCTION publishing_refuse_change()",
    "CREATE TRIGGER unchanging BEFORE UPDATE OR DELETE OR TRUNCATE ON publishing_share"
    " FOR EACH STATEMENT EXECUTE FUNCTION publishing_refuse_change()",
]
# An earlier restore may have set the counter back beneath ids that restatements still hold.
PAST_EVERY_ANCHOR = """
    SELECT setval('publishing_publication_id_seq', greatest(nextval('publishing_publication_id_seq'), max(anchor)))
    FROM publishing_restatement HAVING count(*) > 0
"""


def unpack_bundles(apps: Any, schema_editor: Any) -> None:
    with schema_editor.connection.cursor() as cursor:
        [total] = cursor.execute("SELECT coalesce(sum(earlier_count + 1), 0) FROM publishing_publication").fetchone()
        after, chain, done, shown = 0, b"", 0, 0
        while found := cursor.execute(NEXT_ENTRIES, {"after": after, "bundles": BUNDLES_AT_ONCE}).fetchall():
            entries = []
            for entry in map(_entry, found):
                # A bundle kept only its last hash. That one stays as it is, so that `verify` still finds tampering.
                chain = bytes(entry.chain_hash or chain_hash(chain, entry))
                entries.append(entry._replace(chain_hash=chain))
            _write(cursor, entries)
            after, done = entries[-1].sequence, done + len(entries)
            if total >= SHOW_PROGRESS_FROM and done * 100 // total > shown:
                shown = done * 100 // total
                print(f"Upgrading the ledger: {done:,} of {total:,} entries ({shown}%)", file=sys.stderr, flush=True)
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")


def _entry(values: tuple[Any, ...]) -> Any:
    entry: Any = Entry(*values)
    spans = {name: [(part.lower, part.upper) for part in getattr(entry, name) or ()] for name in MULTIRANGES}
    return entry._replace(**spans | {"deleted_series": spans["deleted_series"] or None})


def _write(cursor: Any, entries: list[Any]) -> None:
    rows = []
    for _, alike in groupby(entries, attrgetter("bundle_sequence", "measures")):
        bundled = list(alike)
        last = bundled[-1]
        if last.sequence != last.bundle_sequence:
            cursor.execute(SPLIT, [last.id, last.sequence, last.measures, last.bundle_sequence])
        for entry in bundled:
            deleted = entry.deleted_series and multirange(entry.deleted_series)
            spelt = entry._replace(series=multirange(entry.series), deleted_series=deleted)
            rows.append((*attrgetter(*WRITTEN)(spelt), last.id))
    with cursor.copy(f"COPY publishing_share ({', '.join(WRITTEN)}, bundle_id) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def analyse(apps: Any, schema_editor: Any) -> None:
    """Statistics of an empty table would mislead the planner until it had filled."""
    if apps.get_model("publishing", "Share").objects.exists():
        schema_editor.execute("ANALYZE publishing_share, publishing_publication")


class Migration(migrations.Migration):
    dependencies = [("publishing", "0006_bundles")]

    operations = [
        migrations.CreateModel(
            name="DerivedInput",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("report", models.TextField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("position", models.BigIntegerField(help_text="It read the ledger up to this sequence number.")),
            ],
        ),
        migrations.CreateModel(
            name="Share",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("sequence", models.BigIntegerField(unique=True)),
                (
                    "owners",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(),
                        help_text="Keys that open it, such as public or sc:ACME.",
                        size=None,
                    ),
                ),
                ("series", publishing.support.fields.NumberSetField(help_text="The series it wrote to.")),
                (
                    "deleted_series",
                    publishing.support.fields.NumberSetField(
                        help_text="Those of `series` from which it only removed rows.", null=True
                    ),
                ),
                (
                    "version",
                    models.IntegerField(
                        help_text="One more than the highest earlier version that its period overlaps."
                    ),
                ),
                ("added", models.IntegerField(default=0)),
                ("extended", models.IntegerField(default=0, help_text="Existing rows that gained a measure.")),
                ("changed", models.IntegerField(default=0)),
                ("removed", models.IntegerField(default=0)),
                (
                    "anchor",
                    models.BigIntegerField(help_text="The id that gives the submission's place in order.", null=True),
                ),
                ("effective_sequence", models.BigIntegerField(null=True)),
                ("effective_at", models.DateTimeField(null=True)),
                ("content_hash", models.BinaryField()),
                ("chain_hash", models.BinaryField()),
                (
                    "report",
                    models.TextField(
                        help_text="The same as its bundle's, so that one index finds an owner's entries of it."
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="draft",
            name="held_with",
            field=models.ForeignKey(
                help_text="Its rows were reassigned while that draft's lane was on hold. That hold is not on its own lane.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="publishing.draft",
            ),
        ),
        migrations.AddField(
            model_name="draft",
            name="spared",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.IntegerField(),
                default=list,
                help_text="Series that it does not clear, since they were reassigned here.",
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="restatement",
            name="is_reassigned",
            field=models.BooleanField(default=False, help_text="Its rows were first submitted under another owner."),
        ),
        migrations.AddField(
            model_name="restatement",
            name="spared",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.IntegerField(), default=list, help_text="As for a draft.", size=None
            ),
        ),
        migrations.AlterField(
            model_name="bundle",
            name="flags",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.TextField(
                    choices=[
                        ("mismatch_accepted", "Mismatch Accepted"),
                        ("after_correction_window", "After Window"),
                        ("reinstated", "Reinstated"),
                        ("after_restore", "After Restore"),
                        ("reassigned", "Reassigned"),
                    ]
                ),
                blank=True,
                default=list,
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="derivedinput",
            name="submission",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="inputs", to="publishing.submission"
            ),
        ),
        migrations.AddField(
            model_name="share",
            name="bundle",
            field=models.ForeignKey(
                db_constraint=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="shares",
                to="publishing.bundle",
            ),
        ),
        migrations.AddField(
            model_name="share",
            name="target",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="publishing.share",
            ),
        ),
        migrations.RunPython(unpack_bundles),
        migrations.RunSQL("DROP VIEW publishing_entry"),
        migrations.DeleteModel(
            name="OwnerSpan",
        ),
        migrations.RemoveIndex(
            model_name="bundle",
            name="publication_by_target",
        ),
        migrations.RemoveIndex(
            model_name="bundle",
            name="publication_by_anchor",
        ),
        *(migrations.RemoveField(model_name="bundle", name=name) for name in NO_LONGER_SHARED),
        migrations.AddIndex(
            model_name="derivedinput",
            index=models.Index(fields=["report", "position"], name="input_by_position"),
        ),
        migrations.AddIndex(
            model_name="share",
            index=models.Index(fields=["report", "owners", "sequence"], name="share_by_owner"),
        ),
        migrations.AddIndex(
            model_name="share",
            index=models.Index(
                condition=models.Q(("target__isnull", False)), fields=["target"], name="share_by_target"
            ),
        ),
        migrations.AddIndex(
            model_name="share",
            index=models.Index(
                condition=models.Q(("anchor__isnull", False)), fields=["anchor"], name="share_by_anchor"
            ),
        ),
        migrations.RunSQL([ENTRIES, *GUARDS, PAST_EVERY_ANCHOR]),
        migrations.RunPython(analyse),
    ]
