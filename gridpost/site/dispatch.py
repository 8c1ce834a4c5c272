"""Hour-ahead intertie instructions: an SC answers its own, and an operator sees and changes everyone's."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import Throttled

from gridpost.site import links
from gridpost.site.pages import page
from participants import arrivals, senders
from participants.ads import answers, listing, rules
from participants.ads.rules import Status
from participants.messages import Outcome
from publishing import calendar
from publishing.access.viewers import submits_for
from publishing.api import params
from publishing.viewers import Viewer

PAGE_INSTRUCTIONS = 200


@page
def dispatch_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given, now = request.GET, timezone.now()
    scs = senders.admit_reader(viewer, params.single(given, "sc"))
    params.refuse_unknown(given, ["date", "sc", "page", "tz"])
    day = params.parse_date("date", params.single(given, "date") or calendar.today().isoformat())
    # Whatever the day shown, since the first hour's instructions come the evening before.
    coming = listing.between(scs, now + rules.FINAL_BEFORE_HOUR, calendar.FOREVER)
    coming = coming.filter(is_answerable=True).exclude(status=Status.WITHDRAWN)
    of_day = listing.between(scs, *calendar.day_bounds(day)).order_by("-interval_start", "sc", "resource")
    shown = Paginator(of_day, PAGE_INSTRUCTIONS).get_page(params.whole_number(given, "page", 1, least=1))

    current = list(coming.order_by("interval_start", "sc", "resource"))
    rows = listing.shown(viewer, [*current, *shown], f"dispatch instructions for {day}")
    may_send = submits_for(request)
    for row in rows[: len(current)]:
        row["may_answer"] = row["sc"] in may_send and now <= row["answer_by"]
        row["final_at"] = rules.final_at(row["interval_start"])
    context = {
        "day": day,
        "scs": scs,
        "is_operator": viewer.is_operator,
        "earlier": links.changed(given, date=day - calendar.DAY),
        "later": links.changed(given, date=day + calendar.DAY),
        "carried": links.carried(given, ["sc", "tz"]),
        "download_url": reverse("api-instructions-csv")
        + links.changed(date=day, sc=params.single(given, "sc") or None),
        "current": rows[: len(current)],
        "instructions": rows[len(current) :],
        "page": shown,
    }
    return render(request, "participants/dispatch/day.html", context)


@page
def instruction_page(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    scs = senders.admit_reader(viewer)
    params.refuse_unknown(request.GET, ["tz"])
    instruction = listing.visible(scs).filter(pk=number).first()
    if instruction is None:
        raise Http404("You have no such instruction.")
    (row,) = listing.shown(viewer, [instruction], f"the history of instruction {number}")
    context = {"instruction": row, "events": instruction.events.order_by("pk")}
    return render(request, "participants/dispatch/instruction.html", context)


@require_POST
@page
def answer(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    item = {"id": number, **_decision(request)}
    try:
        with arrivals.arriving() as arrived_at:
            (outcome,) = answers.take(senders.admit(request, request.POST.get("sc")), [item], arrived_at)
    except Throttled as error:
        messages.error(request, str(error))
        return redirect("dispatch")
    return _tell(request, outcome)


@require_POST
@page
def change(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    outcome = answers.change(viewer, number, _decision(request), request.POST.get("reason"), timezone.now())
    return _tell(request, outcome)


def _decision(request: HttpRequest) -> dict[str, Any]:
    if action := request.POST.get("action"):
        return {"action": action}
    try:
        return {"accepted_mw": float(request.POST.get("accepted_mw", ""))}
    except ValueError:
        return {}


def _tell(request: HttpRequest, outcome: Outcome) -> HttpResponse:
    if outcome.status == answers.REJECTED:
        messages.error(request, " ".join(map(str, outcome.messages)))
    else:
        messages.success(request, f"The instruction is now {Status(outcome.status).label.lower()}.")
    return redirect("dispatch")
