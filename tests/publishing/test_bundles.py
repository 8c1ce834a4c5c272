"""A hand-in's entries are stored together, and each still reads, chains and is withdrawn by itself."""

import random
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from benchmarks import long_ledger
from publishing import derive, ledger
from publishing.models import Bundle, Cursor, OwnerSpan, Publication, packing
from publishing.models.numbers import MAX_BUNDLED
from publishing.repairs import withdrawal
from publishing.staging import maintenance
from tests.record.steps import AWARDS, do, rows
from tests.support import DAY, awards, prices, publish, run

pytestmark = pytest.mark.usefixtures("db", "clock")


def hand_in(owners, mw=100.0, **terms):
    """Each owner has a different number of rows."""
    given = [awards(sc, f"{sc}_{unit}", mw=mw)[0] for n, sc in enumerate(owners) for unit in range(1 + n % 5)]
    return publish(AWARDS, given, **terms).publications


def codes(count):
    return [f"SC{number:03}" for number in range(count)]


def fields(entry):
    values = [getattr(entry, name) or None for name in ledger.COLUMNS]
    return [bytes(value) if isinstance(value, memoryview) else value for value in values]


def sequences(entries):
    return [entry.sequence for entry in entries]


def test_every_entry_reads_back_as_it_was_appended():
    appended = [*hand_in(codes(9)), *publish("lmp-dam", prices()).publications]
    appended += hand_in(codes(4), mw=5.0, reason="A fix", replace=True)
    appended += withdrawal.withdraw(appended[5:8], reason="Wrong", submitter="test")

    assert Bundle.objects.count() == 4
    assert [fields(entry) for entry in Publication.objects.order_by("sequence")] == [fields(e) for e in appended]


def test_each_entrys_hash_covers_the_one_before_it():
    hand_in(codes(5))
    hand_in(codes(5), mw=5.0, reason="A fix")
    assert Bundle.objects.count() == 2
    chain = b""
    for entry in Publication.objects.order_by("sequence"):
        chain = ledger.chain_hash(chain, entry)
        assert bytes(entry.chain_hash) == chain
    assert run("verify").split()[-1] == chain.hex()


@pytest.mark.parametrize("way", ["save", "create", "bulk_create"])
def test_a_program_can_still_store_an_entry_through_the_model(way):
    last = hand_in(codes(3))[-1]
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
    assert OwnerSpan.objects.get(owner="sc:SC002").last_sequence == entry.sequence
    with pytest.raises(IntegrityError), transaction.atomic():
        entry.save()


@pytest.mark.parametrize("reason", ['a "quoted", {braced} one', "back\\slash\\", "NULL"])
def test_a_list_of_texts_is_matched_as_it_is_written(reason):
    hand_in(codes(1), reason=reason)
    assert Bundle.objects.filter(reason__among=["other", reason]).count() == 1
    assert not Bundle.objects.filter(reason__among=[f'other","{reason}']).exists()


def test_lookups_and_order_agree_with_plain_numbers():
    hand_in(codes(MAX_BUNDLED + 10))
    publish("lmp-dam", prices())
    hand_in(codes(3), mw=5.0, reason="A fix")
    assert Bundle.objects.count() == 4
    pick = random.Random(1)
    for name in ("sequence", "pk"):
        every = sorted(Publication.objects.values_list(name, flat=True))
        assert len(set(every)) == MAX_BUNDLED + 14

        def found(name=name, **lookup):
            given = {f"{name}__{kind}": value for kind, value in lookup.items()}
            return list(Publication.objects.filter(**given).order_by(name).values_list(name, flat=True))

        for number in [*pick.sample(every, 4), every[0], every[MAX_BUNDLED - 1], every[MAX_BUNDLED], every[-1]]:
            assert found(exact=number) == [number]
            assert found(gt=number) == [other for other in every if other > number]
            assert found(gte=number) == [other for other in every if other >= number]
            assert found(lt=number) == [other for other in every if other < number]
            assert found(lte=number) == [other for other in every if other <= number]
        some = pick.sample(every, 20)
        assert found(**{"in": [*some, 2**63 - 1]}) == sorted(some)
        assert found(exact=2**63 - 1) == []


def test_an_owner_sees_only_its_own_entry_of_a_bundle(caller):
    entries = hand_in(codes(9))
    client = caller("fourth", grants=["sc:SC004"])
    [shown] = client.get("/api/v1/publications/").json()["rows"]
    assert (shown["sequence"], shown["owners"], shown["added"]) == (entries[4].sequence, ["sc:SC004"], 5)
    assert {row["sc"] for row in rows(client, AWARDS)} == {"SC004"}
    statuses = [client.get(f"/api/v1/publications/{entry.sequence}/diff/").status_code for entry in entries]
    assert statuses == [404] * 4 + [200] + [404] * 4


def test_the_feed_pages_through_the_middle_of_a_bundle(operator):
    entries = hand_in(codes(9))
    seen, page = [], {"next": "/api/v1/publications/?limit=4"}
    while page["next"]:
        page = operator.get(page["next"]).json()
        assert "restored" not in page
        seen += [row["sequence"] for row in page["rows"]]
    assert seen == sequences(entries)


def test_after_a_restore_a_number_inside_a_bundle_is_not_taken_for_lost(operator):
    before = hand_in(codes(4))
    ledger.skip_after_restore(timedelta(0))
    after = hand_in(codes(4), mw=5.0, reason="A fix")

    def restored(sequence):
        return operator.get(f"/api/v1/publications/?after={sequence}").json().get("restored")

    assert [restored(entry.sequence) for entry in (*before, *after)] == [None] * 8
    assert restored(before[-1].sequence + 1) == restored(after[0].sequence - 1) == {"kept_up_to": before[-1].sequence}


