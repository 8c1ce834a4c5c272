"""What stored rows mean, so that no change to the market's definition can misread them.

Rows are stored with neither their currency nor their length, and their columns by position. The installation records
these. Start-up takes a changed definition only if no stored row depends on what changed.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from django.db.models import Q, QuerySet

from publishing import ledger
from publishing.calendar import ChangingGrain, Grain
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS, SHIPPED
from publishing.market import current, loading
from publishing.market.definition import OWN_REPORTS, Fault
from publishing.models import Bundle, Draft, Fact
from publishing.support.faults import Refused

FACT = "market"
Shape = dict[str, Any]


def adopt() -> None:
    """Record the definition, or stop if it would misread what is stored."""
    if found := faults():
        raise loading.refusal(current().folder, found)
    recorded = _recorded()
    # A shipped report that is as it ships needs no record, and a later release may give it more columns.
    shapes = recorded["reports"] | {slug: _shape(report) for slug, report in REPORTS.items()}
    own = {slug: shape for slug, shape in shapes.items() if shape != _as_shipped(slug)}
    text = json.dumps({"currency": current().currency, "reports": own}, sort_keys=True)
    if text != Fact.read(FACT):
        Fact.write(FACT, text)


def faults() -> list[Fault]:
    recorded, found = _recorded(), []
    if recorded["currency"] != current().currency and _has_rows(Q()):
        cause = f"The stored rows are in {recorded['currency']}. Put that back, or start in a new home."
        found.append(Fault(("currency",), cause))
    for slug in _waiting().exclude(report__in=REPORTS).filter(report__in=SHIPPED).values_list("report", flat=True):
        cause = f"{slug} has drafts waiting. Put it back until they are released or cancelled."
        found.append(Fault(("reports",), cause))
    for slug, report in REPORTS.items():
        before = recorded["reports"].get(slug) or _as_shipped(slug)
        if before and before != _shape(report):
            found += _of_intervals(report, before)
            found += _of_columns(report, before)
    return found


def require_current(lanes: Iterable[tuple[Report, str, date | None]]) -> None:
    """Refuse rows if the definition has changed for them since this process read it."""
    text = Fact.read(FACT)
    if text is None:
        return
    recorded = json.loads(text)
    for report, market, day in lanes:
        shape = recorded["reports"].get(report.slug) or _as_shipped(report.slug) or _shape(report)
        grains = _grains(shape).get(market)
        is_same_grain = grains and grains.on(day or date.min) is report.grains_of(market).on(day or date.min)
        is_same_layout = _reads_as(_layout(report), _layout_in(shape, report.slug))
        if not (is_same_grain and is_same_layout and recorded["currency"] == current().currency):
            raise Refused(
                f"The market's definition has changed for {report.slug} since this process started. Restart it."
            )


def _recorded() -> dict[str, Any]:
    """Earlier releases recorded nothing, and knew only the default market."""
    text = Fact.read(FACT)
    return dict(json.loads(text)) if text else {"currency": loading.default().currency, "reports": {}}


def _shape(report: Report) -> Shape:
    shape: Shape = {"grains": _spelt_grains(report)}
    return shape if report.shipped else shape | {"layout": _layout(report)}


def _as_shipped(slug: str) -> Shape | None:
    declared = SHIPPED[slug].shipped if slug in SHIPPED else None
    return {"grains": _spelt_grains(declared)} if declared else None


def _spelt_grains(report: Report) -> dict[str, list[list[str]]]:
    spelt = {}
    for market in report.markets or ("",):
        grains = report.grains_of(market)
        dated = [(date.min, grains.first), *grains.changes]
        spelt[market] = [[since.isoformat(), grain.value] for since, grain in dated]
    return spelt


def _grains(shape: Shape) -> dict[str, ChangingGrain]:
    found = {}
    for market, spelt in shape["grains"].items():
        (_, first), *changes = [(date.fromisoformat(since), Grain(value)) for since, value in spelt]
        found[market] = ChangingGrain(first, tuple(changes))
    return found


def _layout(report: Report) -> Shape:
    return {
        "keys": [f"{key.name} ({key.type})" for key in report.key_columns],
        "required": sum(not key.optional for key in report.key_columns),
        "measures": [f"{measure.name} ({measure.type})" for measure in report.measures],
        "units": [measure.unit for measure in report.measures],
        "kind": [report.store, report.grouped],
        "readers": sorted(f"{audience.kind} {audience.column or ''}".strip() for audience in report.audiences),
    }


def _layout_in(shape: Shape, slug: str) -> Shape:
    return dict(shape.get("layout") or _layout(SHIPPED[slug]))


def _reads_as(before: Shape, now: Shape) -> bool:
    """A report may gain an optional key or a measure, at the end."""
    is_extended = all(now[part][: len(before[part])] == before[part] for part in ("keys", "measures", "units"))
    return is_extended and all(now[part] == before[part] for part in ("required", "kind", "readers"))


def _of_columns(report: Report, before: Shape) -> Iterator[Fault]:
    layout = _layout_in(before, report.slug)
    if _reads_as(layout, _layout(report)):
        return
    # Withdrawn rows count too, since they are still stored, and read by position.
    if Bundle.objects.filter(report=report.slug).exists() or _waiting().filter(report=report.slug).exists():
        measures = [f"{name} {unit}".strip() for name, unit in zip(layout["measures"], layout["units"], strict=True)]
        cause = (
            f"Its rows are stored for {', '.join(layout['readers'])} as {', '.join([*layout['keys'], *measures])}."
            " It may only gain an optional text key, or a measure of the kind that it has, at the end."
            " Put it back, or give the new form another slug."
        )
        yield Fault((report.slug,), cause, OWN_REPORTS)


def _of_intervals(report: Report, before: Shape) -> Iterator[Fault]:
    for market, stored in _grains(before).items():
        lane = Q(report=report.slug, market=market)
        subject = f"{report.slug} {market}".strip()
        if market not in (report.markets or ("",)):
            if _has_rows(lane):
                yield _fault(report, ("markets", market), f"{subject} has stored rows. Put the market back.")
            continue
        now = report.grains_of(market)
        dates = sorted({date.min, date.max, *(since for since, _ in (*stored.changes, *now.changes))})
        for first, end in pairwise(dates):
            was, would_be = stored.on(first), now.on(first)
            span = lane & (Q(trade_date__gte=first, trade_date__lt=end) | Q(trade_date=None))
            if was is not would_be and _has_rows(span):
                last = _last_date(span)
                cause = (
                    f"{subject} has stored rows of {was.value}{f' up to {last}' if last else ''}, which would be read"
                    f" as {would_be.value}. A new length must start on a later date."
                )
                yield _fault(report, ("markets", market, "interval"), cause)


def _fault(report: Report, key: tuple[str, ...], cause: str) -> Fault:
    is_defined = report.shipped or current().market(key[1]).interval
    return Fault(key, cause) if is_defined else Fault((report.slug,), cause, OWN_REPORTS)


def _waiting() -> QuerySet[Draft]:
    return Draft.objects.filter(status__in=Draft.PENDING)


def _has_rows(where: Q) -> bool:
    return ledger.active_releases().filter(where).exists() or _waiting().filter(where).exists()


def _last_date(where: Q) -> date | None:
    lanes = (ledger.active_releases().filter(where), _waiting().filter(where))
    latest = [found.order_by("-trade_date").values_list("trade_date", flat=True).first() for found in lanes]
    return max(filter(None, latest), default=None)
