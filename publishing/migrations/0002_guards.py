from django.db import migrations

LEDGER = ("publishing_publication", "publishing_submission")
PACKED = ("publishing_dayblock", "publishing_runblock", "publishing_recordbatch", "publishing_draftpart")

# Emptying a table whole is let through only for a session that asks for it by name, as a restore or a test does.
REFUSE = """
CREATE FUNCTION publishing_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' AND current_setting('gridpost.allow_truncate', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'The ledger cannot be changed: % on % is refused.', TG_OP, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation';
END $$
"""


class Migration(migrations.Migration):
    dependencies = [("publishing", "0001_initial")]

    operations = [
        migrations.RunSQL([(REFUSE, None)], "DROP FUNCTION publishing_refuse_change CASCADE"),
        *(
            migrations.RunSQL(
                f"CREATE TRIGGER unchanging BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}"
                " FOR EACH STATEMENT EXECUTE FUNCTION publishing_refuse_change()",
                migrations.RunSQL.noop,
            )
            for table in LEDGER
        ),
        # Payloads are already compressed, so PostgreSQL need not try.
        *(
            migrations.RunSQL(f"ALTER TABLE {table} ALTER payload SET STORAGE EXTERNAL", migrations.RunSQL.noop)
            for table in PACKED
        ),
    ]
