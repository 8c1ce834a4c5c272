"""Actions on what has been handed in."""

from collections.abc import Collection

from django.db.models import QuerySet
from django.utils import timezone

from publishing import calendar, gate, ledger, staging
from publishing.actions.base import acting, require_operator, words
from publishing.faults import Refused
from publishing.models import Draft, DraftPart
from publishing.viewers import SYSTEM, Viewer


def pending_drafts(viewer: Viewer) -> QuerySet[Draft]:
    """Waiting, held and refused drafts, soonest first."""
    require_operator(viewer, "list drafts")
    found = Draft.objects.filter(status__in=[*Draft.PENDING, Draft.Status.REFUSED])
    return found.select_related("submission").order_by("release_at", "pk")


def hold(viewer: Viewer, drafts: Collection[int], reason: str) -> str:
    """Keep drafts back until an operator resumes, releases or cancels them."""
    with acting(viewer, "hold", f"drafts {sorted(drafts)}: {reason!r}"):
        words("reason", reason)
        return f"Held {_count(_claim(drafts, Draft.PENDING).update(status=Draft.Status.HELD))}."


def resume(viewer: Viewer, drafts: Collection[int]) -> str:
    """Lift a hold, so that drafts go out at their planned time."""
    with acting(viewer, "resume", f"drafts {sorted(drafts)}"):
        return f"Resumed {_count(_claim(drafts, Draft.PENDING).update(status=Draft.Status.WAITING))}."


def release(viewer: Viewer, drafts: Collection[int]) -> str:
    """Release drafts now, unless they are under embargo."""
    now = timezone.now()
    with acting(viewer, "release", f"drafts {sorted(drafts)}"):
        chosen = _claim(drafts, Draft.PENDING)
        if (early := chosen.filter(embargo__gt=now).order_by("embargo").last()) and early.embargo:
            raise Refused(f"Draft {early.pk} is under embargo until {calendar.iso(early.embargo)}.")
        chosen.update(status=Draft.Status.WAITING, release_at=now)
    staging.release_due()
    if refused := chosen.filter(status=Draft.Status.REFUSED).first():
        raise Refused(f"Draft {refused.pk} was refused at release: {refused.refusal}")
    # If a worker holds the release lock, it takes these next.
    verb = "Releasing" if chosen.filter(status=Draft.Status.WAITING).exists() else "Released"
    return f"{verb} {_count(len(set(drafts)))}."


def cancel(viewer: Viewer, drafts: Collection[int], reason: str) -> str:
    """Discard drafts and their rows, unpublished."""
    with acting(viewer, "cancel", f"drafts {sorted(drafts)}: {reason!r}"):
        words("reason", reason)
        chosen = _claim(drafts, [*Draft.PENDING, Draft.Status.REFUSED])
        DraftPart.objects.filter(draft__in=chosen).delete()
        return f"Cancelled {_count(chosen.update(status=Draft.Status.CANCELLED))}."


def withdraw(viewer: Viewer, publications: Collection[int], reason: str) -> str:
    """Take releases back, by sequence number. Reads go on as if they had never been made."""
    with acting(viewer, "withdraw", f"publications {sorted(publications)}: {reason!r}"):
        targets = list(gate.ledger_for(SYSTEM).filter(sequence__in=publications).order_by("sequence"))
        _require_all("publication", publications, [target.sequence for target in targets])
        ledger.withdraw(targets, reason=words("reason", reason), submitter=viewer.name)
        return f"Withdrew {_count(len(targets), 'publication')}."


def _claim(numbers: Collection[int], allowed: Collection[str]) -> QuerySet[Draft]:
    """Waits for a release that is under way, and then sees what became of the drafts."""
    chosen = Draft.objects.filter(pk__in=numbers)
    statuses = dict(chosen.select_for_update().order_by("submission_id", "pk").values_list("pk", "status"))
    _require_all("draft", numbers, statuses)
    for number, status in statuses.items():
        if status not in allowed:
            raise Refused(f"Draft {number} is no longer waiting: it is {status}.")
    return chosen


def _require_all(noun: str, wanted: Collection[int], found: Collection[int]) -> None:
    if not wanted:
        raise Refused(f"Name at least one {noun}.")
    if absent := set(wanted) - set(found):
        raise Refused(f"There is no {noun} {min(absent)}.")


def _count(count: int, noun: str = "draft") -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
