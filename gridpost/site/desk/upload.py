"""/desk/upload/. A preview keeps nothing: the browser sends the files again to publish them."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_http_methods

from gridpost.site.changes import changes_tables
from gridpost.site.desk import advice, forms, offers
from publishing import intake
from publishing.actions.base import count, require_operator
from publishing.actions.effects import some
from publishing.api.submissions import UPLOAD_BYTES
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.intake.files import checksum
from publishing.reads import previews
from publishing.staging import Receipt, Terms
from publishing.support.faults import OverLimit, Refused
from publishing.web import wording
from publishing.web.forms import once
from publishing.web.pages import page

MAX_OUTCOMES = 100
MAX_WARNINGS = 5
REMEDIES = {
    "report": ("--report", "The files do not say which report they are. Choose one."),
    "reason": ("--reason", "Give a reason: a published value would change."),
    "accept_mismatch": ("--accept-mismatch", "Some rows fail a check. Mend them, or tick this."),
}
"""For each field, the words by which a fault asks for it, and what to say beside it."""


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
    form = forms.Upload(request.POST)
    if "template" in request.POST:
        return _template(request, form)
    if not form.is_valid():
        return _render(request, form, status=400)
    return _submit(request, viewer, form)


def _submit(request: HttpRequest, viewer: Viewer, form: forms.Upload) -> HttpResponse:
    options = dict(form.cleaned_data)
    report = REPORTS.get(options.pop("report"))
    uploads, maps = _chosen(request, "file"), _chosen(request, "map")
    try:
        column_map = _column_map(options.pop("map_name"), maps, report)
    except Refused as refusal:
        if maps:
            return _render(request, form, status=400, map_faults=[advice.of(fault) for fault in refusal.faults])
        form.add_error("map_name", str(advice.of(refusal)))
        return _render(request, form, status=400)
    if not uploads:
        return _refusal(request, form, Refused("Choose at least one file."))

    def load(*, dry_run: bool) -> Receipt:
        terms = Terms(submitter=viewer.name, address=viewer.address, dry_run=dry_run, **options)
        return intake.load(uploads, terms, report, column_map=column_map)

    try:
        if "publish" not in request.POST:
            receipt = load(dry_run=True)
            form.previewed = form.stamp(*_checksums(uploads + maps))
            return _preview(request, form, receipt)
        changes = form.changes_since_preview(*_checksums(uploads + maps)) if form.previewed else []
        # Only a trial can tell what a replacement removes.
        trial = load(dry_run=True) if options["replace"] else Receipt()
        if not form.confirm(changes + _surprises(form, trial)):
            return _render(request, form, status=409)
        receipt = load(dry_run=False)
    except Refused as refusal:
        form.consequences = ()
        return _refusal(request, form, refusal)
    _announce(request, receipt)
    if len(receipt.publications) == len(receipt.outcomes) == 1:
        return redirect(offers.address(reverse("publication", args=[receipt.publications[0].sequence])))
    return redirect(offers.address(reverse("desk")))


def _chosen(request: HttpRequest, name: str) -> list[intake.Upload]:
    return [intake.Upload(file.name or name, file.file) for file in request.FILES.getlist(name) if file.file]


def _checksums(uploads: list[intake.Upload]) -> list[str]:
    return [checksum(upload) for upload in uploads]


def _template(request: HttpRequest, form: forms.Upload) -> HttpResponse:
    """Without JavaScript, the link to a blank template cannot follow the list."""
    if form["report"].value() in REPORTS:
        return redirect("blank-template", form["report"].value())
    form.is_valid()
    form.add_error("report", "Choose the report to get a template for.")
    return _render(request, form, status=400)


def _preview(request: HttpRequest, form: forms.Upload, receipt: Receipt) -> HttpResponse:
    changing_first = sorted(receipt.outcomes, key=lambda o: (not (o.changed or o.removed), o.status == "unchanged"))
    totals = {name: sum(getattr(o, name) for o in receipt.outcomes) for name in ("added", "changed", "removed")}
    return _render(
        request,
        form,
        receipt=receipt,
        outcomes=changing_first[:MAX_OUTCOMES],
        totals=totals,
        tables=changes_tables(previews.of_samples(receipt.samples)),
        foretold=form.foretell(_surprises(form, receipt)),
    )


def _surprises(form: forms.Upload, trial: Receipt) -> list[str]:
    found, until = [], form.cleaned_data["release_at"]
    if until and until <= timezone.now():
        found.append(
            f"“Hold until” is {wording.moment(until)}, which is past. "
            "The rows are published at once, unless an embargo, a set time or a hold keeps them back."
        )
    if form.cleaned_data["replace"] and (removed := sum(outcome.removed for outcome in trial.outcomes)):
        titles = some(sorted({REPORTS[outcome.report].title for outcome in trial.outcomes if outcome.removed}))
        found.append(f"“Replace” removes {count(removed, 'published row')} of {titles}, which the files leave out.")
    return found


def _column_map(name: str, files: list[intake.Upload], report: Report | None) -> intake.ColumnMap | None:
    if name and files:
        raise Refused("Choose a column map from the list, or give one as a file, but not both.")
    if name:
        return intake.named_map(name, report)
    return intake.read_map(files[0], report) if files else None


def _announce(request: HttpRequest, receipt: Receipt) -> None:
    statuses = [outcome.status for outcome in receipt.outcomes]
    counts = [f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses)]
    messages.success(request, f"Handed in: {', '.join(counts)}.")
    if any(outcome.on_hold for outcome in receipt.outcomes):
        messages.info(request, "A hold keeps rows back until it is resumed.")
    if amended := sorted({outcome.amends for outcome in receipt.outcomes if outcome.amends}):
        messages.info(request, f"It amends {count(len(amended), 'waiting draft')}, and goes out no sooner.")
    for warning in receipt.warnings[:MAX_WARNINGS]:
        messages.warning(request, str(advice.of(warning)))
    if len(receipt.warnings) > MAX_WARNINGS:
        messages.warning(request, f"There are {len(receipt.warnings) - MAX_WARNINGS:,} more warnings.")


def _refusal(request: HttpRequest, form: forms.Upload, refusal: Refused) -> HttpResponse:
    status = 413 if isinstance(refusal, OverLimit) else 400
    for name, (words, remedy) in REMEDIES.items():
        if form.is_bound and any(words in fault.message for fault in refusal.faults):
            form.add_error(name, remedy)
    faults = [advice.of(fault) for fault in refusal.faults]
    return _render(request, form, status=status, faults=faults, draft_map=refusal.draft_map)


def _render(request: HttpRequest, form: forms.Upload, status: int = 200, **context: Any) -> HttpResponse:
    chosen = REPORTS.get(form["report"].value())
    return render(request, "site/desk/upload.html", {"form": form, "chosen": chosen, **context}, status=status)
