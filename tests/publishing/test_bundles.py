"""A submission's entries are stored together, and each still reads, chains and is withdrawn by itself."""

from datetime import timedelta
from functools import partial

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from benchmarks import long_ledger
from publishing import derive, ledger
from publishing.models import Bundle, Cursor, Publication, Share, Submission
from publishing.repairs import withdrawal
from tests.record.steps import AWARDS, do, rows
from tests.support import DAY, awards, prices, publish, run

pytestmark = pytest.mark.usefixtures("db", "clock")


def submit_for(owners, mw=100.0, **terms):
    """Each owner has a different number of rows."""
    given = [awards(sc, f"{sc}_{unit}", mw=mw)[0] for n, sc in enumerate(owners) for unit in range(1 + n % 5)]
    return sorted(publish(AWARDS, given, **terms).publications, key=lambda entry: entry.sequence)


def codes(count):
    return [f"SC{number:03}" for number in range(count)]


def fields(entry):
    values = [getattr(entry, name) or None for name in ledger.COLUMNS]
    return [bytes(value) if isinstance(value, memoryview) else value for value in values]


def sequences(entries):
    return [entry.sequence for entry in entries]


def test_every_entry_reads_back_as_it_was_appended():
    appended = [*submit_for(codes(9)), *publish("lmp-dam", prices()).publications]
    appended += submit_for(codes(4), mw=5.0, reason="A fix", replace=True)
    appended += withdrawal.withdraw(appended[5:8], reason="Wrong", submitter="test")

    assert Bundle.objects.count() == 4
    assert [fields(entry) for entry in Publication.objects.order_by("sequence")] == [fields(e) for e in appended]


def test_each_entrys_hash_covers_the_one_before_it():
    submit_for(codes(5))
    submit_for(codes(5), mw=5.0, reason="A fix")
    assert Bundle.objects.count() == 2
    chain = b""
    for entry in Publication.objects.order_by("sequence"):
        chain = ledger.chain_hash(chain, entry)
        assert bytes(entry.chain_hash) == chain
    assert run("verify").split()[-1] == chain.hex()


@pytest.mark.parametrize("way", ["save", "create", "bulk_create"])
def test_a_program_can_still_store_an_entry_through_the_model(way):
    last = submit_for(codes(3))[-1]
    values = {name: getattr(last, name) for name in ledger.COLUMNS if name != "id"} | {"sequence": last.sequence + 1}
    entry = Publication(**values)
    if way == "save":
        entry.save()
    elif way == "create":
        entry = Publication.objects.create(**values)
    else:
        Publication.objects.bulk_create([entry], batch_size=500)

    assert entry.pk > last.pk
    assert fields(Publication.objects.get(sequence=last.sequence + 1)) == fields(entry)
    with pytest.raises(IntegrityError), transaction.atomic():
        entry.save()


@pytest.mark.parametrize("reason", ['a "quoted", {braced} one', "back\\slash\\", "NULL"])
def test_a_list_of_texts_is_matched_as_it_is_written(reason):
    submit_for(codes(1), reason=reason)
    assert Bundle.objects.filter(reason__among=["other", reason]).count() == 1
    assert not Bundle.objects.filter(reason__among=[f'other","{reason}']).exists()


def test_the_ledger_answers_ordinary_queries():
    appended = [*submit_for(codes(200)), *publish("lmp-dam", prices()).publications]
    entries = Publication.objects.order_by("sequence")

    assert (Bundle.objects.count(), Share.objects.count()) == (2, 201)
    assert list(map(bytes, entries.values_list("chain_hash", flat=True))) == [entry.chain_hash for entry in appended]
    assert list(entries.distinct("sequence")) == appended
    assert list(entries.filter(sequence__range=(100, 104))) == appended[99:104]
    assert list(entries.filter(owners__contains=["sc:SC007"]).values_list("added", flat=True)) == [3]


