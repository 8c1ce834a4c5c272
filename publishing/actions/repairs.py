"""Repairs of what has been published: withdrawing it, and moving it to its right owner."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from functools import partial

from django.db import transaction
from django.db.models import Q

from publishing import gate
from publishing.access import audit
from publishing.actions.base import acting, count, require_all, require_operator, words
from publishing.actions.effects import Done, Effects, effects_of, some
from publishing.declare.ownership import Transfer
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Draft, DraftPart, Origin, Publication, Submission
from publishing.reads import previews
from publishing.repairs import moving, tables, waiting_rows, withdrawal
from publishing.repairs.dependents import rolled_back
from publishing.repairs.withdrawal import RECOMPUTATIONS, Plan
from publishing.staging.replay import WRONG_OWNER
from publishing.support import locks
from publishing.support.faults import Refused

MAX_DAYS = 400


def withdraw(
    viewer: Viewer,
    publications: Collection[int] = (),
    reason: str = "",
    *,
    dry_run: bool = False,
    submission: int | None = None,
) -> str:
    """Take back releases, or a whole submission, with whatever was derived from them. It cannot be undone."""
    if dry_run:
        return _preview_withdrawal(viewer, publications, submission)
    named = f"submission {submission}" if submission else f"publications {sorted(publications)}"
    with acting(viewer, "withdraw", f"{named}: {reason!r}"):
        reason = words("reason", reason)
        locks.take(locks.REPAIRING)
        plan, drafts = Plan(_targets(publications, submission)), _drafts_of(submission)
        days = {(draft.report, draft.trade_date) for draft in drafts}
        cancel = partial(_cancel, drafts)
        withdrawal.repair(plan, reason=reason, submitter=viewer.name, days=days, first=cancel)
        effects = effects_of(plan)
        effects.warnings += _about_submissions(plan, submission)
    tables.catch_up()
    cancelled = f", and cancelled {count(len(drafts))}" if drafts else ""
    return Done.of(f"Withdrew {count(len(plan.targets), 'publication')}{cancelled}.", effects)


def _preview_withdrawal(viewer: Viewer, publications: Collection[int], submission: int | None) -> Done:
    require_operator(viewer, "withdraw")
    with transaction.atomic():
        plan, drafts = Plan(_targets(publications, submission)), _drafts_of(submission)
        effects = _previewed(plan, previews.RowsAtStake(plan.targets).changes)
    effects.warnings += _about_submissions(plan, submission)
    for shown in effects.changes:
        if not shown.report.is_public:
            rights = {right for target in plan.targets if target.report == shown.report.slug for right in target.owners}
            entities = [right for right in rights if ":" in right]
            audit.record(viewer, audit.READ, "a withdrawal's preview", report=shown.report.slug, owners=entities)
    cancelled = f", and cancel {count(len(drafts))}" if drafts else ""
    return Done.of(
        f"This would withdraw {count(len(plan.targets), 'publication')}{cancelled}. Nothing was changed.", effects
    )


def _previewed(plan: Plan, changes: Callable[[], list[previews.Changes]] = list) -> Effects:
    with withdrawal.rehearsal(plan, reason="A preview", limit=RECOMPUTATIONS.get()):
        changed = changes()
        deadlines = previews.deadlines_of(plan.withdrawn)
        still_met = previews.met(deadlines)
    unmet = previews.met(deadlines) - still_met
    effects = effects_of(plan)
    effects.changes, effects.deadlines = changed, [str(slot) for slot in deadlines if slot in unmet]
    return effects


def _targets(sequences: Collection[int], submission: int | None) -> list[Publication]:
    entries = gate.ledger_for(SYSTEM).order_by("sequence")
    if submission is None:
        targets = list(entries.filter(sequence__in=sequences))
        require_all("publication", sequences, [target.sequence for target in targets])
        return targets
    if sequences:
        raise Refused("Give either publications or a submission.")
    require_all("submission", [submission], Submission.objects.filter(pk=submission).values_list("pk", flat=True))
    targets = list(entries.active().filter(submission=submission))
    if not (targets or _drafts_of(submission)):
        raise Refused(" ".join([f"Nothing of submission {submission} stands by itself.", *_mixed_with(submission)]))
    return targets


def _drafts_of(submission: int | None) -> list[Draft]:
    """Return the waiting drafts that hold this submission's rows and no other's."""
    if submission is None:
        return []
    return list(Draft.objects.filter(submission=submission, amended_by=[], status__in=Draft.PENDING))


def _cancel(drafts: Sequence[Draft]) -> None:
    pending = Draft.objects.filter(pk__in=[draft.pk for draft in drafts], amended_by=[], status__in=Draft.PENDING)
    if pending.count() != len(drafts):
        raise Refused("One of its drafts was released or amended meanwhile, so nothing was changed. Try again.")
    DraftPart.objects.filter(draft__in=pending).delete()
    pending.update(status=Draft.Status.CANCELLED)


def _about_submissions(plan: Plan, whole: int | None) -> list[str]:
    """Name what else the same submissions hold, since a wrong file is seldom wrong for only one owner."""
    if whole:
        return _mixed_with(whole)
    warnings = []
    for number in sorted({target.submission_id for target in plan.targets if target.origin != Origin.DERIVED}):
        others = (
            gate.ledger_for(SYSTEM).active().filter(submission=number).exclude(pk__in=[p.pk for p in plan.withdrawn])
        )
        sequences = list(others.order_by("sequence").values_list("sequence", flat=True))
        drafts = [draft.pk for draft in _drafts_of(number)]
        parts = [f"{noun} {some(found)}" for noun, found in (("publications", sequences), ("drafts", drafts)) if found]
        if parts:
            advice = f"To take it all back: gridpost timeline withdraw --submission {number} --reason TEXT"
            warnings.append(f"Submission {number} also has {' and '.join(parts)}. {advice}")
    return warnings


def _mixed_with(submission: int) -> list[str]:
    """A draft that was amended holds several submissions' rows as one, and they cannot be told apart again."""
    is_mixed = Q(amended_by__contains=[submission]) | (Q(submission=submission) & ~Q(amended_by=[]))
    warnings = []
    for draft in Draft.objects.filter(is_mixed, status__in=[*Draft.PENDING, Draft.Status.RELEASED]).order_by("pk"):
        others = some(sorted({draft.submission_id, *draft.amended_by} - {submission}))
        if draft.publication is None:
            warnings.append(f"Draft {draft.pk} still waits, since it also holds rows of submission {others}.")
        else:
            fate = "goes too" if draft.submission_id == submission else "stays unless it is withdrawn by its number"
            warnings.append(
                f"Publication {draft.publication.sequence} also holds rows of submission {others}, and {fate}."
            )
    return warnings


