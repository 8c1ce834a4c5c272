"""The site's pages after the market's day, against Datasette's page of a table of prices."""

import json
import time
from datetime import date, timedelta

import numpy as np
import polars as pl
from django.utils import timezone

from benchmarks import peers
from benchmarks.bench import Bench
from benchmarks.long_ledger import session
from benchmarks.market import Market, as_parquet
from benchmarks.measuring import Client, median_seconds, spelt
from benchmarks.prices import day_of_prices
from gridpost.site import featured
from publishing import calendar, ledger
from publishing.access import accounts
from publishing.calendar import Grain
from publishing.models import Cursor
from publishing.tracking import board
from tests.live import wait_until

FACTOR = 4
CONSTRAINTS = 40
"""How many bind in each run."""
DATASETTE_NODES = 251


def first_reader(bench: Bench) -> None:
    """This reader has to read the rows of whichever runs came since the worker last prepared the timeline."""
    bench.results.add("The timeline's first reader, straight after the last run", spelt(_timeline_seconds(bench)), "")


def _timeline_seconds(bench: Bench) -> float:
    started = time.perf_counter()
    bench.public.fetch("/timeline/")
    return time.perf_counter() - started


def run(bench: Bench, market: Market) -> None:
    day, sc = market.day, market.scs[0]
    trade_day = day + 3 * calendar.DAY
    _add_locations_and_constraints(bench, market)
    _add_trades(bench, market, trade_day)

    as_sc, as_operator = session(sc.lower()), session("benchmark")
    resource = market.units["resource"][0]
    # Each has some words that show that it was drawn with the day's data.
    pages = {
        "The timeline": ("/timeline/", {}, "Owed for trade date"),
        "The desk": ("/desk/", as_operator, "Hold run"),
        "`/my/`": (f"/my/?date={day}", as_sc, resource),
        "`/my/resource/`": (f"/my/resource/?date={day}", as_sc, resource),
        "The home page": ("/", {}, "against real-time at"),
        "The map": (f"/map/?market=RTD&date={day}&time=00:00", {}, market.nodes[-1]),
        "The constraints page": (f"/constraints/?market=RTD&date={day}", {}, "LINE_00"),
        "The catalogue": ("/oasis/", {}, "lmp-rtd"),
        "A report's page": (f"/oasis/lmp-rtd/?date={day}&node={market.nodes[0]}", {}, market.nodes[0]),
        "An SC's trades": (f"/submit/trades/?date={trade_day}", session(_trader(sc)), market.scs[1]),
    }
    table_page = datasette_seconds(bench, "market-day")
    for name, (path, headers, words) in pages.items():
        visits = [(path, headers)] * (bench.sizes.repeats + 1)
        seconds, page = median_seconds(lambda visit: bench.public.fetch(visit[0], **visit[1]), visits)
        assert words.encode() in page, f"{path} lacks {words!r}."
        bench.results.within(f"{name}, after that day", seconds, "Datasette's table page", table_page, FACTOR)
    _first_visits(bench, market, table_page)
    _new_process(bench)


def _first_visits(bench: Bench, market: Market, table_page: float) -> None:
    """These pages keep what they work out, so each visit here asks what no visit has asked before."""
    starts = calendar.starts(market.day, Grain.FIVE_MINUTES)[3 : 4 + bench.sizes.repeats]
    now = timezone.now()
    moments = [calendar.iso(now - timedelta(milliseconds=number)) for number in range(len(starts))]
    pages = {
        "The map": ([f"/map/?market=RTD&at={calendar.iso(start)}" for start in starts], "nodes have a price"),
        "Constraints": ([f"/constraints/?market=RTD&date={market.day}&as_of={at}" for at in moments], "LINE_00"),
    }
    for name, (paths, words) in pages.items():
        seconds, page = median_seconds(bench.public.fetch, paths)
        assert words.encode() in page, f"{paths[-1]} lacks {words!r}."
        bench.results.within(f"{name}, for its first visitor", seconds, "Datasette's table page", table_page, FACTOR)


def _new_process(bench: Bench) -> None:
    """A restarted server remembers nothing, so its first reader has only what the worker has left."""
    prepared = Cursor.objects.filter(name=board.CURSOR, sequence__gte=ledger.position())
    wait_until(prepared.exists, 600, "the worker to prepare the timeline")
    usual, _ = median_seconds(bench.public.fetch, ["/timeline/"] * (bench.sizes.repeats + 1))
    bench.restart()
    bench.public.fetch("/oasis/")
    bench.results.within("The timeline's first reader, after a restart", _timeline_seconds(bench), "another", usual, 2)


def datasette_seconds(bench: Bench, case: str) -> float:
    folder = bench.folder / f"table-page-{case}"
    folder.mkdir()
    datasette = peers.Datasette(folder)
    datasette.add("rtd", day_of_prices(calendar.today(), Grain.FIVE_MINUTES, bench.nodes[:DATASETTE_NODES]))
    with datasette.serving() as client:
        # Its search for facets to suggest goes through the whole table, which would flatter Gridpost.
        return median_seconds(client.fetch, ["/prices/rtd?_nosuggest=1"] * 21)[0]


def _add_locations_and_constraints(bench: Bench, market: Market) -> None:
    rng, count = np.random.default_rng(5), len(market.nodes)
    places = {"latitude": rng.uniform(33, 42, count).round(4), "longitude": rng.uniform(-124, -115, count).round(4)}
    starts = pl.DataFrame({"interval_start": calendar.starts(market.day, Grain.FIVE_MINUTES)[: bench.sizes.runs]})
    lines = pl.DataFrame({"constraint": [f"LINE_{n:02}" for n in range(CONSTRAINTS)], "constraint_cause": "Base Case"})
    bound = starts.join(lines, how="cross")
    tables = {
        "node-locations": pl.DataFrame({"node": market.nodes, **places}),
        "nomogram-shadow-prices-rtd": bound.with_columns(shadow_price=rng.uniform(1, 90, bound.height).round(2)),
    }
    for slug, rows in tables.items():
        bench.operator.fetch(f"/api/v1/publications/?report={slug}", as_parquet(rows))


def _add_trades(bench: Bench, market: Market, day: date) -> None:
    """The SCs stand in a ring, and each sells to the next in every hour."""
    scs, hub = market.scs, featured.HUBS.get()[0]
    users = [accounts.add_user(_trader(sc), submits=[f"sc:{sc}"]) for sc in scs]
    for place, (sc, user) in enumerate(zip(scs, users, strict=True)):
        terms = {"market": "DAM", "trade_type": "APN", "location": hub, "mw": 10}
        trades = [
            {**terms, "from_sc": seller, "to_sc": buyer, "interval_start": calendar.iso(start)}
            for seller, buyer in ((scs[place - 1], sc), (sc, scs[(place + 1) % len(scs)]))
            for start in calendar.starts(day)
        ]
        client = Client(bench.server.port, Authorization=f"Bearer {accounts.new_token(user, may_submit=True)}")
        reply = client.fetch("/api/v1/sibr/trades/", json.dumps({"sc": sc, "trades": trades}).encode())
        client.connection.close()
        assert all(row["status"] != "REJECTED" for row in json.loads(reply)["rows"]), reply[:500]


def _trader(sc: str) -> str:
    return f"{sc.lower()}-trader"
