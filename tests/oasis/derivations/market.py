"""Short ways to hand in inputs and read back what is derived from them."""

from datetime import timedelta

import polars as pl

from publishing import calendar, derive
from tests.support import DAY, csv_rows, instant, publish

NOON = instant("2026-07-15T19:00Z")
LONG_AGO = instant("2020-01-01T08:00Z")
SCS = ("ACME", "BOLT", "CORE")


def minutes(*offsets, after=NOON):
    return [after + timedelta(minutes=offset) for offset in offsets]


def give(slug, rows, *, reason="", **shared):
    """Publish rows that start at noon and have `shared` in common, unless they say otherwise."""
    return publish(slug, [{"interval_start": NOON, **shared, **row} for row in rows], reason=reason)


def each_sc(*values, column="mw", unit="1", **shared):
    return [
        dict(sc=sc, resource=f"{sc}_{unit}", **{column: value}, **shared)
        for sc, value in zip(SCS, values, strict=False)
    ]


def register(slug, unit="1", **facts):
    give(slug, [dict(sc=sc, resource=f"{sc}_{unit}") for sc in SCS], interval_start=LONG_AGO, reason="update", **facts)


def shown(client, slug, *columns, day=DAY):
    """What the public downloads once derivations have caught up: tuples, or values if there is one column."""
    derive.catch_up()
    rows = csv_rows(client.get(f"/api/v1/oasis/{slug}.csv", {"date": day} if day else {}))
    values = [tuple(_value(row[name]) for name in columns) for row in rows]
    return [value for (value,) in values] if len(columns) == 1 else values


def _value(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def whole_day(day, grain, **columns):
    starts = pl.DataFrame({"interval_start": calendar.starts(day, grain)})
    return starts.with_columns(**{name: v if isinstance(v, pl.Expr) else pl.lit(v) for name, v in columns.items()})