def reassign(
    viewer: Viewer, names: Sequence[str], date: date | None = None, *, wrong: Sequence[str], right: Sequence[str],
    reason: str = "", last_date: date | None = None, accept_mismatch: bool = False, dry_run: bool = False,
) -> str:  # fmt: skip
    """Move resources' or trades' rows, wherever they are, to their right owner. The wrong one keeps no trace."""
    transfer = Transfer(names, wrong, right, date, last_date or date)
    require_operator(viewer, "reassign")
    if dry_run:
        return _preview_transfer(transfer, accept_mismatch=accept_mismatch)
    dates = f"{transfer.first} to {transfer.last}" if date else "all dates"
    with acting(viewer, "reassign", f"{list(names)} {dates} from {list(wrong)} to {list(right)}: {reason!r}"):
        words("reason", reason)
        _require_sense(transfer)
        locks.take(locks.REPAIRING)
        # The tables come first, since whoever writes to one takes its lock before any date's.
        items = tables.move(transfer)
        cuts = tables.left_to_their_tables(moving.find_cuts(transfer, accept_mismatch=accept_mismatch), items)
        unknown = moving.unknown_owners(transfer, cuts)
        plan, waiting = Plan([], cuts=cuts), waiting_rows.count(cuts)
        flags, move_drafts = [Publication.Flag.REASSIGNED.value], partial(waiting_rows.move, cuts)
        withdrawal.repair(plan, reason=WRONG_OWNER, submitter=viewer.name, flags=flags, first=move_drafts)
        effects = effects_of(plan)
        effects.warnings += [*map(str, unknown), *moving.left_behind(transfer, cuts)]
        moved = _described(transfer, plan, waiting, items, effects)
    tables.catch_up()
    return Done.of(f"Moved {moved}.", effects)


def _preview_transfer(transfer: Transfer, *, accept_mismatch: bool) -> Done:
    _require_sense(transfer)
    with rolled_back():
        items = tables.move(transfer)
    cuts = tables.left_to_their_tables(moving.find_cuts(transfer, accept_mismatch=accept_mismatch), items)
    unknown = moving.unknown_owners(transfer, cuts)
    plan = Plan([], cuts=cuts)
    with transaction.atomic():
        effects = _previewed(plan)
    effects.warnings += [*map(str, unknown), *moving.left_behind(transfer, cuts)]
    moved = _described(transfer, plan, waiting_rows.count(cuts), items, effects)
    return Done.of(f"This would move {moved}. Nothing was changed.", effects)


def _require_sense(transfer: Transfer) -> None:
    if len(transfer.wrong) != len(transfer.right) or list(transfer.wrong) == list(transfer.right):
        raise Refused("Give the wrong owner and a different right one; for a trade, both parties of each.")
    if transfer.last and not (transfer.first and 0 <= (transfer.last - transfer.first).days < MAX_DAYS):
        raise Refused(f"The last date must be from the first to {MAX_DAYS} days after it.")


def _described(
    transfer: Transfer, plan: Plan, waiting: waiting_rows.Tally, items: Sequence[tables.Moved], effects: Effects
) -> str:
    """Say what moves, and add a warning for what does not. Raises `Refused` if nothing does."""
    wrong, right = " and ".join(transfer.wrong), " and ".join(transfer.right)
    if not (plan.made.releases or waiting.rows or items):
        raise Refused(f"No rows of {', '.join(transfer.names)} are under {wrong} on those dates.")
    effects.warnings += [
        f"{slug}: {right} already had {dropped:,} of these rows, and keeps its own values. "
        "If the moved values were the right ones, load them again."
        for slug, dropped in sorted((plan.made.dropped + waiting.dropped).items())
    ]
    effects.warnings += [
        f"{slug}: a replacement gave {wrong} nothing but these rows, so it is undone for {wrong}, "
        f"with its removal of {count(restored, 'other row')}."
        for slug, restored in sorted(plan.made.restored.items())
    ]
    moved = f"{count(plan.made.rows + waiting.rows, 'row')} from {wrong} to {right}"
    places = sorted({cut.report.slug for cut in plan.cuts})
    tallies = [f"{each.table.title}: {len(each.names):,}" for each in items]
    return "; ".join([f"{moved}, in {some(places)}" if places else moved, *tallies])
