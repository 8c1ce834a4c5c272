"""Repairs of what has been published: withdrawing it, and moving it to its right owner."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from django.db import transaction

from publishing import calendar, gate
from publishing.access import audit
from publishing.actions.base import acting, count, require_all, require_operator, words
from publishing.declare.catalogue import REPORTS
from publishing.declare.ownership import OWNERSHIPS
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Draft, Fact, Origin, Publication
from publishing.reads import previews
from publishing.repairs import withdrawal
from publishing.repairs.moving import Extraction, Move
from publishing.staging import Terms, owners, submit
from publishing.staging.history import History
from publishing.staging.terms import Outcome
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.timeline.times import period_at

WRONG_OWNER = "Some rows were handed in under the wrong owner."
"""What both owners are told. The operator's own reason could name the other."""
LAST_UNRESTATED = "ledger:last entry of 1.0.0"
MAX_DAYS = 400
MAX_LISTED = 10


@dataclass
class Effects:
    """What a withdrawal does besides."""

    derived: list[Publication] = field(default_factory=list)
    drafts: list[Draft] = field(default_factory=list)
    readers: list[previews.Reader] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    changes: list[previews.Changes] = field(default_factory=list)
    deadlines: list[str] = field(default_factory=list)
    """These two are worked out for a preview only."""


class Done(str):
    """What an action did in words, with the particulars for those who can show them."""

    effects: Effects

    @classmethod
    def of(cls, headline: str, effects: Effects) -> "Done":
        done = cls("\n".join([headline, *_lines(effects)]))
        done.effects = effects
        return done


def withdraw(viewer: Viewer, publications: Collection[int], reason: str = "", *, dry_run: bool = False) -> str:
    """Take releases back, by sequence number, with whatever was derived from them. It cannot be undone."""
    if dry_run:
        return _preview(viewer, publications)
    with acting(viewer, "withdraw", f"publications {sorted(publications)}: {reason!r}"):
        reason, targets = words("reason", reason), _releases(publications)
        with withdrawal.rehearsal(withdrawal.Plan(targets), reason=reason) as plan:
            pass
        effects = _effects(plan)
        withdrawal.carry_out(plan, reason=reason, submitter=viewer.name)
        return Done.of(f"Withdrew {count(len(targets), 'publication')}.", effects)


def _preview(viewer: Viewer, publications: Collection[int]) -> Done:
    require_operator(viewer, "withdraw")
    with transaction.atomic():
        targets = _releases(publications)
        rows = previews.RowsAtStake(targets)
        with withdrawal.rehearsal(withdrawal.Plan(targets), reason="A preview") as plan:
            changes = rows.changes()
            deadlines = previews.deadlines_of([*targets, *plan.derived])
            still_met = previews.met(deadlines)
        unmet = previews.met(deadlines) - still_met
        effects = _effects(plan)
    effects.changes, effects.deadlines = changes, [str(slot) for slot in deadlines if slot in unmet]
    for shown in changes:
        if not shown.report.is_public:
            rights = {
                right
                for target in targets
                if target.report == shown.report.slug
                for right in target.owners
                if ":" in right
            }
            audit.record(viewer, audit.READ, "a withdrawal's preview", report=shown.report.slug, owners=rights)
    return Done.of(f"This would withdraw {count(len(targets), 'publication')}. Nothing was changed.", effects)


def _releases(sequences: Collection[int]) -> list[Publication]:
    targets = list(gate.ledger_for(SYSTEM).filter(sequence__in=sequences).order_by("sequence"))
    require_all("publication", sequences, [target.sequence for target in targets])
    return targets


def _effects(plan: withdrawal.Plan) -> Effects:
    withdrawn = [entry.target for entry in plan.entries if entry.target]
    effects = Effects(plan.derived, plan.drafts, previews.readers_of(withdrawn), _beneath_old_versions(plan.targets))
    if others := sorted({p.sequence for p in withdrawn} - {p.sequence for p in (*plan.targets, *plan.derived)}):
        effects.warnings.append(f"Publications {_some(others)} reinstated rows of the same hand-ins, and go with them.")
    if derived := sorted({target.report for target in plan.targets if target.origin == Origin.DERIVED}):
        effects.warnings.append(
            f"The rows of {_some(derived)} are derived, and come back as long as their inputs stand. "
            "To change them, correct or withdraw an input, or load other values."
        )
    return effects


def _beneath_old_versions(targets: Sequence[Publication]) -> list[str]:
    """1.0.0 kept no restatements, so its later hand-ins cannot bring back the rows that they repeated."""
    last = int(Fact.read(LAST_UNRESTATED) or 0)
    warnings = []
    for target in targets:
        if target.sequence >= last:
            continue
        later = gate.ledger_for(SYSTEM).active().filter(sequence__gt=target.sequence, sequence__lte=last)
        later = later.filter(report=target.report, trade_date=target.trade_date, covers__overlaps=target.covers)
        later = (
            later.exclude(origin=Origin.DERIVED)
            .exclude(submission=target.submission_id)
            .exclude(pk__in=[t.pk for t in targets])
        )
        if sequences := list(later.order_by("sequence").values_list("sequence", flat=True)):
            rows = count(target.added + target.extended + target.changed, "row")
            warnings.append(
                f"Publication {target.sequence} takes up to {rows} "
                f"with it. Publications {_some(sequences)} were stored by 1.0.0, which did not keep the rows that they "
                "repeated unchanged. Load their files again to bring those back."
            )
    return warnings


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - MAX_LISTED:,} more" if len(items) > MAX_LISTED else ""
    return ", ".join(map(str, items[:MAX_LISTED])) + more