@pytest.mark.parametrize("places", [[0], [8], [4], [2, 3, 4], [0, 1, 5, 7, 8], range(9)])
def test_withdrawing_some_of_a_bundle_leaves_the_rest(operator, places):
    entries = hand_in(codes(9))
    targets = [entries[place] for place in places]
    withdrawal.withdraw(targets, reason="Wrong", submitter="test")

    assert Bundle.objects.get(sequence=9).earlier_count == 8
    left = [entry for entry in entries if entry not in targets]
    assert {row["sc"] for row in rows(operator, AWARDS)} == {entry.owners[0].removeprefix("sc:") for entry in left}
    assert [entry for entry in entries if ledger.is_active(entry)] == left
    feed = operator.get(f"/api/v1/publications/?after={entries[-1].sequence}").json()["rows"]
    assert [(row["target"], row["owners"]) for row in feed] == [(entry.sequence, entry.owners) for entry in targets]
    undoings = Publication.objects.filter(target__in=targets).select_related("target").order_by("sequence")
    assert [undoing.target for undoing in undoings] == targets
    assert Publication.objects.get(target=targets[0]).owners == targets[0].owners


def test_a_hand_in_and_its_pruning_take_a_small_share_of_a_row_for_each_owner(monkeypatch):
    def stored_bytes(fewest):
        monkeypatch.setattr(packing, "FEWEST_BUNDLED", fewest)
        with transaction.atomic(), connection.cursor() as cursor:
            maintenance.prune(hand_in(codes(200)), reason="Old", submitter="test")
            assert "All 400 publications" in run("verify")
            sizes = " + ".join(f"coalesce(pg_column_size({name}), 0)" for name in packing.COLUMNS)
            found = cursor.execute(f"SELECT count(*), sum({sizes}) FROM publishing_publication").fetchone()
            transaction.set_rollback(True)
        return found

    (bundles, packed), (rows_apart, apart) = stored_bytes(8), stored_bytes(1000)
    assert (bundles, rows_apart) == (2, 400)
    assert packed < apart / 8


@pytest.mark.parametrize(
    "change",
    [
        "earlier[2] = replace(earlier[2], 'SC002', 'SC999')",
        "earlier_hashes = overlay(earlier_hashes placing 'xxxx'::bytea from 40)",
        "earlier_count = 3",
        "earlier = earlier[1:3], earlier_count = 3",
    ],
)
def test_verify_finds_a_change_inside_a_bundle(change):
    hand_in(codes(5))
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica")
        cursor.execute(f"UPDATE publishing_publication SET {change}")
    with pytest.raises(CommandError, match=r"Publications 1 to 5: their ledger row was altered|lost publications 1 to"):
        run("verify")


def test_the_database_refuses_changes_through_the_view():
    hand_in(codes(3))
    with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
        Publication.objects.update(reason="Nothing to see")


def bundles_read(work):
    counted = """
        SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'publishing_publication'
    """
    with connection.cursor() as cursor:
        (before,) = cursor.execute(counted).fetchone()
        work()
        (after,) = cursor.execute(counted).fetchone()
    return after - before


def copy_to_earlier_days(days):
    values = long_ledger.SHIFTED | {"id": "-id - back * 10", "sequence": "sequence - back * 10"}
    copied = ", ".join(values.get(name, name) for name in packing.COLUMNS) % {"days": "back * interval '1 day'"}
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO publishing_publication ({', '.join(packing.COLUMNS)})"
            f" SELECT {copied} FROM publishing_publication, generate_series({days}, 1, -1) AS back"
        )
        cursor.execute("SET LOCAL max_parallel_workers_per_gather = 0; ANALYZE publishing_publication")


@pytest.mark.parametrize("query", [f"date={DAY}&node=A", f"date={DAY + timedelta(days=9)}"])
def test_a_public_read_does_not_go_through_a_long_ledger(public, settings, query):
    days, settings.GRIDPOST_CACHE_BYTES = 5000, 0
    long_ledger.leave_room()
    publish("lmp-dam", prices(nodes="AB"))
    copy_to_earlier_days(days)

    def read():
        assert public.get(f"/api/v1/oasis/lmp-dam.json?{query}").status_code == 200

    # From its sixth run, a prepared statement may keep one plan.
    assert all(0 < bundles_read(read) < days / 10 for _ in range(8))


def test_nothing_routine_goes_through_a_long_ledger(caller, operator):
    days = 5000
    long_ledger.leave_room()
    entries = hand_in(codes(9))
    copy_to_earlier_days(days)
    owner, start = caller("fourth", grants=["sc:SC004"]), entries[0].sequence - 1
    Cursor.objects.bulk_create(Cursor(name=f"derive:{slug}", sequence=start) for slug in derive.DERIVATIONS)
    routine = {
        "a correction": lambda: hand_in(codes(9), mw=5.0, reason="A fix"),
        "a read": lambda: rows(owner, AWARDS, date=DAY),
        "a diff": lambda: owner.get(f"/api/v1/publications/{entries[4].sequence}/diff/"),
        "a page": lambda: owner.get(f"/publications/{entries[4].sequence}/"),
        "deriving": derive.catch_up,
        "a withdrawal": lambda: do(operator, "withdraw", publications=sequences(entries), reason="Wrong"),
        "the feed": lambda: owner.get(f"/api/v1/publications/?after={start}"),
    }
    counts = {name: bundles_read(work) for name, work in routine.items()}
    assert {name: count for name, count in counts.items() if not 0 < count < days} == {}
    assert bundles_read(Publication.objects.filter(added=99).exists) >= days
