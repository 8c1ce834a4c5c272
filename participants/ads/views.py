"""Hour-ahead intertie instructions: an SC answers its own, and an operator sees and changes everyone's."""

from http import HTTPStatus

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import Throttled

from participants.ads import answers, listing, rules
from participants.ads.forms import AnswerForm
from participants.ads.rules import Status
from participants.ads.table import INSTRUCTIONS
from participants.core import pages, senders, submissions
from participants.core.messages import REJECTED, Outcome
from publishing import calendar, gate
from publishing.access.viewers import submits_for
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.web import links
from publishing.web.pages import numbered_page, page


@page
def dispatch_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    return _draw(request, viewer)


def _draw(request: HttpRequest, viewer: Viewer, sent: AnswerForm | None = None, status: int = 200) -> HttpResponse:
    """`sent` is an answer that was not taken. It is drawn again in its instruction's place."""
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
        if row["may_answer"] or viewer.is_operator:
            row["form"] = AnswerForm(None, row["id"], by_operator=not row["may_answer"])
            if sent and sent.number == row["id"] and sent.fields.keys() == row["form"].fields.keys():
                row["form"], sent = sent, None
            row["form"].show(row)
    context = {
        **pages.day_context(given, day),
        "scs": scs,
        # The time to answer may have run out, and its form have gone with it.
        "errors": [error for errors in sent.errors.values() for error in errors] if sent else [],
        "query": links.changed(given).removesuffix("?"),
        "download_url": reverse("api-instructions-csv") + links.changed(date=day, sc=sc or None),
        "current": current,
        "instructions": listing.as_rows(shown),
        "page": shown,
    }
    return render(request, "participants/dispatch/day.html", context, status=status)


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
    senders.require_right(request)
    form = AnswerForm(request.POST, number, by_operator=False)
    if not form.is_valid():
        return _draw(request, viewer, form, HTTPStatus.BAD_REQUEST)
    try:
        with submissions.admitted(request, request.POST.get("sc")) as (sender, arrived_at):
            (outcome,) = answers.take(sender, [{"id": number, **form.decision()}], arrived_at)
    except Throttled as error:
        form.refuse(error)
        return _draw(request, viewer, form, pages.status_of(error))
    return _tell(request, viewer, form, outcome)


@require_POST
@page
def change(request: HttpRequest, viewer: Viewer, number: int) -> HttpResponse:
    senders.require_operator(viewer, "change an answer")
    form = AnswerForm(request.POST, number, by_operator=True)
    if not form.is_valid():
        return _draw(request, viewer, form, HTTPStatus.BAD_REQUEST)
    with submissions.arriving(request) as arrived_at:
        outcome = answers.change(viewer, number, form.decision(), form.cleaned_data["reason"], arrived_at)
    return _tell(request, viewer, form, outcome)


def _tell(request: HttpRequest, viewer: Viewer, form: AnswerForm, outcome: Outcome) -> HttpResponse:
    if outcome.status == REJECTED:
        form.reject(outcome.messages)
        return _draw(request, viewer, form)
    mw = outcome.details["accepted_mw"]
    accepted = "" if mw is None else f", at {mw:,.15g} MW"
    messages.success(request, f"The instruction is now {Status(outcome.status).label.lower()}{accepted}.")
    return redirect(reverse("dispatch") + links.changed(request.GET).removesuffix("?"))
