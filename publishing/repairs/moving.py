"""Reassigning: one operation that changes the owner of some rows, wherever they are, and nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl
from django.db.models import Q

from publishing import calendar, ledger
from publishing.declare import SC, Grain, Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.ownership import OWNERSHIPS, Ownership, Transfer
from publishing.models import Draft
from publishing.repairs.cutting import ALL_TIME, Cut
from publishing.repairs.waiting_rows import waiting_rows
from publishing.staging import owners
from publishing.store import dictionary
from publishing.support.faults import Fault, Refused
from publishing.support.fields import Span, runs
from publishing.timeline.times import period_at


@dataclass(frozen=True)
class Move:
    """A transfer, as it applies to the reports of one ownership."""

    ownership: Ownership
    things: Sequence[str]
    wrong: Sequence[str]
    right: Sequence[str]
    """Each side has a code for each of the ownership's owner columns."""

    def series(self, report: Report, owner: Sequence[str]) -> np.ndarray:
        names = dictionary.load(report).names
        is_theirs = [pl.col(column) == code for column, code in zip(self.ownership.owners, owner, strict=True)]
        return names.filter(pl.col(self.ownership.thing).is_in(self.things), *is_theirs)["_series"].to_numpy()

    def relabelled(self, report: Report, named: pl.DataFrame) -> pl.DataFrame:
        codes = {column: pl.lit(code) for column, code in zip(self.ownership.owners, self.right, strict=True)}
        columns = [*dict.fromkeys(["interval_start", "interval_end", *report.key_names, *report.measure_names])]
        return named.with_columns(**codes).select(name for name in columns if name in named)

    def renumbering(self, report: Report) -> dict[int, int | None]:
        """Map each of the wrong owner's series to the right owner's, which gets a number if it has none."""
        old = self.series(report, self.wrong)
        if not len(old):
            return {}
        new = dictionary.number(report, self.relabelled(report, dictionary.load(report).names[old]))
        return dict(zip(old.tolist(), new["_series"].to_list(), strict=True))


def moves_of(transfer: Transfer) -> list[Move]:
    fitting = [ownership for ownership in OWNERSHIPS if len(ownership.owners) == len(transfer.wrong)]
    return [Move(ownership, transfer.names, transfer.wrong, transfer.right) for ownership in fitting]


def find_cuts(transfer: Transfer, *, accept_mismatch: bool) -> list[Cut]:
    """Return the published and waiting rows that a transfer takes. Raises `Refused` if the register disagrees."""
    cuts: list[Cut] = []
    for move in moves_of(transfer):
        dated = [cut for report in owners.dated_reports(move.ownership) for cut in _dated(move, report, transfer)]
        spans = {name: _listing_span(move, name, transfer, has_dated=bool(dated)) for name in transfer.names}
        if not accept_mismatch:
            _require_agreement(move, dated, spans)
        cuts += [*dated, *_listed(move, spans)]
    return cuts


def _dated(move: Move, report: Report, transfer: Transfer) -> Iterator[Cut]:
    series = move.series(report, move.wrong)
    if not len(series):
        return
    chosen = Q(report=report.slug, trade_date__range=(transfer.first or date.min, transfer.last or date.max))
    wrote = ledger.active_releases().filter(chosen, series__overlaps=runs(series))
    days = set(wrote.values_list("trade_date", flat=True).distinct())
    waiting = Draft.objects.filter(chosen, status__in=Draft.PENDING)
    renumbering = move.renumbering(report)
    for day in sorted(filter(None, days | set(waiting.values_list("trade_date", flat=True)))):
        cut = Cut(report, day, renumbering)
        if day in days or any(waiting_rows(cut)):
            yield cut


def _listing_span(move: Move, name: str, transfer: Transfer, *, has_dated: bool) -> Span:
    """A listing's row moves if it takes effect on one of the dates. An earlier one may have been rightly owned then.

    It moves all the same if the register gave it to the right owner by then, or if there is nothing else to move.
    """
    if not (transfer.first and transfer.last):
        return ALL_TIME
    start, end = calendar.at(transfer.first), calendar.at(transfer.last + calendar.DAY)
    tenure = owners.tenure(move.ownership, name, transfer.first)
    if tenure and (tenure.owners == [_code(move.right)] or not has_dated):
        return min(start, tenure.since), end
    return start if has_dated else calendar.BEGINNING, end


