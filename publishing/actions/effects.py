"""Telling an operator what a repair does besides what was asked."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from publishing import calendar, gate
from publishing.actions.base import count
from publishing.declare.viewers import SYSTEM
from publishing.models import Draft, Fact, Origin, Publication
from publishing.reads import previews
from publishing.repairs.withdrawal import RECOMPUTATIONS, Plan

LAST_UNRESTATED = "ledger:last entry of 1.0.0"
MAX_LISTED = 10


@dataclass
class Effects:
    """What a withdrawal does besides."""

    derived: list[Publication] = field(default_factory=list)
    drafts: list[Draft] = field(default_factory=list)
    readers: list[previews.Reader] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    kept: list[Publication] = field(default_factory=list)
    """The derived versions that stay only because they cannot be derived again."""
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


def effects_of(plan: Plan) -> Effects:
    effects = Effects(plan.derived, plan.drafts, previews.readers_of(plan.withdrawn), kept=plan.kept)
    effects.warnings += _beneath_old_versions(plan.targets)
    accounted = {p.position for p in (*plan.derived, *plan.made.releases)}
    others = [p for p in plan.withdrawn if p not in plan.targets and p.position not in accounted]
    if sequences := sorted(p.sequence for p in others if p.origin != Origin.DERIVED and not plan.cuts):
        effects.warnings.append(
            f"Publications {some(sequences)} reinstated rows of the same submissions, and go with them."
        )
    if derived := sorted({target.report for target in plan.targets if target.origin == Origin.DERIVED}):
        effects.warnings.append(
            f"The rows of {some(derived)} are derived, and come back as long as their inputs stand. "
            "To change them, correct or withdraw an input, or load other values."
        )
    if plan.kept:
        named = some([f"{p.report} {p.trade_date or ''} (publication {p.position})" for p in plan.kept])
        effects.warnings.append(f"These read what goes, and stay because they cannot be derived again: {named}.")
    if plan.erased:
        reports = some(sorted({cut.report.slug for cut in plan.erased}))
        effects.warnings.append(f"The same resources' rows go from {reports} all the same, and do not come back.")
    if plan.is_partial:
        effects.warnings.append(f"More derived versions may go: a preview stops at {RECOMPUTATIONS.name}.")
    return effects


def _beneath_old_versions(targets: Sequence[Publication]) -> list[str]:
    """1.0.0 kept no restatements, so its later submissions cannot bring back the rows that they repeated."""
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
                f"with it. Publications {some(sequences)} were stored by 1.0.0, which did not keep the rows that they "
                "repeated unchanged. Load their files again to bring those back."
            )
    return warnings


def some(items: Sequence[object]) -> str:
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
        reports = some(sorted({version.report for version in effects.derived}))
        lines.append(f"Withdrawn too, and derived afresh: {count(len(effects.derived), 'version')} of {reports}.")
    if effects.deadlines:
        lines.append(f"No longer met: {some(effects.deadlines)}.")
    for reader in effects.readers:
        times = [calendar.iso(at.replace(microsecond=0)) for at in (reader.first, reader.last)]
        when = " to ".join(dict.fromkeys(times))
        lines.append(f"Read meanwhile: {reader.report} by {reader.actor}, {count(reader.reads, 'time')}, {when}.")
    return lines + [f"Warning: {warning}" for warning in effects.warnings]
