"""The pages on which an SC makes a request."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_http_methods

from participants.core import bodies, limits, pages, senders, submissions
from participants.core.messages import Outcome, Rejected
from participants.core.senders import Sender
from participants.requests import evidence, sending
from participants.requests.master_file import decisions, workbook
from participants.requests.statuses import Status
from participants.requests.views import forms
from publishing import gate
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.intake.sources import printable
from publishing.support.faults import BadParameter, Refused
from publishing.web.pages import page

FORM_METHODS = ["GET", "HEAD", "POST"]


def _chosen_sc(request: HttpRequest, viewer: Viewer) -> str:
    allowed = senders.require_right(request)
    sc = params.single(request.GET, "sc") or allowed[0]
    gate.admit_owner(viewer, sc)
    return sc


def _send(
    request: HttpRequest, sc: str, form: django_forms.Form, send: Callable[[Sender, datetime], Outcome]
) -> Outcome | None:
    """Whatever stops it becomes an error on the form."""
    try:
        with submissions.admitted(request, sc) as (sender, arrived_at):
            outcome = send(sender, arrived_at)
    except pages.REFUSALS as refusal:
        form.add_error(None, str(refusal))
        return None
    if outcome.status == Status.REJECTED:
        form.add_error(None, [str(message) for message in outcome.messages])
        return None
    return outcome


def _respond(request: HttpRequest, template: str, outcome: Outcome | None, context: dict[str, Any]) -> HttpResponse:
    if outcome and outcome.id:
        messages.success(request, f"Request {outcome.id} is {Status(outcome.status).label.lower()}.")
        return redirect("change-request", outcome.id)
    accepted = ",".join(evidence.SIGNATURES)
    return render(request, template, context | {"checked": outcome, "evidence_types": accepted})


@require_http_methods(FORM_METHODS)
@page
def levels_page(request: HttpRequest, viewer: Viewer, kind: str) -> HttpResponse:
    sc = _chosen_sc(request, viewer)
    form = forms.LEVEL_FORMS[kind](request.POST if request.method == "POST" else None, initial=request.GET.dict())

    def send(sender: Sender, arrived_at: datetime) -> Outcome:
        files = forms.evidence_in(request)
        return sending.change_levels(
            sender, form.document(), files, dry_run="check" in request.POST, arrived_at=arrived_at
        )

    outcome = _send(request, sc, form, send) if form.is_valid() else None
    return _respond(request, "requests/levels.html", outcome, {"form": form, "sc": sc})


@require_http_methods(FORM_METHODS)
@page
def master_file_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    sc, resource = _chosen_sc(request, viewer), params.single(request.GET, "resource")
    if not resource:
        raise BadParameter("resource", "Give the resource to change.")
    try:
        registration = decisions.editable(sc, resource, timezone.now())
    except Rejected as rejection:
        raise Http404(str(rejection)) from None
    senders.record_read(viewer, f"the registration of {resource}", {sc: 1})
    form = forms.MasterFileForm(registration, request.POST if request.method == "POST" else None)
    outcome = _send(request, sc, form, partial(_send_change, request, form, resource)) if form.is_valid() else None
    return _respond(request, "requests/master_file.html", outcome, {"form": form, "sc": sc, "resource": resource})


def _send_change(
    request: HttpRequest, form: forms.MasterFileForm, resource: str, sender: Sender, arrived_at: datetime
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
    files = forms.evidence_in(request)
    dry_run = "check" in request.POST
    return sending.change_master_file(
        sender, document, files, based_on=based_on, dry_run=dry_run, arrived_at=arrived_at
    )
