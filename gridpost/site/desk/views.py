"""/desk/: what is due, held or overdue, and what an operator can do about it."""

from datetime import timedelta
from typing import Any

import polars as pl
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_safe

from gridpost.site import news
from gridpost.site.changes import changes_grid, changes_tables
from gridpost.site.desk import advice, alerts, drafts, forms, offers, repairs, tracking
from gridpost.site.desk.drafts import MAX_LISTED
from gridpost.site.desk.drafts import act_on_drafts as act_on_drafts
from gridpost.site.desk.fields import ActionForm
from gridpost.site.report.table import Pager
from participants.requests import reading as requests
from participants.requests.statuses import WITH_SC
from participants.requests.views.reading import desk_queue
from publishing import actions, gate
from publishing.actions.base import require_operator
from publishing.actions.effects import Done
from publishing.api import params
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.market import features
from publishing.reads import previews
from publishing.support.faults import Refused
from publishing.timeline.holds import UNTIL_RESUMED
from publishing.timeline.models import Alert, Ruling, Status
from publishing.timeline.obligations import RUN_RESULTS
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import period_at
from publishing.tracking import board
from publishing.web import wording
from publishing.web.pages import page

MAX_NEWS = 8
MAX_SIBLINGS = 1000
ALERT_DAYS = 2


@require_safe
@page
def desk_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require_operator(viewer, "open the desk")
    pending = actions.pending_drafts(viewer)
    overdue = board.overdue(MAX_LISTED + 1)
    due = [entry.seen_by(viewer) for entry in board.next_due() if entry.status != Status.UNTRACKED]
    recent = Alert.objects.filter(raised_at__gt=timezone.now() - timedelta(days=ALERT_DAYS)).order_by("-raised_at")
    context = {
        "overdue": [entry.seen_by(viewer) for entry in overdue[:MAX_LISTED]],
        "has_more_overdue": len(overdue) > MAX_LISTED,
        "due": due[:MAX_NEWS],
        "due_later": due[MAX_NEWS:],
        "waiting": drafts.listed(pending),
        "waiting_count": drafts.grouped(pending).count(),
        "held_runs": [_held_run(hold) for hold in drafts.held_runs()],
        "runs": _runs(),
        "published": news.shown(viewer, news.newest(gate.ledger_for(viewer))[:MAX_NEWS]),
        "alerts": [alerts.shown(viewer, alert) for alert in recent[:MAX_NEWS]],
        "actions": forms.ACTIONS,
        "until_resumed": UNTIL_RESUMED,
        "now": timezone.now(),
        **(_requests(viewer) if features.is_on("requests") else {}),
    }
    return render(request, "site/desk/page.html", context)


def _requests(viewer: Viewer) -> dict[str, Any]:
    with_sc = requests.visible(viewer).filter(status__in=WITH_SC).order_by("due", "pk")
    listed = list(with_sc.defer("levels", "working")[:MAX_LISTED])
    return desk_queue(viewer) | {"with_sc": listed, "with_sc_count": with_sc.count() if listed else 0}


def _held_run(hold: Ruling) -> dict[str, Any]:
    resume = offers.offer("Resume the run", "resume-run", market=hold.market, start=hold.start, end=hold.end)
    return {"hold": hold, "period": wording.period(hold.start, hold.end), "resume": resume}


def _runs() -> list[dict[str, Any]]:
    """Each run's next results, tracked or not."""
    rules, now, found = Rulebook(), timezone.now(), []
    for run, (public, _) in RUN_RESULTS.items():
        step = public.steps[0]
        period = period_at(rules.first_period(public, step, now), step.period)
        links = offers.on_run(run, period[0])
        due = rules.due(public, step, period[0])
        found.append({"name": run, "period": wording.period(*period), "due": due, "offers": links})
    return found


@require_http_methods(["GET", "HEAD", "POST"])
@page
def action_page(request: HttpRequest, viewer: Viewer, name: str) -> HttpResponse:
    if name not in forms.ACTIONS:
        raise Http404(f"The desk has no action {name!r}.")
    require_operator(viewer, name)
    if name == "track" and (request.method != "POST" or "table" in request.POST):
        return tracking.tracking_page(request, viewer)

    action = forms.ACTIONS[name]
    form = action.form(request.POST if request.method == "POST" else None, initial=request.GET.dict(), viewer=viewer)
    context: dict[str, Any] = {"action": action, "form": form}
    status = 200
    if form.is_valid():
        try:
            if isinstance(form, repairs.Repair) and "dry_run" in request.POST:
                context |= _preview(form)
            elif form.confirm(form.changes_since_preview() + form.surprises()):
                return _act(request, name, form)
            else:
                status = 409
        except Refused as refusal:
            form.consequences = ()
            form.refuse(refusal)
    return render(request, "site/desk/action.html", context, status=400 if form.errors else status)


def _preview(form: repairs.Repair) -> dict[str, Any]:
    done = form.preview()
    form.previewed = form.stamp()
    return {
        "lines": [advice.with_titles(line) for line in done.splitlines()],
        "tables": changes_tables(done.effects.changes if isinstance(done, Done) else []),
        "foretold": form.foretell(form.surprises_in(done)),
    }


def _act(request: HttpRequest, name: str, form: ActionForm) -> HttpResponse:
    done = forms.ACTIONS[name].run(form.viewer, **form.cleaned_data)
    for line in done.splitlines():
        level = messages.WARNING if line.startswith(("Warning", "Read")) else messages.SUCCESS
        messages.add_message(request, level, str(advice.of(line)))
    following = reverse("desk-action", args=["track"]) if name == "times" else reverse("desk")
    return redirect(offers.address(following))


@require_safe
@page
def draft_page(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    try:
        draft = actions.find_draft(viewer, number)
    except Refused as refusal:
        raise Http404(str(refusal)) from None
    params.refuse_unknown(request.GET, ["page", "tz"])
    pending = actions.pending_drafts(viewer)
    context: dict[str, Any] = {
        "draft": draft,
        "report": REPORTS[draft.report],
        "given": request.GET,
        "siblings": pending.filter(submission=draft.submission_id).order_by("pk")[:MAX_SIBLINGS],
        "held_runs": [_held_run(hold) for hold in drafts.runs_holding(pending.filter(pk=number))],
    }
    try:
        found = previews.of_draft(viewer, draft)
    except Refused as refusal:
        context["refusal"] = advice.of(refusal)
    else:
        pager = Pager(found.rows.schema, request.GET)
        pager.add(found.rows.sort(pl.col("change") == "unchanged", maintain_order=True))
        pager.refuse_past_end()
        context |= {
            "counts": sorted(found.counts.items()),
            "pager": pager,
            "is_whole": True,
            "grid": changes_grid(found.report, pager.rows),
        }
    return render(request, "site/desk/draft.html", context | {"until_resumed": UNTIL_RESUMED})
