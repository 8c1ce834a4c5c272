"""/desk/upload/. A preview keeps nothing: the browser sends the files again to publish them."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_http_methods

from gridpost.site.changes import changes_tables
from gridpost.site.desk import forms
from publishing import intake
from publishing.actions.base import count, require_operator
from publishing.api.submissions import UPLOAD_BYTES
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.reads import previews
from publishing.staging import Receipt, Terms
from publishing.support.faults import OverLimit, Refused
from publishing.web.forms import once
from publishing.web.pages import page

MAX_OUTCOMES = 100
MAX_WARNINGS = 5


@csrf_exempt  # The token is in the body, which is not read until its sender and size have passed.
@require_http_methods(["GET", "HEAD", "POST"])
@page
def upload_page(request: HttpRequest, viewer: Viewer) -> HttpResponseBase:
    require_operator(viewer, "a submission")
    length = request.headers.get("Content-Length", "")
    if length.isdecimal() and int(length) > UPLOAD_BYTES.get():
        message = f"The upload is {int(length):,} bytes, and {UPLOAD_BYTES.name} is {UPLOAD_BYTES.get():,}."
        return _refusal(request, forms.Upload(), OverLimit(message))
    return _upload(request, viewer)


@csrf_protect
@once.protect
def _upload(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    if request.method != "POST":
        return _render(request, forms.Upload(initial=request.GET.dict()))
    form, is_preview = forms.Upload(request.POST), "publish" not in request.POST
    uploads = [intake.Upload(file.name or "upload", file.file) for file in request.FILES.getlist("file") if file.file]
    try:
        if not form.is_valid():
            raise Refused(" ".join(f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items()))
        if not uploads:
            raise Refused("Choose at least one file.")
        options = dict(form.cleaned_data)
        report = REPORTS.get(options.pop("report"))
        column_map = _column_map(request, options.pop("map_name"), report)
        terms = Terms(submitter=viewer.name, address=viewer.address, dry_run=is_preview, **options)
        receipt = intake.load(uploads, terms, report, column_map=column_map)
    except Refused as refusal:
        return _refusal(request, form, refusal)
    if is_preview:
        changing_first = sorted(receipt.outcomes, key=lambda o: (not (o.changed or o.removed), o.status == "unchanged"))
        totals = {name: sum(getattr(o, name) for o in receipt.outcomes) for name in ("added", "changed", "removed")}
        return _render(
            request,
            form,
            receipt=receipt,
            outcomes=changing_first[:MAX_OUTCOMES],
            totals=totals,
            tables=changes_tables(previews.of_samples(receipt.samples)),
        )
    _announce(request, receipt)
    if len(receipt.publications) == len(receipt.outcomes) == 1:
        return redirect("publication", receipt.publications[0].sequence)
    return redirect("desk")


def _column_map(request: HttpRequest, name: str, report: Report | None) -> intake.ColumnMap | None:
    files = [intake.Upload(file.name or "map", file.file) for file in request.FILES.getlist("map") if file.file]
    if name and files:
        raise Refused("Choose a column map from the list, or give one as a file, but not both.")
    if name:
        return intake.named_map(name, report)
    return intake.read_map(files[0], report) if files else None


def _announce(request: HttpRequest, receipt: Receipt) -> None:
    statuses = [outcome.status for outcome in receipt.outcomes]
    counts = [f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses)]
    messages.success(request, f"Handed in: {', '.join(counts)}.")
    if amended := sorted({outcome.amends for outcome in receipt.outcomes if outcome.amends}):
        messages.info(request, f"It amends {count(len(amended), 'waiting draft')}, and goes out no sooner.")
    for warning in receipt.warnings[:MAX_WARNINGS]:
        messages.warning(request, str(warning))
    if len(receipt.warnings) > MAX_WARNINGS:
        messages.warning(request, f"There are {len(receipt.warnings) - MAX_WARNINGS:,} more warnings.")


def _refusal(request: HttpRequest, form: forms.Upload, refusal: Refused) -> HttpResponse:
    status = 413 if isinstance(refusal, OverLimit) else 400
    return _render(request, form, status=status, faults=refusal.faults, draft_map=refusal.draft_map)


def _render(request: HttpRequest, form: forms.Upload, status: int = 200, **context: Any) -> HttpResponse:
    return render(request, "site/desk/upload.html", {"form": form, **context}, status=status)