def _lines(effects: Effects) -> list[str]:
    lines = []
    for changes in effects.changes:
        gone, reverted, back = (changes.counts[change] for change in ("removed", "changed", "added"))
        lines.append(
            f"{changes.report.slug}: {count(gone, 'row')} would vanish, {reverted:,} revert and {back:,} return."
        )
    if effects.derived:
        reports = _some(sorted({version.report for version in effects.derived}))
        lines.append(f"Withdrawn too, and derived afresh: {count(len(effects.derived), 'version')} of {reports}.")
    if effects.deadlines:
        lines.append(f"No longer met: {_some(effects.deadlines)}.")
    for reader in effects.readers:
        times = [calendar.iso(at.replace(microsecond=0)) for at in (reader.first, reader.last)]
        when = " to ".join(dict.fromkeys(times))
        lines.append(f"Read meanwhile: {reader.report} by {reader.actor}, {count(reader.reads, 'time')}, {when}.")
    return lines + [f"Warning: {warning}" for warning in effects.warnings]


def reassign(
    viewer: Viewer, names: Sequence[str], date: date, *, wrong: Sequence[str], right: Sequence[str], reason: str,
    last_date: date | None = None, accept_mismatch: bool = False,
) -> str:  # fmt: skip
    """Move resources' or trades' rows, in every report, to their right owner. The wrong one keeps no trace of them."""
    with acting(
        viewer,
        "reassign",
        f"{list(names)} {date} to {last_date or date} from {list(wrong)} to {list(right)}: {reason!r}",
    ):
        words("reason", reason)
        if len(wrong) != len(right) or list(wrong) == list(right):
            raise Refused("Give the wrong owner and a different right one; for a trade, both parties of each.")
        if not 0 <= ((last_date or date) - date).days < MAX_DAYS:
            raise Refused(f"The last date must be from the first to {MAX_DAYS} days after it.")
        locks.take(locks.DERIVING)
        found = _extract(names, wrong, right, calendar.dates(date, last_date or date))
        with withdrawal.rehearsal(withdrawal.Plan(found.withdrawn, found.rewritten), reason=WRONG_OWNER) as plan:
            pass
        effects = _effects(plan)
        effects.warnings += [
            f"{slug}: {' and '.join(right)} already had {dropped:,} of these rows, and keeps its own values. "
            "If the moved values were the right ones, load them again."
            for slug, dropped in sorted(found.dropped.items())
        ]
        withdrawal.carry_out(plan, reason=WRONG_OWNER, submitter=viewer.name)
        terms = Terms(submitter=viewer.name, accept_mismatch=accept_mismatch, reason=WRONG_OWNER)
        # The right owner's code can be mistyped as well.
        effects.warnings += map(str, owners.unknown(_hand_in(found, terms)))
        effects.warnings += _left_in_longer_periods(names, wrong, right, date)
        return Done.of(
            f"Moved {count(found.rows, 'row')} from {' and '.join(wrong)} to {' and '.join(right)}.", effects
        )


def _moves(names: Sequence[str], wrong: Sequence[str], right: Sequence[str]) -> list[Move]:
    return [Move(ownership, names, wrong, right) for ownership in OWNERSHIPS if len(ownership.owners) == len(wrong)]


def _extract(names: Sequence[str], wrong: Sequence[str], right: Sequence[str], days: Sequence[date]) -> Extraction:
    places = [
        (move, report, day)
        for move in _moves(names, wrong, right)
        for report in REPORTS.values()
        if move.ownership.applies_to(report) and not report.finest_grain.is_listing and len(move.series(report, wrong))
        for day in days
    ]
    locks.take_days((report.slug, day) for _, report, day in places)
    found = Extraction()
    for place in places:
        found.add(*place)
    if not (found.withdrawn or found.rows):
        raise Refused(f"No rows of {', '.join(names)} are under {' and '.join(wrong)} on those dates.")
    return found


def _hand_in(found: Extraction, terms: Terms) -> list[Outcome]:
    outcomes: list[Outcome] = []
    if found.published:
        outcomes += submit(found.published, terms).outcomes
    for waiting in found.waiting:
        own_terms = replace(terms, release_at=waiting.requested_at, on_hold=waiting.is_on_hold)
        outcomes += submit([waiting.table], own_terms).outcomes
    return outcomes


def _left_in_longer_periods(names: Sequence[str], wrong: Sequence[str], right: Sequence[str], day: date) -> list[str]:
    """A month's row is filed under its first date, and may be rightly the other owner's until this one."""
    warnings = []
    for move in _moves(names, wrong, right):
        for report in owners.dated_reports(move.ownership):
            if report.fits_in_days or not report.finest_grain.is_fixed:
                continue
            first = calendar.trade_date(period_at(calendar.at(day), report.finest_grain)[0])
            series = move.series(report, wrong)
            if first < day and len(series) and History().rows(report, [first], series).height:
                warnings.append(
                    f"{report.slug} still has rows under {' and '.join(wrong)} for the period that began on {first}. "
                    "To move them too, give that date."
                )
    return warnings
