"""What waits for release, and the page that holds, resumes, releases or discards it."""

from typing import Any, NamedTuple

from django.contrib import messages
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Max, Min, QuerySet, Sum
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods

from gridpost.site.desk import advice, forms, offers
from publishing import actions
from publishing.actions.base import count, require_operator
from publishing.actions.effects import some
from publishing.api import params
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.models import Draft, Origin
from publishing.support.faults import Refused
from publishing.support.fields import overlap
from publishing.timeline.holds import UNTIL_RESUMED
from publishing.timeline.models import Ruling
from publishing.timeline.obligations import run_of
from publishing.web import wording
from publishing.web.links import Link
from publishing.web.pages import page

MAX_LISTED = 50


class Verb(NamedTuple):
    label: str
    summary: str
    needs_reason: bool = False


VERBS = {
    "hold": Verb("Hold", "Keep it back, with all that comes for the same report, market, date and owner.", True),
    "resume": Verb("Resume", "Lift the hold on its report, market, date and owner. What is due goes out at once."),
    "release": Verb("Release now", "Publish it at once, whatever its planned time. Nothing passes an embargo."),
    "cancel": Verb("Cancel and discard", "Delete its rows, unpublished.", True),
}


def grouped(drafts: QuerySet[Draft]) -> "QuerySet[Draft, dict[str, Any]]":
    """Files handed in together go out together, so they are listed and acted on together."""
    shared = ("submission__submitter", "submission__files", "status", "release_at", "refusal", "hold_reason")
    groups: QuerySet[Draft, dict[str, Any]] = (
        drafts.values("submission", *shared)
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
    return groups


def listed(drafts: QuerySet[Draft], *, is_ticked: bool = False) -> list[dict[str, Any]]:
    groups = list(grouped(drafts) if is_ticked else grouped(drafts)[:MAX_LISTED])
    for group in groups:
        group["titles"] = [advice.title_of(slug) for slug in group["reports"]]
        group["is_ticked"] = is_ticked
        group["offers"] = [_offer(verb, group["ids"][0]) for verb in _verbs_for(group)]
    return groups


def _verbs_for(group: dict[str, Any]) -> list[str]:
    if group["status"] == Draft.Status.REFUSED:
        return ["cancel"]
    verbs = ["resume" if group["status"] == Draft.Status.HELD else "hold"]
    if not (group["under_embargo"] and group["under_embargo"] > timezone.now()):
        verbs.append("release")
    return [*verbs, "cancel"]


def _offer(verb: str, draft: int) -> Link:
    # A run has thousands of drafts, too many for an address. So one stands for those listed with it.
    return Link(VERBS[verb].label, offers.address(reverse("desk-drafts", args=[verb]), like=draft))


def held_runs() -> list[Ruling]:
    return list(Ruling.objects.filter(kind=Ruling.Kind.HELD).order_by("start", "pk"))


def runs_holding(drafts: QuerySet[Draft]) -> list[Ruling]:
    holds = held_runs()
    if not holds:
        return []
    places = list(drafts.filter(report__in=REPORTS).order_by().values_list("report", "market", "covers").distinct())
    return [
        hold
        for hold in holds
        if any(
            run_of(REPORTS[slug], market) == hold.market and overlap(covers, [(hold.start, hold.end)])
            for slug, market, covers in places
        )
    ]


@require_http_methods(["GET", "HEAD", "POST"])
@page
def act_on_drafts(request: HttpRequest, viewer: Viewer, verb: str) -> HttpResponse:
    if request.method != "POST" and "like" not in request.GET:
        return HttpResponseNotAllowed(["POST"])
    require_operator(viewer, verb)
    pending = actions.pending_drafts(viewer)
    form, status = forms.Drafts(request.POST if request.method == "POST" else None), 200
    if not form.is_bound:
        chosen = _listed_with(pending, params.whole_number(request.GET, "like", 0, least=1))
        form.confirm(_surprises(verb, chosen))
    else:
        is_valid = form.is_valid()
        chosen = pending.filter(pk__in=form.cleaned_data.get("drafts", []))
        is_agreed = form.confirm(_surprises(verb, chosen))
        if is_valid and VERBS[verb].needs_reason and not form.cleaned_data["reason"]:
            form.add_error("reason", "Give a reason.")
        elif is_valid and not is_agreed:
            status = 409
        elif is_valid and _act(request, viewer, verb, form):
            return redirect(offers.address(reverse("desk")))

    others = listed(pending.exclude(pk__in=chosen)) if form.is_bound else []
    context = {
        "form": form,
        "verb": VERBS[verb],
        "is_agreed": form.is_bound and form.data.get("confirmed") == form.confirmation,
        "waiting": listed(chosen, is_ticked=True) + others,
        "until_resumed": UNTIL_RESUMED,
        "now": timezone.now(),
    }
    return render(request, "site/desk/drafts.html", context, status=status)


def _listed_with(pending: QuerySet[Draft], number: int) -> QuerySet[Draft]:
    shared = pending.filter(pk=number).values("submission", "status", "release_at", "refusal", "hold_reason").first()
    return pending.filter(**shared) if shared else pending.none()


def _act(request: HttpRequest, viewer: Viewer, verb: str, form: forms.Drafts) -> bool:
    numbers, reason = form.cleaned_data["drafts"], form.cleaned_data["reason"]
    try:
        if verb in ("hold", "cancel"):
            done = (actions.hold if verb == "hold" else actions.cancel)(viewer, numbers, reason)
        else:
            done = (actions.resume if verb == "resume" else actions.release)(viewer, numbers)
    except Refused as refusal:
        form.refuse(refusal)
        return False
    messages.success(request, done)
    if verb == "resume" and runs_holding(Draft.objects.filter(pk__in=numbers)):
        messages.warning(request, "Its run is still held, so it waits until that is resumed too.")
    return True


def _surprises(verb: str, chosen: QuerySet[Draft]) -> list[str]:
    if verb == "release" and not chosen.filter(embargo__gt=timezone.now()).exists():
        return [_passing(hold) for hold in runs_holding(chosen)]
    if verb != "cancel":
        return []
    # Derived rows come back by themselves.
    lost = list(chosen.exclude(submission__origin=Origin.DERIVED).values_list("report", "rows", "amended_by"))
    if not lost:
        return []
    titles = some(sorted({advice.title_of(slug) for slug, _, _ in lost}))
    rows = count(sum(rows for _, rows, _ in lost), "row")
    found = [f"This discards {rows} of {titles}. To publish them later, the files must be handed in again."]
    if later := sorted({number for _, _, amended_by in lost for number in amended_by}):
        found.append(f"The amendments that were handed in later go too: submission {some(later)}.")
    return found


def _passing(hold: Ruling) -> str:
    reason = f" ({hold.reason})" if hold.reason else ""
    run = f"The {hold.market} run for {wording.period(hold.start, hold.end)}"
    return f"{run} is held{reason}. This publishes these rows in spite of that, while its other results stay held."
