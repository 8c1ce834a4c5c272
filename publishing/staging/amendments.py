"""A submission that overlaps a waiting draft of its lane amends that draft, and waits with it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime

from django.db.models import Q, QuerySet

from publishing import calendar
from publishing.models import Draft, DraftPart, Lane, Origin, Submission
from publishing.staging import parts
from publishing.staging.slices import Slice
from publishing.staging.spool import LAST_STEP, Spool
from publishing.support import prepared
from publishing.support.faults import Refused
from publishing.support.fields import overlap, union
from publishing.support.locks import Day
from publishing.timeline.holds import Hold

ANY_PENDING = "SELECT FROM publishing_draft WHERE report = ANY(%s::text[]) AND status IN ('waiting', 'held') LIMIT 1"


def pending_on(days: Collection[Day]) -> QuerySet[Draft]:
    """The waiting and held drafts of these reports and dates, and perhaps a few more."""
    on_dates = Q(trade_date__in={day for _, day in days}) | Q(trade_date=None)
    return Draft.objects.filter(on_dates, status__in=Draft.PENDING, report__in={slug for slug, _ in days})


def lock_pending(days: Collection[Day]) -> list[Draft]:
    """Those drafts, oldest first. The caller holds the locks on the days, so that no other can appear."""
    if not prepared.run(ANY_PENDING, [list({slug for slug, _ in days})]):
        return []
    found = pending_on(days).select_related("submission").select_for_update(of=["self"])
    return list(found.order_by("submission_id", "pk"))


def join_drafts(
    slices: Sequence[Slice], pending: Sequence[Draft], spool: Spool, origin: str, now: datetime
) -> list[Slice]:
    """The slices, with those that overlap the same drafts joined into one. The drafts' rows go into the spool."""
    drafts_by_lane: dict[Lane, list[Draft]] = defaultdict(list)
    for draft in pending:
        drafts_by_lane[draft.lane].append(draft)
    slices_by_lane: dict[Lane, list[Slice]] = defaultdict(list)
    for part in slices:
        if part.lane in drafts_by_lane:
            slices_by_lane[part.lane].append(part)

    for lane, own in slices_by_lane.items():
        # Loaded rows stand in for derived ones, so the two never share a draft.
        alike = [
            d for d in drafts_by_lane[lane] if (d.submission.origin == Origin.DERIVED) == (origin == Origin.DERIVED)
        ]
        overlapped = [d for d in alike if any(overlap(d.covers, part.covers) for part in own) and _is_sound(d)]
        overlapped = [d for d in overlapped if not d.held_with_id or _shares_rows(d, own, spool)]
        for joined, drafts in _groups(own, overlapped):
            _amend(joined, drafts, spool)
        if holder := next((draft for draft in drafts_by_lane[lane] if draft.holds_its_lane), None):
            for part in own:
                part.held_with, part.hold_reason = None, holder.hold_reason
                part.is_on_hold, part.hold = True, part.hold or Hold(None, now)

    remaining = [part for part in slices if part.number not in spool.renumbered]
    steps = {draft.pk: (part, step) for part in remaining for step, draft in enumerate(part.amends)}
    for draft, rows in parts.of_drafts(draft for part in remaining for draft in part.amends):
        part, step = steps[draft.pk]
        # Their lines are not of the files being handed in now.
        parts.add_to_spool(spool, part, rows.with_columns(_place=rows["_place"].clear(rows.height)), step)
    return remaining


def _shares_rows(draft: Draft, slices: Sequence[Slice], spool: Spool) -> bool:
    """Rows that another lane's hold keeps back delay a submission only if it would change them."""
    if any(part.clears for part in slices):
        return True
    submitted = spool.series(slices[0].report, draft.trade_date)
    return any(submitted.intersection(rows["_series"]) for _, rows in parts.of_drafts([draft]))


def _is_sound(draft: Draft) -> bool:
    """A damaged draft is refused now, as it would be at release, so that it does not stand in the way of its repair."""
    try:
        for _ in parts.of_drafts([draft]):
            pass
    except Refused as refusal:
        Draft.objects.filter(pk=draft.pk).update(status=Draft.Status.REFUSED, refusal=str(refusal))
        return False
    return True


def _groups(slices: Sequence[Slice], drafts: Sequence[Draft]) -> list[tuple[list[Slice], list[Draft]]]:
    """Slices and drafts that are linked by overlaps."""
    groups: list[tuple[list[Slice], list[Draft]]] = []
    for draft in drafts:
        members, linked = [part for part in slices if overlap(part.covers, draft.covers)], [draft]
        for group in [group for group in groups if set(group[0]) & set(members)]:
            groups.remove(group)
            members, linked = list(dict.fromkeys([*group[0], *members])), [*group[1], *linked]
        groups.append((members, linked))
    return groups


