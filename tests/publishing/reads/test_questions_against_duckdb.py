"""Random questions, answered by the API and by DuckDB from the rules, over both clock changes."""

import io
import random
from datetime import date, datetime, time, timedelta
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import duckdb
import polars as pl
import pytest

from publishing import gate
from tests.support import body, instant, json_rows, publish

ZONE = ZoneInfo("America/Los_Angeles")
# Four days around each change. The autumn ones cross the end of a month too.
SEASONS = [("2026-03-06T08:00Z", "2026-03-10T07:00Z"), ("2025-10-31T07:00Z", "2025-11-04T08:00Z")]
MINUTES = {"DAM": 60, "FMM": 15, "RTD": 5}
MEASURES = ["lmp", "energy"]
SLUG = "lmp-scheduling-points"
OPERATORS = {"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}
KNOWN_AT = {
    "D-2 10:00": (-2, time(10)),
    "D-1 10:00": (-1, time(10)),
    "D 06:00": (0, time(6)),
    "D 05:59": (0, time(5, 59)),
}
# Each period's start, from columns that the standard library's clock gave.
PERIODS = {"15min": "by_15", "30min": "by_30", "hour": "by_60", "day": "by_day", "month": "by_month", "all": "NULL"}


def source_rows():
    chance = random.Random(28)
    for first, end in SEASONS:
        for market, minutes in MINUTES.items():
            start = instant(first)
            while start < instant(end):
                local = start.astimezone(ZONE)
                midnight = local.replace(hour=0, minute=0, fold=0)
                clock = {f"by_{n}": int(start.timestamp()) - local.minute % n * 60 for n in (15, 30, 60)}
                clock |= {"by_day": int(midnight.timestamp()), "by_month": int(midnight.replace(day=1).timestamp())}
                clock |= {"day": local.date(), "hour": 25 if local.fold else local.hour + 1, "minutes": minutes}
                for node in ("A", "B", "C"):
                    values = {name: chance.choice([None, *[chance.randrange(-40, 200) / 4] * 6]) for name in MEASURES}
                    if chance.random() < 0.9 and any(value is not None for value in values.values()):
                        yield dict(interval_start=start, market=market, node=node, tie="T", **values, **clock)
                start += timedelta(minutes=minutes)


def with_revisions(rows):
    """Each row is issued at one or more of three times, with a price that rises from one to the next."""
    chance = random.Random(29)
    for row in rows:
        moments = {
            text: int(datetime.combine(row["day"] + timedelta(days), clock, ZONE).timestamp())
            for text, (days, clock) in KNOWN_AT.items()
        }
        for n, issue in enumerate(sorted(chance.sample(list(moments.values())[:3], chance.randint(1, 3)))):
            yield row | moments | {"known": issue} | ({"lmp": (row["lmp"] or 0) + n} if n else {})


@pytest.fixture(scope="module")
def database(seeding):
    source = pl.DataFrame(list(with_revisions(source_rows())), infer_schema_length=None)
    with seeding():
        issued = pl.from_epoch("known", "s").dt.replace_time_zone("UTC")
        publish(SLUG, source.select("interval_start", "market", "node", "tie", *MEASURES, known_since=issued))
    found = duckdb.connect()
    found.register("source", source.with_columns(start=pl.col("interval_start").dt.epoch("s")).drop("interval_start"))
    return found


def random_question(chance):
    def sometimes(share):
        return chance.random() < share

    first = chance.choice([date(2026, 3, 6), date(2025, 10, 31)]) + timedelta(days=chance.randrange(3))
    markets = chance.sample(list(MINUTES), chance.randint(1, 2))
    asked = {"start": first, "end": first + timedelta(days=chance.randrange(4)), "market": ",".join(markets)}
    if sometimes(0.3):
        asked["node"] = "A,C"
    if sometimes(0.5):
        asked["hour_ending"] = ",".join(map(str, chance.sample([1, 2, 3, 4, 18, 24, 25], 3)))
    if sometimes(0.7):
        longest = max(MINUTES[market] for market in markets)
        asked["resample"] = chance.choice(list(PERIODS)[2 if longest == 60 else 0 :])
        if sometimes(0.6):
            asked["aggregate"] = chance.choice(["min", "max", "sum", "mean"])
    asked |= {"versions": "all"} if "resample" not in asked and sometimes(0.6) else {}
    asked |= {"known_at": chance.choice([*KNOWN_AT, f"{first}T17:30Z"])} if sometimes(0.5) else {}
    for _ in range(chance.randrange(3)):
        asked[f"{chance.choice(MEASURES)}__{chance.choice(list(OPERATORS))}"] = chance.randrange(0, 160) / 4
    if sometimes(0.5):
        asked["sort"] = chance.choice(["lmp", "-lmp", "-energy,node", "-node,lmp"])
        if sometimes(0.7):
            asked["limit"] = chance.randint(1, 30)
    asked["columns"] = ",".join(chance.sample(["interval_start", "market", "node", *MEASURES], 5))
    return asked | ({"tz": "market"} if sometimes(0.4) else {})


def by_duckdb(database, asked):
    where = [f"day BETWEEN '{asked['start']}' AND '{asked['end']}'"]
    where += [f"list_contains({asked[key].split(',')}, {key})" for key in ("market", "node") if key in asked]
    where += [f"hour IN ({asked['hour_ending']})"] if "hour_ending" in asked else []
    if known_at := asked.get("known_at"):
        where.append(f'known <= "{known_at}"' if known_at in KNOWN_AT else f"known <= {instant(known_at).timestamp()}")
    sql = f"SELECT * FROM source WHERE {' AND '.join(where)}"
    if "versions" not in asked:
        sql += " QUALIFY known = max(known) OVER (PARTITION BY start, market, node)"
    if "resample" in asked:
        function = asked.get("aggregate", "mean")
        mean = "round(sum({0} * minutes) / sum(CASE WHEN {0} IS NOT NULL THEN minutes END), 9)"
        values = ", ".join(f"{mean.format(m) if function == 'mean' else f'{function}({m})'} AS {m}" for m in MEASURES)
        sql = f"SELECT {PERIODS[asked['resample']]} AS start, market, node, {values} FROM ({sql}) GROUP BY 1, 2, 3"
    tests = [f"{key.split('__')[0]} {OPERATORS[key.split('__')[1]]} {asked[key]}" for key in asked if "__" in key]
    order = [
        f"{key.lstrip('-')} {'DESC' * key.startswith('-')} NULLS LAST"
        for key in asked.get("sort", "").split(",")
        if key
    ]
    sql = f"SELECT start, market, node, lmp, energy FROM ({sql}) WHERE {' AND '.join(['true', *tests])}"
    order += ["start", "market", "node", *(["known"] if "versions" in asked else [])]
    sql += f" ORDER BY {', '.join(order)} LIMIT {asked.get('limit', 10**6)}"
    opening = database.sql(f"SELECT min(by_day) FROM source WHERE day = '{asked['start']}'").fetchall()[0][0]
    return [(opening if start is None else start, *rest) for start, *rest in database.sql(sql).fetchall()]


def by_gridpost(public, asked, extension):
    if extension == "json":
        paged = asked if "sort" in asked else asked | {"limit": 400}
        rows = json_rows(public, f"/api/v1/oasis/{SLUG}.json?{urlencode(paged)}")
    else:
        content = body(public.get(f"/api/v1/oasis/{SLUG}.{extension}?{urlencode(asked)}"))
        types = dict.fromkeys(MEASURES, pl.Float64)
        frame = (
            pl.read_csv(content, schema_overrides=types) if extension == "csv" else pl.read_parquet(io.BytesIO(content))
        )
        rows = frame.to_dicts()
    found = []
    for row in rows:
        assert ",".join(row) == asked["columns"]
        start = row["interval_start"] if extension == "parquet" else instant(row["interval_start"])
        assert start.utcoffset() == (start.astimezone(ZONE).utcoffset() if "tz" in asked else timedelta())
        found.append((int(start.timestamp()), row["market"], row["node"], row["lmp"], row["energy"]))
    return found


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(30, 330), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_every_question_has_duckdbs_answer(database, public, monkeypatch, seeds):
    # Small batches, so that periods and top rows are carried from one to the next.
    monkeypatch.setattr(gate.Reading.batches, "__defaults__", (500, iter))
    monkeypatch.setattr(gate.reading, "SUBTOTALS_AT_ONCE", 5)
    answered = 0
    for seed in seeds:
        chance = random.Random(seed)
        asked, extension = random_question(chance), chance.choice(["csv", "json", "parquet"])
        # Half of the questions take subtotals wherever they can, and half never do.
        monkeypatch.setattr("publishing.reads.questions.FEW_ROWS_A_DAY", seed % 2 * 10**6)
        expected = by_duckdb(database, asked)
        assert by_gridpost(public, asked, extension) == expected, (seed, asked, extension)
        answered += bool(expected)
    assert answered > len(seeds) / 2


@pytest.mark.parametrize("period", ["day", "month", "all"])
def test_questions_by_the_day_or_longer_have_duckdbs_answer_without_reading_rows(database, public, monkeypatch, period):
    monkeypatch.setattr(gate.reading, "SUBTOTALS_AT_ONCE", 5)
    monkeypatch.setattr("publishing.reads.questions.FEW_ROWS_A_DAY", 0)
    monkeypatch.setattr(gate.Reading, "_shaped", lambda *_: pytest.fail("Rows were read."))
    answered = 0
    for seed in range(8):
        asked = random_question(random.Random(f"{period} {seed}")) | {"resample": period}
        asked.pop("versions", None)
        expected = by_duckdb(database, asked)
        assert by_gridpost(public, asked, "csv") == expected, asked
        answered += bool(expected)
    assert answered > 3
