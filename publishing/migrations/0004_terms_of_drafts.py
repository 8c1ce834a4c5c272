from django.db import migrations

# A draft now carries its own terms, since later hand-ins can amend them.
COPY_TERMS = """
UPDATE publishing_draft AS draft
SET reason = submission.reason, accept_mismatch = submission.accept_mismatch,
    cleared = CASE WHEN submission.replace THEN draft.covers ELSE '{}' END
FROM publishing_submission AS submission
WHERE submission.id = draft.submission_id AND draft.status IN ('waiting', 'held', 'refused')
"""
# Entries up to here have no restatements, which a withdrawal beneath them has to warn of.
NOTE_LAST_ENTRY = """
INSERT INTO publishing_fact (name, value)
SELECT 'ledger:last entry of 1.0.0', max(sequence)::text FROM publishing_publication HAVING count(*) > 0
"""


class Migration(migrations.Migration):
    dependencies = [("publishing", "0003_hand_ins_as_given")]

    operations = [
        migrations.RunSQL(
            "ALTER TABLE publishing_restatementpart ALTER payload SET STORAGE EXTERNAL", migrations.RunSQL.noop
        ),
        migrations.RunSQL(COPY_TERMS, migrations.RunSQL.noop),
        migrations.RunSQL(NOTE_LAST_ENTRY, migrations.RunSQL.noop),
        # Leaves no checks pending, in case a later migration alters the table in the same transaction.
        migrations.RunSQL("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED", migrations.RunSQL.noop),
    ]
