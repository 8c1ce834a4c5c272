"""The pages on which an SC makes a request."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from http import HTTPStatus
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_http_methods

from participants.core import bodies, limits, pages, senders, submissions
from participants.core.messages import Outcome, Rejected
from participants.core.reference import Reference
from participants.core.senders import Sender
from participants.requests import deadlines, evidence, sending
from participants.requests.master_file import decisions, workbook
from participants.requests.statuses import Status
from participants.requests.views import forms, starting
from participants.requests.views.base import EvidenceForm
from publishing import gate
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.intake.sources import printable
from publishing.support.faults import BadParameter, Refused
from publishing.web import links
from publishing.web.pages import page

FORM_METHODS = ["GET", "HEAD", "POST"]
LEVELS = "requests/levels.html"
OVER_TYPED = "The workbook is sent in place of the fields above, so what you typed in them is left out."

Send = Callable[[Sender, datetime, Sequence[evidence.File]], Outcome]


def _chosen_sc(request: HttpRequest, viewer: Viewer, allowed: list[str]) -> str:
    """The one that is named, or the only one, or the one whose resource is named. Otherwise it is empty."""
    if sc := params.single(request.GET, "sc"):
        gate.admit_owner(viewer, sc)
        return sc
    if len(allowed) == 1:
        return allowed[0]
    reference = Reference(deadlines.earliest_effective_date(timezone.now()))
    registered = reference.resource(params.single(request.GET, "resource"))
    return registered["sc"] if registered and registered["sc"] in allowed else ""


def _is_check(request: HttpRequest) -> bool:
    return "dry_run" in request.POST or "check" in request.POST


def _send(
    request: HttpRequest, sc: str, form: EvidenceForm, send: Send, surprises: Sequence[str] = ()
) -> Outcome | None:
    """Whatever stops it is told on the form."""
    files = form.read_evidence(request)
    if form.errors or not (form.confirm([*form.dropped_files(), *surprises]) or _is_check(request)):
        return None
    try:
        with submissions.admitted(request, sc) as (sender, arrived_at):
            outcome = send(sender, arrived_at, files)
    except pages.REFUSALS as refusal:
        if isinstance(refusal, Refused) and "workbook" in form.fields and "workbook" in request.FILES:
            form.add_error("workbook", str(refusal))
        else:
            form.refuse(refusal)
        return None
    if outcome.status == Status.REJECTED:
        form.reject(outcome.messages)
        return None
    return outcome


def _respond(request: HttpRequest, template: str, outcome: Outcome | None, context: dict[str, Any]) -> HttpResponse:
    if outcome and outcome.id:
        messages.success(request, f"Request {outcome.id} is {Status(outcome.status).label.lower()}.")
        return redirect(pages.address(request, "change-request", outcome.id))
    form = context["form"]
    is_asking = form.consequences and not form.errors and not outcome
    status = HTTPStatus.CONFLICT if is_asking else HTTPStatus.OK
    return render(request, template, context | {"checked": outcome}, status=status)


@require_http_methods(FORM_METHODS)
@page
def levels_page(request: HttpRequest, viewer: Viewer, kind: str) -> HttpResponse:
    allowed = senders.require_right(request)
    sc = request.POST.get("sc") or _chosen_sc(request, viewer, allowed)
    is_sent = request.method == "POST" and "fill" not in request.POST
    typed = links.merged(request.POST if request.method == "POST" else request.GET, sc=sc)
    context = {"sc": sc if len(allowed) == 1 else ""}
    if not is_sent:
        if kind == "automated":
            start: forms.RequestForm = starting.from_default_bid(viewer, allowed, typed.dict())
        else:
            start = forms.LEVEL_FORMS[kind](initial=typed.dict(), scs=allowed)
        # Filling in is no sending, but the files that were chosen must still be remembered.
        start.data, start.files = request.POST, request.FILES
        return _respond(request, LEVELS, None, context | {"form": start})

    form = forms.LEVEL_FORMS[kind](typed, request.FILES, scs=allowed)

    def send(sender: Sender, arrived_at: datetime, files: Sequence[evidence.File]) -> Outcome:
        return sending.change_levels(sender, form.document(), files, dry_run=_is_check(request), arrived_at=arrived_at)

    return _respond(request, LEVELS, _send(request, sc, form, send), context | {"form": form})


@require_http_methods(FORM_METHODS)
@page
def master_file_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    allowed = senders.require_right(request)
    sc, resource = _chosen_sc(request, viewer, allowed), params.single(request.GET, "resource")
    if not resource:
        raise BadParameter("resource", "Give the resource to change.")
    if not sc:
        raise BadParameter("sc", "Say whose resource it is.", allowed)
    try:
        registration = decisions.editable(sc, resource, timezone.now())
    except Rejected as rejection:
        raise Http404(str(rejection)) from None
    senders.record_read(viewer, f"the registration of {resource}", {sc: 1})

    outcome = None
    if request.method == "POST":
        form = forms.MasterFileForm(registration, request.POST, request.FILES)
        surprises = [OVER_TYPED] if "workbook" in request.FILES and form.is_valid() and form.is_edited() else []
        outcome = _send(request, sc, form, partial(_send_change, request, form, resource), surprises)
    else:
        form = forms.MasterFileForm(registration)
    return _respond(request, "requests/master_file.html", outcome, {"form": form, "sc": sc, "resource": resource})


def _send_change(
    request: HttpRequest,
    form: forms.MasterFileForm,
    resource: str,
    sender: Sender,
    arrived_at: datetime,
    files: Sequence[evidence.File],
) -> Outcome:
    changes, based_on = form.cleaned_data["changes"], form.cleaned_data["based_on"]
    if upload := request.FILES.get("workbook"):
        limits.check(limits.SEND_BYTES, upload.size or 0, "bytes")
        body = bodies.Body(printable(upload.name or ""), upload.read(), request.GET)
        named, changes, based_on = workbook.read(body)
        for warning in body.warnings:
            messages.warning(request, str(warning))
        if named != resource:
            raise Refused(f"The workbook is for {named}, and this page is for {resource}.")
    document = {"resource": resource, "explanation": form.cleaned_data["explanation"], "changes": changes}
    return sending.change_master_file(
        sender, document, files, based_on=based_on, dry_run=_is_check(request), arrived_at=arrived_at
    )