def _amend(slices: list[Slice], drafts: list[Draft], spool: Spool) -> None:
    """The first slice takes in the others, and the drafts' terms. Every reason to wait that any of them had remains."""
    part = slices[0]
    drafts = sorted(drafts, key=lambda draft: (draft.last_submission, draft.known_since or calendar.FOREVER))
    spool.renumbered |= {other.number: part.number for other in slices[1:]}
    holds = [other.hold for other in slices if other.hold] + [Hold(draft.embargo, draft.release_at) for draft in drafts]
    embargo = max((hold.embargo for hold in holds if hold.embargo), default=None)
    part.hold = Hold(embargo, max(hold.release_at for hold in holds if hold.release_at))
    part.requested_at = max(part.requested_at, *(draft.requested_at or draft.release_at for draft in drafts))

    cleared = union(span for other in slices for span in other.cleared)
    part.clears = {step: draft.cleared for step, draft in enumerate(drafts) if draft.cleared}
    if cleared:
        part.clears[LAST_STEP] = cleared
    members: list[Slice | Draft] = [*slices, *drafts]
    part.covers = union(span for member in members for span in member.covers)
    part.measures = {name for member in members for name in member.measures}
    part.reason = part.reason or next((draft.reason for draft in reversed(drafts) if draft.reason), "")
    part.accept_mismatch = any(member.accept_mismatch for member in members)
    part.amends = drafts
    # A new replacement is the whole truth for what was reassigned too.
    part.spared = [] if cleared else sorted({number for draft in drafts for number in draft.spared})
    part.held_with = next((draft.held_with_id for draft in drafts if draft.held_with_id), None)
    part.is_on_hold |= part.held_with is not None
    part.hold_reason = next((draft.hold_reason for draft in drafts if draft.hold_reason), "")


def open_drafts(submission: Submission, held: Sequence[Slice]) -> dict[int, Draft]:
    """By slice, the draft that its rows go into: a new one, or the oldest that it amends."""
    if not held:
        return {}
    new = {part.number: _draft(submission, part) for part in held if not part.amends}
    Draft.objects.bulk_create(new.values(), batch_size=200)
    amended = {part.number: min(part.amends, key=lambda draft: draft.pk) for part in held if part.amends}
    if amended:
        DraftPart.objects.filter(draft__in=[draft for part in held for draft in part.amends]).delete()
    return new | amended


def _draft(submission: Submission, part: Slice) -> Draft:
    draft = Draft(
        submission=submission,
        report=part.report.slug,
        market=part.market,
        trade_date=part.trade_date,
        owners=list(part.owners),
    )
    _set_terms(draft, part)
    return draft


TERMS = (
    *("covers", "cleared", "measures", "rows", "digest", "reason", "accept_mismatch", "amended_by"),
    *("embargo", "requested_at", "release_at", "status", "spared", "held_with", "hold_reason", "known_since"),
)


def _set_terms(draft: Draft, part: Slice) -> None:
    assert part.hold
    assert part.hold.release_at
    draft.covers, draft.cleared, draft.measures = part.covers, part.cleared, part.measure_names
    draft.spared, draft.held_with_id = part.spared, part.held_with
    draft.rows, draft.digest = part.rows, part.given.digest()
    draft.reason, draft.accept_mismatch, draft.known_since = part.reason, part.accept_mismatch, part.known_since
    submissions = {pk for other in part.amends for pk in (other.submission_id, *other.amended_by)} | {
        part.last_submission
    }
    draft.amended_by = sorted(submissions - {draft.submission_id})
    draft.embargo, draft.requested_at, draft.release_at = part.hold.embargo, part.requested_at, part.hold.release_at
    draft.status = Draft.Status.HELD if part.is_on_hold else Draft.Status.WAITING
    draft.hold_reason = part.hold_reason if part.is_on_hold else ""


def changes_anything(part: Slice) -> bool:
    """Whether a held slice differs from the draft that it amends or, with none, from what is published."""
    if len(part.amends) != 1:
        return part.has_news or bool(part.amends)
    [draft] = part.amends
    assert part.hold
    if draft.known_since != part.known_since:
        return True
    before = (bytes(draft.digest), draft.cleared, draft.release_at, draft.requested_at, draft.reason)
    return before != (part.given.digest(), part.cleared, part.hold.release_at, part.requested_at, part.reason)


def close_drafts(held: Sequence[Slice], drafts: dict[int, Draft]) -> None:
    """Store each draft's terms, now that its rows are known."""
    for part in held:
        draft = drafts[part.number]
        _set_terms(draft, part)
        if others := [other.pk for other in part.amends if other is not draft]:
            Draft.objects.filter(Q(pk__in=others) | Q(merged_into__in=others)).update(
                status=Draft.Status.MERGED, merged_into=draft
            )
            Draft.objects.filter(held_with__in=others).update(held_with=draft)
    changed = [drafts[part.number] for part in held]
    Draft.objects.bulk_create(changed, update_conflicts=True, update_fields=TERMS, unique_fields=["id"], batch_size=200)
