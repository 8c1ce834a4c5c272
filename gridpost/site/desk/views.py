"""/desk/: what is due, held or overdue, and what an operator can do about it."""

from datetime import timedelta
from typing import Any

import polars as pl
from django.contrib import messages
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Max, Min, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from gridpost.site import news
from gridpost.site.changes import changes_grid, changes_tables
from gridpost.site.desk import forms
from gridpost.site.report.table import Pager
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
from publishing.timeline.models import Alert, Status
from publishing.tracking import board
from publishing.web.pages import page

MAX_LISTED = 50
MAX_NEWS = 8
MAX_SIBLINGS = 1000
ALERT_DAYS = 2


@require_safe
@page
def desk_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require_operator(viewer, "open the desk")
    # Files handed in together go out together, so they are listed and acted on together.
    waiting = (
        actions.pending_drafts(viewer)
        .values("submission", "submission__submitter", "submission__files", "status", "release_at", "refusal")
        .annotate(
            ids=ArrayAgg("pk"),
            reports=ArrayAgg("report", distinct=True),
            first=Min("trade_date"),
            last=Max("trade_date"),
            under_embargo=Max("embargo"),
            row_count=Sum("rows"),
        )
        .order_by("release_at", "submission")
    )
    overdue = board.overdue(MAX_LISTED + 1)
    recent_alerts = Alert.objects.filter(raised_at__gt=timezone.now() - timedelta(days=ALERT_DAYS))
    context = {
        "overdue": [entry.seen_by(viewer) for entry in overdue[:MAX_LISTED]],
        "has_more_overdue": len(overdue) > MAX_LISTED,
        "waiting": waiting[:MAX_LISTED],
        "waiting_count": waiting.count(),
        "due": [entry for entry in board.next_due() if entry.status != Status.UNTRACKED][:MAX_NEWS],
        "published": news.shown(viewer, news.newest(gate.ledger_for(viewer))[:MAX_NEWS]),
        "alerts": recent_alerts.order_by("-raised_at")[:MAX_NEWS],
        "actions": forms.ACTIONS,
        "until_resumed": UNTIL_RESUMED,
        "now": timezone.now(),
        **(desk_queue(viewer) if features.is_on("requests") else {}),
    }
    return render(request, "site/desk/page.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@page
def action_page(request: HttpRequest, viewer: Viewer, name: str) -> HttpResponse:
    if name not in forms.ACTIONS:
        raise Http404(f"The desk has no action {name!r}.")
    require_operator(viewer, name)
    action = forms.ACTIONS[name]
    form = action.form(request.POST if request.method == "POST" else None, initial=request.GET.dict())
    context: dict[str, Any] = {"action": action, "form": form}
    if form.is_valid():
        pressed = {name: True for name in action.buttons if name in request.POST}
        try:
            done = action.run(viewer, **form.cleaned_data, **pressed)
        except Refused as refusal:
            form.add_error(None, str(refusal))
        else:
            if not pressed:
                for line in done.splitlines():
                    messages.add_message(
                        request, messages.WARNING if line.startswith(("Warning", "Read")) else messages.SUCCESS, line
                    )
                return redirect("desk")
            changes = done.effects.changes if isinstance(done, Done) else []
            context |= {"lines": done.splitlines(), "tables": changes_tables(changes)}
    return render(request, "site/desk/action.html", context, status=400 if form.errors else 200)


@require_safe
@page
def draft_page(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    try:
        draft = actions.find_draft(viewer, number)
    except Refused as refusal:
        raise Http404(str(refusal)) from None
    params.refuse_unknown(request.GET, ["page", "tz"])
    siblings = actions.pending_drafts(viewer).filter(submission=draft.submission_id).order_by("pk")
    context: dict[str, Any] = {
        "draft": draft,
        "report": REPORTS[draft.report],
        "given": request.GET,
        "siblings": siblings[:MAX_SIBLINGS],
    }
    try:
        found = previews.of_draft(viewer, draft)
    except Refused as refusal:
        context["refusal"] = refusal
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


@require_POST
@page
def act_on_drafts(request: HttpRequest, viewer: Viewer, verb: str) -> HttpResponse:
    require_operator(viewer, verb)
    form = forms.Drafts({"drafts": ",".join(request.POST.getlist("drafts")), "reason": request.POST.get("reason")})
    try:
        if not form.is_valid():
            raise Refused(" ".join(str(error) for errors in form.errors.values() for error in errors))
        drafts, reason = form.cleaned_data["drafts"], form.cleaned_data["reason"]
        if verb in ("hold", "cancel"):
            done = (actions.hold if verb == "hold" else actions.cancel)(viewer, drafts, reason)
        else:
            done = (actions.resume if verb == "resume" else actions.release)(viewer, drafts)
        messages.success(request, done)
    except Refused as refusal:
        messages.error(request, str(refusal))
    return redirect("desk")