def test_an_owner_sees_only_its_own_entry_of_a_bundle(caller):
    entries = submit_for(codes(9))
    client = caller("fourth", grants=["sc:SC004"])
    own = next(entry for entry in entries if entry.owners == ["sc:SC004"])
    [shown] = client.get("/api/v1/publications/").json()["rows"]
    assert (shown["sequence"], shown["owners"], shown["added"]) == (own.sequence, ["sc:SC004"], 5)
    assert {row["sc"] for row in rows(client, AWARDS)} == {"SC004"}
    statuses = [client.get(f"/api/v1/publications/{entry.sequence}/diff/").status_code for entry in entries]
    assert statuses == [200 if entry is own else 404 for entry in entries]


def test_the_feed_pages_through_the_middle_of_a_bundle(operator):
    entries = submit_for(codes(9))
    seen, page = [], {"next": "/api/v1/publications/?limit=4"}
    while page["next"]:
        page = operator.get(page["next"]).json()
        assert "restored" not in page
        seen += [row["sequence"] for row in page["rows"]]
    assert seen == sequences(entries)


def test_after_a_restore_a_number_inside_a_bundle_is_not_taken_for_lost(operator):
    before = submit_for(codes(4))
    ledger.skip_after_restore(timedelta(0))
    after = submit_for(codes(4), mw=5.0, reason="A fix")

    def restored(sequence):
        return operator.get(f"/api/v1/publications/?after={sequence}").json().get("restored")

    assert [restored(entry.sequence) for entry in (*before, *after)] == [None] * 8
    assert restored(before[-1].sequence + 1) == restored(after[0].sequence - 1) == {"kept_up_to": before[-1].sequence}


@pytest.mark.parametrize("places", [[0], [8], [4], [2, 3, 4], [0, 1, 5, 7, 8], range(9)])
def test_withdrawing_some_of_a_bundle_leaves_the_rest(operator, places):
    entries = submit_for(codes(9))
    targets = [entries[place] for place in places]
    withdrawal.withdraw(targets, reason="Wrong", submitter="test")

    left = [entry for entry in entries if entry not in targets]
    assert {row["sc"] for row in rows(operator, AWARDS)} == {entry.owners[0].removeprefix("sc:") for entry in left}
    assert [entry for entry in entries if ledger.is_active(entry)] == left
    feed = operator.get(f"/api/v1/publications/?after={entries[-1].sequence}").json()["rows"]
    assert [(row["target"], row["owners"]) for row in feed] == [(entry.sequence, entry.owners) for entry in targets]
    undoings = Publication.objects.filter(target__in=targets).select_related("target").order_by("sequence")
    assert [undoing.target for undoing in undoings] == targets
    assert Publication.objects.get(target=targets[0]).owners == targets[0].owners


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE publishing_share SET owners = '{sc:SC999}'",
        "UPDATE publishing_share SET content_hash = 'xxxx'",
        "UPDATE publishing_share SET chain_hash = 'xxxx'",
        "UPDATE publishing_share SET bundle_id = 0",
        "UPDATE publishing_share SET report = 'lmp-dam'",
        "DELETE FROM publishing_share",
    ],
)
def test_verify_finds_a_change_to_one_owners_share(change):
    submit_for(codes(5))
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica")
        cursor.execute(f"{change} WHERE sequence = 3")
    with pytest.raises(CommandError, match=r"Publication 3\b.*ledger row was altered|lost publications 3 to 3"):
        run("verify")


@pytest.mark.parametrize("model", [Publication, Share])
def test_the_database_refuses_to_change_an_entry(model):
    submit_for(codes(3))
    with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
        model.objects.update(added=0)


def rows_read(work):
    counted = """
        SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables
        WHERE relname IN ('publishing_publication', 'publishing_share')
    """
    with connection.cursor() as cursor:
        (before,) = cursor.execute(counted).fetchone()
        work()
        (after,) = cursor.execute(counted).fetchone()
    return after - before


def copy_to_earlier_days(days):
    earlier = Submission.objects.create(received_at=timezone.now(), submitter="test")
    changed = long_ledger.SHIFTED | {"submission_id": str(earlier.pk)}
    with connection.cursor() as cursor:
        for table, columns in long_ledger.TABLES.items():
            values = ", ".join(changed.get(name, name) for name in columns)
            shifted = values % {"days": "back * interval '1 day'", "numbers": "back * 100"}
            copies = f"SELECT {shifted} FROM {table}, generate_series({days}, 1, -1) AS back"
            cursor.execute(f"INSERT INTO {table} ({', '.join(columns)}) {copies}")
            cursor.execute(f"SET LOCAL max_parallel_workers_per_gather = 0; ANALYZE {table}")


