"""Actions on drafts."""

from collections.abc import Collection

from django.db.models import Q, QuerySet
from django.utils import timezone

from publishing import calendar, derive, staging
from publishing.actions.base import acting, count, require_all, require_operator, words
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.derive import backlog
from publishing.models import Draft, DraftPart, Origin
from publishing.repairs import withdrawal
from publishing.staging import amendments
from publishing.staging.release import wait_for_release_at
from publishing.support import locks
from publishing.support.faults import Refused


def pending_drafts(viewer: Viewer) -> QuerySet[Draft]:
    """Waiting, held and refused drafts, soonest first."""
    require_operator(viewer, "list drafts")
    found = Draft.objects.filter(status__in=[*Draft.PENDING, Draft.Status.REFUSED])
    return found.select_related("submission").order_by("release_at", "pk")


def find_draft(viewer: Viewer, number: int) -> Draft:
    """One that still has its rows."""
    draft = pending_drafts(viewer).filter(pk=number, report__in=REPORTS).first()
    if draft is None:
        raise Refused(f"There is no draft {number} that is waiting, held or was refused.")
    return draft


def hold(viewer: Viewer, drafts: Collection[int], reason: str) -> str:
    """Keep drafts back, with all that comes for the same report, market, date and owner, until they are resumed."""
    with acting(viewer, "hold", f"drafts {sorted(drafts)}: {reason!r}"):
        reason = words("reason", reason)
        held = _in_their_lanes(_claim(drafts, Draft.PENDING)).update(status=Draft.Status.HELD, hold_reason=reason)
        return f"Held {count(held)}."


def resume(viewer: Viewer, drafts: Collection[int]) -> str:
    """Lift a hold, so that drafts go out at their planned time."""
    with acting(viewer, "resume", f"drafts {sorted(drafts)}"):
        in_lanes = _in_their_lanes(_claim(drafts, Draft.PENDING))
        own = list(in_lanes.filter(Q(held_with=None) | Q(pk__in=drafts)).values_list("pk", flat=True))
        resumed = Draft.objects.filter(pk__in=own).update(status=Draft.Status.WAITING, held_with=None, hold_reason="")
        return f"Resumed {count(resumed + _free_reassigned(own))}."


def _free_reassigned(drafts: Collection[int]) -> int:
    """Lift these drafts' hold from the rows that were reassigned out of them. A hold on their new lane remains."""
    freed = 0
    for draft in Draft.objects.filter(held_with__in=drafts, status=Draft.Status.HELD):
        in_lane = _in_their_lanes(Draft.objects.filter(pk=draft.pk))
        if not any(other.holds_its_lane for other in in_lane):
            draft.status, draft.hold_reason = Draft.Status.WAITING, ""
            freed += 1
        draft.held_with = None
        draft.save(update_fields=["status", "held_with", "hold_reason"])
    return freed


def release(viewer: Viewer, drafts: Collection[int]) -> str:
    """Release drafts now, unless they are under embargo."""
    now = timezone.now()
    with acting(viewer, "release", f"drafts {sorted(drafts)}"):
        chosen = _claim(drafts, Draft.PENDING)
        if (early := chosen.filter(embargo__gt=now).order_by("embargo").last()) and early.embargo:
            raise Refused(f"Draft {early.pk} is under embargo until {calendar.iso(early.embargo)}.")
        chosen.update(
            status=Draft.Status.WAITING, release_at=now, requested_at=calendar.BEGINNING, held_with=None, hold_reason=""
        )
        _free_reassigned(drafts)
    staging.release_due()
    wait_for_release_at(now)
    if refused := chosen.filter(status=Draft.Status.REFUSED).first():
        raise Refused(f"Draft {refused.pk} was refused at release: {refused.refusal}")
    # If something else is writing beneath them, the next sweep takes them.
    verb = "Releasing" if chosen.filter(status=Draft.Status.WAITING).exists() else "Released"
    return f"{verb} {count(len(set(drafts)))}."


def cancel(viewer: Viewer, drafts: Collection[int], reason: str) -> str:
    """Discard drafts and their rows, unpublished."""
    with acting(viewer, "cancel", f"drafts {sorted(drafts)}: {reason!r}"):
        words("reason", reason)
        chosen = _claim(drafts, [*Draft.PENDING, Draft.Status.REFUSED])
        derived = list(chosen.filter(submission__origin=Origin.DERIVED))
        # A derived report stays current, so its rows come back. A hold on them must outlast that.
        held = [draft for draft in derived if draft.status == Draft.Status.HELD]
        withdrawal.discard(held)
        others = chosen.exclude(pk__in=[draft.pk for draft in held])
        DraftPart.objects.filter(draft__in=others).delete()
        others.update(status=Draft.Status.CANCELLED)
        backlog.mark_stale(derive.DERIVATIONS, {(draft.report, draft.trade_date) for draft in derived})
        done = f"Cancelled {count(len(set(drafts)))}."
        if derived:
            reports = ", ".join(sorted({draft.report for draft in derived}))
            done += f" The rows of {reports} will be derived afresh. Only a hold keeps them back."
        return done


def _claim(numbers: Collection[int], allowed: Collection[str]) -> QuerySet[Draft]:
    """Waits for a release or a submission that is under way, and then sees what became of the drafts."""
    chosen = Draft.objects.filter(pk__in=numbers)
    locks.take_days(chosen.values_list("report", "trade_date").distinct())
    found = list(chosen.select_for_update().order_by("submission_id", "pk").values_list("pk", "status", "merged_into"))
    require_all("draft", numbers, [number for number, _, _ in found])
    for number, status, merged_into in found:
        if merged_into:
            raise Refused(f"Draft {number} is now part of draft {merged_into}.")
        if status not in allowed:
            raise Refused(f"Draft {number} is no longer waiting: it is {status}.")
    return chosen


def _in_their_lanes(drafts: QuerySet[Draft]) -> QuerySet[Draft]:
    lanes = {draft.lane for draft in drafts}
    near = amendments.pending_on([(slug, day) for slug, _, day, _ in lanes])
    return Draft.objects.filter(pk__in=[draft.pk for draft in near if draft.lane in lanes])
