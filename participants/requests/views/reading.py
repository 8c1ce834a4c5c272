"""The list of change requests, and the page of one."""

from dataclasses import dataclass
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_safe

from cmri.reports.master_file import RESOURCES
from participants.core import pages, submissions
from participants.core.messages import Rejected
from participants.core.reference import Reference
from participants.requests import deadlines, reading, sending, workflow
from participants.requests.levels import claims, manual, overrides
from participants.requests.master_file import decisions
from participants.requests.master_file.tables import RESOURCE, Edit
from participants.requests.statuses import WITH_OPERATOR, WITH_SC, Kind, Status
from participants.requests.views import forms
from publishing.access.viewers import submits_for
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.web import wording
from publishing.web.pages import numbered_page, page

if TYPE_CHECKING:
    from participants.requests.models import ChangeRequest

PAGE_ROWS = 50
FINAL_STEPS = ("approve", "reject", "recall", "pass", "fail")


@dataclass(frozen=True)
class Difference:
    what: str
    before: list[str]
    after: list[str]


@require_safe
@page
def list_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    found = reading.visible(viewer, params.single(request.GET, "sc"))
    if "open" in request.GET:
        found = found.filter(status__in=[*WITH_OPERATOR, *WITH_SC])
    shown = numbered_page(request, found.defer("levels", "working").order_by("-pk"), PAGE_ROWS)
    context = {
        "requests": list(shown),
        "shown": shown,
        "has_overrides": overrides.is_offered(),
        "resources": {sc: _resources_of(sc) for sc in submits_for(request)},
    }
    return render(request, "requests/list.html", context)


def _resources_of(sc: str) -> list[str]:
    reference = Reference(deadlines.earliest_effective_date(timezone.now()))
    names = {row["resource"] for row in reference.by(RESOURCES, "sc").get(sc, [])}
    return sorted(name for name in names if (reference.resource(name) or {}).get("sc") == sc)


def desk_queue(viewer: Viewer) -> dict[str, Any]:
    waiting = reading.queue(viewer)
    requests = list(waiting.defer("levels", "working")[:PAGE_ROWS])
    return {"requests": requests, "request_count": waiting.count() if requests else 0}


@require_http_methods(["GET", "HEAD", "POST"])
@page
def request_page(request: HttpRequest, viewer: Viewer, code: str) -> HttpResponse:
    found = reading.find(viewer, code)
    may_send = found.sc in submits_for(request)
    steps = workflow.steps_for(found, is_operator=viewer.is_operator, may_send=may_send)
    form = forms.StepForm(request.POST, request.FILES) if request.method == "POST" else forms.StepForm()
    _offer_date(form, found, {step.name for step in steps})
    if form.is_bound and _act(request, found, form):
        return redirect(pages.address(request, "change-request", code))

    # Enter in the date presses the first button, which must be the one that the date is for.
    leading = ("approve", "fail") if "date" in form.fields else ("approve", "answer")
    steps.sort(key=lambda step: step.name not in leading)
    is_preview = viewer.is_operator and found.kind == Kind.MANUAL and found.status == Status.SUBMITTED
    problem = _preview(found) if is_preview else ""
    context = {
        "found": found,
        "full": reading.in_full(viewer, found),
        "differences": [_difference(edit) for edit in decisions.edits_of(found)] if "edits" in found.asked else [],
        "is_preview": is_preview,
        "problem": problem,
        "form": form,
        "steps": steps,
        "may_claim": may_send and claims.is_claimable(found),
        "final_steps": [step.label for step in steps if step.name in FINAL_STEPS],
    }
    status = HTTPStatus.CONFLICT if form.consequences and not form.errors else HTTPStatus.OK
    return render(request, "requests/request.html", context, status=status)


def _act(request: HttpRequest, found: "ChangeRequest", form: forms.StepForm) -> bool:
    files = form.read_evidence(request)
    if form.errors:
        return False
    try:
        step = workflow.step_named(found, request.POST.get("action", ""))
        actor = sending.actor_for(request, found, step)
        if not form.confirm([*form.dropped_files(), *_undone_by(step, found)]):
            return False
        text, day = form.cleaned_data["text"], form.cleaned_data.get("date")
        with submissions.arriving(request) as arrived_at:
            workflow.take(found, step, workflow.Act(actor, text, day, files, arrived_at))
    except Rejected as rejection:
        form.reject(rejection.messages)
    except pages.REFUSALS as refusal:
        form.refuse(refusal)
    return not form.errors


def _undone_by(step: workflow.Step, found: "ChangeRequest") -> list[str]:
    if step.name == "recall" and found.status == Status.APPROVED and found.trade_date:
        approval = f"This change is approved for {wording.day(found.trade_date)}."
        return [f"{approval} Recalling undoes that, and a new request must wait its Business Days again."]
    return []


def _offer_date(form: forms.StepForm, found: "ChangeRequest", steps: set[str]) -> None:
    field = form.fields["date"]
    if found.kind == Kind.MASTER_FILE and "approve" in steps:
        field.label, field.initial = "If approved, in effect from", decisions.earliest_date(found)[0]
        field.help_text = f"The earliest is {wording.day(field.initial)}."
    elif "fail" in steps and not found.barred_from:
        field.label = "If failed, barred from"
        field.help_text = f"Empty means {deadlines.BAR_NOTICE} days from today."
    else:
        del form.fields["date"]


def _preview(found: "ChangeRequest") -> str:
    """Puts the levels that an approval would give on the request, unsaved. Returns what would stop it."""
    try:
        manual.work_out(found)
    except Rejected as rejection:
        return str(rejection)
    return ""


def _difference(edit: Edit) -> Difference:
    parts = ["" if edit.table == RESOURCE else edit.table, *edit.key, edit.column]
    return Difference(", ".join(filter(None, parts)), _lines(edit.before), _lines(edit.after))


def _lines(value: Any) -> list[str]:
    if not isinstance(value, list):
        return [] if value is None else [forms.spelled(value)]
    cells = [[f"{name} {forms.spelled(cell)}" for name, cell in row.items() if cell is not None] for row in value]
    return [", ".join(row) or "registered" for row in cells]