def _listed(move: Move, spans: dict[str, Span]) -> Iterator[Cut]:
    listings = [report for report in REPORTS.values() if move.ownership.applies_to(report)]
    for report in (report for report in listings if report.finest_grain.is_listing):
        series, ends = move.renumbering(report), [end for _, end in spans.values()]
        names = dictionary.load(report).names[move.ownership.thing]
        since = {number: spans[names[number]][0] for number in series}
        cut = Cut(report, None, series, (min(since.values(), default=ends[0]), ends[0]), since)
        if series and (cut.standing().height or any(waiting_rows(cut))):
            yield cut


def _require_agreement(move: Move, dated: Sequence[Cut], spans: dict[str, Span]) -> None:
    """This also stops an operator who has swapped the two owners."""
    if move.ownership.register is None:
        return
    for name, day in sorted({(name, cut.day) for cut in dated for name in _names(move, cut)}):
        tenure = owners.tenure(move.ownership, name, day)
        if tenure is None or _code(move.right) in tenure.owners:
            continue
        if _code(move.wrong) in tenure.owners and tenure.since >= spans[name][0]:
            continue  # The entry moves too.
        since = calendar.trade_date(tenure.since)
        raise Refused(
            f"{move.ownership.register.slug} gives {name} to {' and '.join(tenure.owners)}, not {_code(move.right)}, "
            f"on {day}. To move that entry too, start from {since} or give no date; "
            "--accept-mismatch moves the rows all the same."
        )


def _names(move: Move, cut: Cut) -> set[str]:
    frames = [cut.standing(), *(rows.filter(cut.takes()) for _, rows in waiting_rows(cut))]
    numbers = [number for rows in frames for number in rows["_series"].unique()]
    return set(dictionary.load(cut.report).names[move.ownership.thing].gather(numbers))


def _code(codes: Sequence[str]) -> str:
    return owners.BETWEEN_OWNERS.join(codes)


def unknown_owners(transfer: Transfer, cuts: Sequence[Cut]) -> list[Fault]:
    """The right owner's code can be mistyped as well. Raises `Refused` under the setting."""
    rights = {right for cut in cuts for each in cut.owners(cut.series.values()).values() for right in each}
    named = {right for right in rights if right.partition(":")[2] in transfer.right}
    return owners.unknown_rights(named or {f"{SC.kind}:{code}" for code in transfer.right})


def left_behind(transfer: Transfer, cuts: Sequence[Cut]) -> list[str]:
    """A month's row or a listing's may begin before the dates, and have been rightly the other owner's until them."""
    warnings = []
    for move in moves_of(transfer):
        for report in filter(move.ownership.applies_to, REPORTS.values()):
            is_long = report.finest_grain is not Grain.EVENT and not report.fits_in_days
            if transfer.first and is_long and (first := _earlier_start(move, report, transfer.first, cuts)):
                warnings.append(
                    f"{report.slug} still has rows under {' and '.join(transfer.wrong)} for the period that began on "
                    f"{calendar.trade_date(first)}. To move them too, give that date."
                )
    return warnings


def _earlier_start(move: Move, report: Report, first: date, cuts: Sequence[Cut]) -> datetime | None:
    series, midnight, grain = move.series(report, move.wrong), calendar.at(first), report.finest_grain
    if not len(series):
        return None
    day = None if grain.is_listing else calendar.trade_date(period_at(midnight, grain)[0])
    rows = Cut(report, day, dict.fromkeys(series.tolist()), (calendar.BEGINNING, midnight)).standing()
    rows = rows.filter(report.interval_end().fill_null(calendar.FOREVER) > midnight)
    for cut in cuts:
        if (cut.report, cut.day) == (report, day):
            rows = rows.remove(cut.takes())
    start: datetime | None = rows.select(pl.min("interval_start")).item()
    return start