@pytest.mark.parametrize("query", [f"date={DAY}&node=A", f"date={DAY + timedelta(days=9)}"])
def test_a_public_read_does_not_go_through_a_long_ledger(public, settings, query):
    days, settings.GRIDPOST_CACHE_BYTES = 5000, 0
    long_ledger.leave_room()
    publish("lmp-dam", prices(nodes="AB"))
    copy_to_earlier_days(days)

    def read():
        assert public.get(f"/api/v1/oasis/lmp-dam.json?{query}").status_code == 200

    # From its sixth run, a prepared statement may keep one plan.
    assert all(0 < rows_read(read) < days / 10 for _ in range(8))


def test_the_catalogue_does_not_go_through_one_reports_long_ledger_for_the_others(public):
    days = 5000
    long_ledger.leave_room()
    publish("lmp-dam", prices())
    copy_to_earlier_days(days)

    def visit():
        assert public.get("/oasis/").status_code == 200

    assert 0 < rows_read(visit) < days / 10


def test_nothing_routine_goes_through_a_long_ledger(caller, operator):
    days = 5000
    long_ledger.leave_room()
    entries = submit_for(codes(9))
    copy_to_earlier_days(days)
    owner, start = caller("fourth", grants=entries[4].owners), entries[0].sequence - 1
    Cursor.objects.bulk_create(Cursor(name=f"derive:{slug}", sequence=start) for slug in derive.DERIVATIONS)
    routine = {
        "a correction": lambda: submit_for(codes(9), mw=5.0, reason="A fix"),
        "a read": lambda: rows(owner, AWARDS, date=DAY),
        "a diff": lambda: owner.get(f"/api/v1/publications/{entries[4].sequence}/diff/"),
        "a page": lambda: owner.get(f"/publications/{entries[4].sequence}/"),
        "deriving": derive.catch_up,
        "a withdrawal": lambda: do(operator, "withdraw", publications=sequences(entries), reason="Wrong"),
        "a range of numbers": lambda: list(Publication.objects.filter(sequence__range=(start, start + 5))),
        "the feed": lambda: owner.get(f"/api/v1/publications/?after={start}"),
    }
    counts = {name: rows_read(work) for name, work in routine.items()}
    assert {name: count for name, count in counts.items() if not 0 < count < days} == {}
    assert rows_read(Publication.objects.filter(added=99).exists) >= days


def rows_and_index_entries_read(work):
    counted = """
        SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE oid = 'publishing_share'::regclass
            OR oid IN (SELECT indexrelid FROM pg_index WHERE indrelid = 'publishing_share'::regclass)
    """
    with connection.cursor() as cursor:
        (before,) = cursor.execute(counted).fetchone()
        work()
        (after,) = cursor.execute(counted).fetchone()
    return after - before


def test_a_reader_does_not_go_through_other_owners_shares(caller, public, settings):
    days, owners, settings.GRIDPOST_CACHE_BYTES = 600, 90, 0
    long_ledger.leave_room()
    publish("lmp-dam", prices())
    entries = submit_for(codes(owners))
    copy_to_earlier_days(days)
    owner = caller("fourth", grants=entries[4].owners)
    month = f"start={DAY - timedelta(days=29)}&end={DAY}"
    visits = [
        (public, "/oasis/"),
        (public, "/oasis/lmp-dam/"),
        (public, "/api/v1/publications/?limit=10"),
        (owner, "/cmri/"),
        (owner, f"/cmri/{AWARDS}/"),
        (owner, f"/api/v1/cmri/{AWARDS}.json?{month}"),
        (owner, "/api/v1/publications/?limit=10"),
    ]

    def visit(client, path):
        assert client.get(path).status_code == 200, path

    counts = [(path, rows_and_index_entries_read(partial(visit, client, path))) for client, path in visits]
    assert [(path, count) for path, count in counts if not 0 < count < days] == []
