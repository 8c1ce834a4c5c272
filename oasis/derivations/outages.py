"""Which transmission outages stand, and the trade dates that a change to one reaches."""

from datetime import date

import polars as pl

from oasis.reports.transmission import LISTING_MARK, TRANSMISSION_OUTAGES
from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.models import Publication

START, END = pl.col("interval_start"), pl.col("interval_end").fill_null(calendar.FOREVER)
OUTAGE = ["interface", "direction", "outage"]
RECORDED_AT = pl.coalesce("updated_at", "published_at")


def _is_marked(pattern: str) -> pl.Expr:
    return pl.any_horizontal(pl.col("audit_type", "record_status").str.contains(f"(?i)^({pattern})").fill_null(False))


IS_CANCELLED = _is_marked("cancel|delet|withdr|inactive|d$")
IS_NEW = _is_marked("insert|new|add|creat|i$") & ~_is_marked("upd|modif|resched|u$")


def outages_on(day: date) -> pl.DataFrame:
    """Those under way during a trade date. One with no end lasts until it is given one."""
    start, end = calendar.day_bounds(day)
    # Any earlier outage may still be open, and any later record may have moved one.
    records = gate.read(SYSTEM, TRANSMISSION_OUTAGES).frame().with_row_index("record")
    records = records.with_columns(
        END,
        outage=pl.col("outage").str.split(LISTING_MARK).list.first(),
        recorded_at=RECORDED_AT,
        is_cancelled=IS_CANCELLED,
        is_new=IS_NEW,
    )
    during = records.filter(end > START, start < END, ~pl.col("is_cancelled"))
    return during.join(_superseded(during, records), on="record", how="anti")


def _superseded(outages: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """The outages that a later record under the same name has changed, cancelled or moved."""
    pairs = outages.filter(pl.col("outage") != "").join(records, on=OUTAGE, suffix="_later")
    recorded, recorded_later = pl.col("recorded_at"), pl.col("recorded_at_later")
    has_same_start = pl.col("interval_start_later") == START
    # A name may be that of the equipment, which can go out again.
    ran_its_course = (recorded < END) & (recorded_later >= END)
    is_another = pl.col("is_new_later") | pl.col("is_cancelled_later") | ran_its_course
    return pairs.filter(recorded_later > recorded, has_same_start | ~is_another).select("record")


def dates_reached(change: Publication, reports: tuple[Report, ...]) -> list[date | None]:
    """The trade dates of `reports` that a publication of outages may bear on."""
    series = tuple(number for first, end in change.series for number in range(first, end))
    records = gate.read(SYSTEM, TRANSMISSION_OUTAGES, Query(series=series)).frame()
    start = min([change.period_start, *records["interval_start"]])
    end = max([change.period_end, *records.select(END).to_series()])
    if change.target_id or change.extended or change.changed or change.removed:
        # What it replaced may have had no end.
        end = calendar.FOREVER
    slugs = [report.slug for report in reports]
    found = gate.ledger_for(SYSTEM).active().filter(report__in=slugs, period_end__gt=start, period_start__lt=end)
    return list(found.values_list("trade_date", flat=True).distinct())
