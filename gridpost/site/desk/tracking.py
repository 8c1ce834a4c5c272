"""/desk/track/: a table of what is tracked, without which reports, and by which times.

The form sends back the state that each row was drawn with. Only the rows that differ from it are acted on, so an old
page does not undo a colleague's change to another row.
"""

from dataclasses import dataclass

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from gridpost.site.desk import offers
from gridpost.site.desk.deadlines import TIMES
from publishing import actions
from publishing.actions.base import count
from publishing.declare.viewers import Viewer
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Tracking
from publishing.timeline.obligations import OBLIGATIONS, SECTIONS
from publishing.timeline.rules import Rulebook, Time
from publishing.tracking import board
from publishing.web.links import Link


@dataclass(frozen=True)
class Row:
    obligation: Obligation
    tracking: Tracking | None
    reports: dict[str, str]
    """Titles by slug."""
    without: list[str]
    """For one that is no longer tracked, those that it was last tracked without."""
    times: list[tuple[str, Link]]

    @property
    def state(self) -> str:
        return _state(self.without) if self.tracking else ""

    @property
    def left_out(self) -> list[str]:
        return [self.reports[slug] for slug in self.without]


def tracking_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    rows = _rows()
    if request.method == "POST":
        messages.success(request, _save(viewer, rows, request.POST))
        return redirect(offers.address(request.path))
    groups = [(title, [row for row in rows if row.obligation in own]) for title, own in SECTIONS.items()]
    context = {"groups": groups, "total": len(rows), "tracked": sum(bool(row.tracking) for row in rows)}
    return render(request, "site/desk/tracking.html", context)


def _rows() -> list[Row]:
    rules, owed, rows = Rulebook(), board.owed_here(OBLIGATIONS.values()), []
    for obligation in OBLIGATIONS.values():
        last = next(reversed(rules.trackings[obligation.id]), None)
        tracking = last if last and not last.until else None
        if obligation.steps and (tracking or obligation in owed):
            reports = {feed.report.slug: feed.report.title for feed in obligation.feeds()}
            without = [slug for slug in last.without if slug in reports] if last else []
            rows.append(Row(obligation, tracking, reports, without, _times(rules, obligation)))
    return rows


def _times(rules: Rulebook, obligation: Obligation) -> list[tuple[str, Link]]:
    wanted = [(Time.DEADLINE.value, step.name) for step in obligation.steps]
    wanted += [(Time.EARLIEST.value, ""), (Time.RELEASE.value, "")]
    found = []
    for time, step in wanted:
        rule = rules.text(obligation, time, step) or "none"
        link = offers.offer(rule, "times", obligation=obligation.id, time=time, step=step)
        found.append((f"{TIMES[time]} {step}".strip(), link))
    return found


def _state(without: list[str]) -> str:
    return " ".join(["tracked", *sorted(without)])


@transaction.atomic
def _save(viewer: Viewer, rows: list[Row], sent: QueryDict) -> str:
    begun = changed = stopped = 0
    for row in rows:
        name = row.obligation.id
        is_ticked = "every" in sent or name in sent.getlist("obligations")
        without = [slug for slug in row.reports if slug in sent.getlist(f"without-{name}")]
        if (_state(without) if is_ticked else "") == sent.get(f"was-{name}", ""):
            continue
        if is_ticked:
            actions.track(viewer, [name], without)
            begun += not row.tracking
            changed += bool(row.tracking)
        else:
            actions.untrack(viewer, [name])
            stopped += 1
    tallies = {"Now tracking": begun, "Changed the reports of": changed, "No longer tracking": stopped}
    said = [f"{verb} {count(number, 'obligation')}." for verb, number in tallies.items() if number]
    return " ".join(said) or "Nothing was changed. Reports are left out only of an obligation that is ticked."
