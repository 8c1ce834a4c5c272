"""Rows made on request from the public ledger, the obligations and the calendar."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache

import polars as pl
from django.db.models import Max

from publishing import calendar, gate
from publishing.calendar import BEGINNING, FOREVER, INSTANT
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import ANONYMOUS, SYSTEM
from publishing.models import Origin, Publication
from publishing.reads.diff import differences
from publishing.reads.files import UNDOINGS
from publishing.support.conf import Setting
from publishing.support.faults import BadParameter
from publishing.timeline.holds import has_prices
from publishing.timeline.obligations import listed_steps, steps_of
from publishing.timeline.rules import Rulebook, Time
from publishing.timeline.times import TICK

MAX_ROWS = Setting("GRIDPOST_GENERATED_ROWS", 500_000, "The most rows that a generated report makes for one request.")
MAX_CORRECTIONS = Setting("GRIDPOST_SUMMARISED_CORRECTIONS", 500, "The most corrections summarised for one request.")
RECENT = timedelta(days=7)
NAMED_LOCATIONS = 20
METHODS = {"changed": "Replaced", "added": "Added", "removed": "Removed"}
LEDGER: dict[str, pl.DataType] = {
    **dict.fromkeys(("kind", "report", "market", "reason"), pl.String()),
    **dict.fromkeys(("sequence", "target__sequence", "version", "changed", "removed"), pl.Int64()),
    **dict.fromkeys(("published_at", "period_start", "period_end"), INSTANT),
    "trade_date": pl.Date(),
    "is_correction": pl.Boolean(),
    "flags": pl.List(pl.String),
}
IS_AFTER_WINDOW = pl.col("flags").list.contains(Publication.Flag.AFTER_WINDOW.value)


def _public(query: Query) -> gate.Entries:
    found = gate.ledger_for(ANONYMOUS).filter(sequence__lte=query.position or 0)
    found = found.filter(published_at__lte=query.as_of) if query.as_of else found
    return found.filter(**{f"{key}__in": query.filters[key] for key in ("report", "market") if key in query.filters})


def _corrections(query: Query) -> gate.Entries:
    prices = [slug for slug, report in REPORTS.items() if has_prices(report) and report.fits_in_days]
    return _public(query).filter(is_correction=True, report__in=prices).active()


def _recent(found: gate.Entries, query: Query) -> gate.Entries:
    """With no start, the last week that has any. That depends on the ledger alone, so pages agree."""
    newest = found.order_by("-published_at").values_list("published_at", flat=True)
    latest = newest.first() if query.start == BEGINNING else None
    return found.filter(published_at__gt=latest - RECENT) if latest else found


def _refuse_over(count: int, limit: Setting[int]) -> None:
    if count > limit.get():
        raise BadParameter("end", f"That is more than {limit.name} allows ({limit.get():,}). Ask for fewer dates.")


def _events(found: gate.Entries, query: Query) -> pl.DataFrame:
    """Ledger rows as events at the time they were published."""
    found = found.filter(published_at__gte=query.start, published_at__lt=query.end)
    _refuse_over(found[: MAX_ROWS.get() + 1].count(), MAX_ROWS)
    rows = pl.DataFrame(list(found.values_list(*LEDGER)), LEDGER, orient="row")
    return rows.with_columns(interval_start="published_at", publication="sequence", operating_date="trade_date")


def publications(query: Query) -> pl.DataFrame:
    kind, dated = pl.col("kind"), pl.col("operating_date").is_not_null()
    status = (
        pl.when(kind == Publication.Kind.WITHDRAWAL.value).then(pl.lit("WITHDRAWN"))
        .when(kind == Publication.Kind.PRUNING.value).then(pl.lit("PRUNED"))
        .when(kind == Publication.Kind.REVIEW.value).then(pl.lit("UNDER_REVIEW"))
        .when(kind == Publication.Kind.REVIEW_CLEARED.value).then(pl.lit("REVIEW_CLEARED"))
        .when("is_correction").then(pl.lit("CORRECTED"))
        .when(pl.col("version") > 1).then(pl.lit("UPDATED"))
        .otherwise(pl.lit("PUBLISHED"))
    )  # fmt: skip
    return _events(_recent(_public(query).filter(published_at__lt=query.end), query), query).with_columns(
        pl.when(dated).then(pl.col("period_start", "period_end")),
        title=pl.col("report").replace({slug: report.title for slug, report in REPORTS.items()}),
        report_group=pl.col("report").replace({slug: report.group for slug, report in REPORTS.items()}),
        status=status,
        reason=pl.col("reason").replace("", None),
        after_window=IS_AFTER_WINDOW,
    )


def correction_messages(query: Query) -> pl.DataFrame:
    subject = pl.format("{} {}", "report", "market").str.strip_chars()
    late = pl.when(IS_AFTER_WINDOW).then(pl.lit(", after the correction window")).otherwise(pl.lit(""))
    text = "{} for {} was corrected in version {}{} ({} rows changed, {} removed): {}"
    message = pl.format(text, subject, "operating_date", "version", late, "changed", "removed", "reason")
    return _events(_corrections(query), query).with_columns(message=message)


def withdrawal_messages(query: Query) -> pl.DataFrame:
    # Derived versions that went with an input are in the ledger, but an operator did not withdraw them.
    withdrawals = _public(query).filter(kind=Publication.Kind.WITHDRAWAL).exclude(origin=Origin.DERIVED)
    found = _events(withdrawals, query)
    message = pl.format("Publication {} of {} was withdrawn: {}", "target__sequence", "report", "reason")
    return found.with_columns(severity=pl.lit("Normal"), notice="sequence", message=message)


def correction_summary(query: Query) -> pl.DataFrame:
    """The ledger knows what was handed in; which intervals and locations changed takes a comparison."""
    found = _recent(_corrections(query).filter(period_start__lt=query.end, period_end__gt=query.start), query)
    corrections = list(found.defer("covers")[: MAX_CORRECTIONS.get() + 1])
    _refuse_over(len(corrections), MAX_CORRECTIONS)
    undoings = gate.ledger_for(SYSTEM).filter(kind__in=UNDOINGS, report__in={entry.report for entry in corrections})
    undone = undoings.aggregate(last=Max("sequence"))["last"]
    frames = [_summary(correction, bytes(correction.chain_hash), undone) for correction in corrections]
    return pl.concat(frames) if frames else pl.DataFrame(schema={"interval_start": INSTANT})


@lru_cache(maxsize=2000)
def _summary(correction: Publication, history: bytes, last_undoing: int | None) -> pl.DataFrame:
    """The last two arguments are for the cache: nothing but a withdrawal or pruning can alter a comparison."""
    report = REPORTS[correction.report]
    places = [key.name for key in report.text_keys if key.name != "market"]
    place = pl.concat_str(places, separator=" ").str.strip_chars() if places else pl.lit("SYSTEM")
    parts = [
        part.with_columns(place=place)
        .group_by("interval_start")
        .agg(
            location_count=pl.col("place").n_unique(),
            locations=pl.col("place").unique().sort().head(NAMED_LOCATIONS),
            method=pl.col("change").unique().replace_strict(METHODS),
        )
        for part in differences(ANONYMOUS, correction)
    ]
    return (
        pl.concat(parts)
        .group_by("interval_start")
        .agg(
            pl.col("location_count").sum(),
            pl.col("locations").explode().sort().head(NAMED_LOCATIONS).str.join(", "),
            pl.col("method").explode().unique().sort().str.join(", "),
        )
        .with_columns(
            interval_end=calendar.ends(
                pl.col("interval_start"), report.grain_of(correction.market, correction.trade_date)
            ),
            **{name: pl.lit(getattr(correction, name)) for name in ("report", "market", "reason")},
            **dict.fromkeys(("sequence", "publication"), pl.lit(correction.sequence, pl.Int64)),
            after_window=pl.lit(Publication.Flag.AFTER_WINDOW in correction.flags),
            published_at=pl.lit(correction.published_at, INSTANT),
        )
    )


def schedule(query: Query) -> pl.DataFrame:
    return pl.DataFrame(list(_schedule(Rulebook())), infer_schema_length=None)


def _schedule(rules: Rulebook) -> Iterator[dict[str, str | bool | None]]:
    for report in filter(lambda report: report.is_public, REPORTS.values()):
        for market in report.markets or [""]:
            row = {"report": report.slug, "market": market, "title": report.title, "report_group": report.group}
            required = steps_of(report, market)
            steps = listed_steps(report, market)
            if not steps:
                yield {**row, "obligation": "", "step": "", "period": "event"}
            for obligation, step in steps:
                yield {
                    **row,
                    "obligation": obligation.id,
                    "step": step.name,
                    "clause": obligation.clause,
                    "period": step.every,
                    "earliest": rules.text(obligation, Time.EARLIEST) or None,
                    "release_time": rules.text(obligation, Time.RELEASE) or None,
                    "deadline": rules.text(obligation, Time.DEADLINE, step.name),
                    "basis": rules.basis(obligation, step),
                    "optional": step.optional or (obligation, step) not in required,
                }


def peak_hours(query: Query) -> pl.DataFrame:
    """An open start is that of this year, and an open end that of next year."""
    year = calendar.today().year
    start, end = query.start, query.end
    if start == BEGINNING:
        start = calendar.at(date(min(year, calendar.trade_date(end - TICK).year), 1, 1))
    if end == FOREVER:
        end = calendar.at(date(max(year + 1, calendar.trade_date(start).year) + 1, 1, 1))
    _refuse_over((end - start) // calendar.HOUR, MAX_ROWS)
    days = calendar.dates(calendar.trade_date(start), calendar.trade_date(end))
    first = calendar.at(days[0])
    hours = pl.DataFrame({"interval_start": pl.datetime_range(first, end, "1h", closed="left", eager=True)})
    starts = pl.col("interval_start")
    on_peak = calendar.on_peak(starts, days)
    return hours.with_columns(time_of_use=pl.when(on_peak).then(pl.lit("ON")).otherwise(pl.lit("OFF")))
