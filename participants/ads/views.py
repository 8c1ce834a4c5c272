"""Hour-ahead intertie instructions: an SC answers its own, and an operator sees and changes everyone's."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import Throttled

from participants.ads import answers, listing, rules
from participants.ads.rules import Status
from participants.ads.table import INSTRUCTIONS
from participants.core import pages, submissions
from participants.core.messages import REJECTED, Outcome
from publishing import calendar, gate
from publishing.access.viewers import submits_for
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.web import links
from publishing.web.pages import numbered_page, page


@page
def dispatch_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given, now = request.GET, timezone.now()
    sc = params.single(given, "sc")
    scs = gate.admit_owner(viewer, sc)
    params.refuse_unknown(given, ["date", "sc", "page", "tz"])
    day = pages.chosen_day(given)
    # Whatever the day shown, since the first hour's instructions come the evening before.
    coming = listing.in_hours(viewer, now + rules.FINAL_BEFORE_HOUR, calendar.FOREVER, sc)
    coming = coming.filter(is_answerable=True).exclude(status=Status.WITHDRAWN)
    of_day = listing.in_hours(viewer, *calendar.day_bounds(day), sc).about(f"dispatch instructions for {day}")
    shown = numbered_page(request, of_day.order_by("-interval_start", "sc", "resource"), pages.PAGE_ITEMS)

    current = listing.as_rows(coming.order_by("interval_start", "sc", "resource"))
    may_send = submits_for(request)
    for row in current:
        row["may_answer"] = row["sc"] in may_send and now <= row["answer_by"]
        row["final_at"] = rules.final_at(row["interval_start"])
    context = {
        **pages.day_context(given, day),
        "scs": scs,
        "is_operator": viewer.is_operator,
        "download_url": reverse("api-instructions-csv") + links.changed(date=day, sc=sc or None),
        "current": current,
        "instructions": listing.as_rows(shown),
        "page": shown,
    }
    return render(request, "participants/dispatch/day.html", context)


@page
def instruction_page(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    own = gate.owned(viewer, INSTRUCTIONS).about(f"the history of instruction {number}")
    params.refuse_unknown(request.GET, ["tz"])
    instruction = own.filter(pk=number).first()
    if instruction is None:
        raise Http404("You have no such instruction.")
    (row,) = listing.as_rows([instruction])
    context = {"instruction": row, "events": instruction.events.order_by("pk")}
    return render(request, "participants/dispatch/instruction.html", context)


@require_POST
@page
def answer(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    item = {"id": number, **_decision(request)}
    try:
        with submissions.admitted(request, request.POST.get("sc")) as (sender, arrived_at):
            (outcome,) = answers.take(sender, [item], arrived_at)
    except Throttled as error:
        messages.error(request, str(error))
        return redirect("dispatch")
    return _tell(request, outcome)


@require_POST
@page
def change(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    with submissions.arriving(request) as arrived_at:
        outcome = answers.change(viewer, number, _decision(request), request.POST.get("reason"), arrived_at)
    return _tell(request, outcome)


def _decision(request: HttpRequest) -> dict[str, Any]:
    if action := request.POST.get("action"):
        return {"action": action}
    try:
        return {"accepted_mw": float(request.POST.get("accepted_mw", ""))}
    except ValueError:
        return {}


def _tell(request: HttpRequest, outcome: Outcome) -> HttpResponse:
    if outcome.status == REJECTED:
        messages.error(request, " ".join(map(str, outcome.messages)))
    else:
        messages.success(request, f"The instruction is now {Status(outcome.status).label.lower()}.")
    return redirect("dispatch")
