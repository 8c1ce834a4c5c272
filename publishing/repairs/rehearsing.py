"""Playing a repair through in a transaction that is rolled back, to learn all that goes with it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import polars as pl

from publishing import derive, ledger
from publishing.declare.catalogue import REPORTS
from publishing.declare.ownership import ownerships_of
from publishing.models import Draft, Origin, Publication
from publishing.repairs import dependents
from publishing.repairs.cutting import Cut, Cuts, Version
from publishing.repairs.dependents import Batch, Candidates, Verdict
from publishing.staging import replay
from publishing.staging.history import History
from publishing.store import dictionary
from publishing.support.fields import numbers_in


@dataclass
class Plan:
    """What an operator asked for. A rehearsal fills in the rest."""

    targets: Sequence[Publication]
    rewritten: Collection[int] = ()
    """As for `replay.undo`."""
    derived: list[Publication] = field(default_factory=list)
    """The derived versions that go too."""
    drafts: list[Draft] = field(default_factory=list)
    """The derived drafts that may have drawn on any of them."""
    entries: list[Publication] = field(default_factory=list)
    """The rehearsal's ledger rows."""
    cuts: Sequence[Cut] = ()
    """Rows to take out of their publications, which the operator asked for too."""
    made: Cuts = field(default_factory=Cuts)
    """What those cuts came to."""
    kept: list[Publication] = field(default_factory=list)
    """The derived versions that read what goes, and stay because they cannot be derived again."""
    erased: list[Cut] = field(default_factory=list)
    """Private rows of those that go all the same."""
    is_partial: bool = False
    """A preview stopped checking derived versions at its limit."""

    @property
    def withdrawn(self) -> list[Publication]:
        return [entry.target for entry in self.entries if entry.target]


@dataclass
class Findings:
    """What computing again has shown. It holds from one rehearsal of a repair to the next."""

    verdicts: dict[Batch, Verdict] = field(default_factory=dict)
    compared: set[Batch] = field(default_factory=set)
    unaffected: set[tuple[Batch, object]] = field(default_factory=set)

    def spare_unaffected(self) -> bool:
        """Spare what differs for some other cause than the repair. Return whether there was any."""
        differing = {batch: verdict for batch, verdict in self.verdicts.items() if verdict.differing}
        found = {
            (batch, lane)
            for batch, verdict in differing.items()
            if batch not in self.compared
            for lane in dependents.unaffected(verdict)
        }
        self.compared.update(differing)
        self.unaffected |= found
        if found:
            # Whatever came after was computed as if those had gone.
            first = min(batch.published_at for batch, _ in found)
            self.verdicts = {b: v for b, v in self.verdicts.items() if b.published_at < first or not v.differing}
        return bool(found)


def version_of(publication: Publication) -> Version:
    return publication.lane, publication.position


class Rehearsal:
    """It goes through the candidates oldest first, so that each is computed from inputs that are already settled."""

    def __init__(self, plan: Plan, findings: Findings, reason: str, limit: int | None = None) -> None:
        self.plan, self.findings, self.reason, self.limit = plan, findings, reason, limit
        self.candidates: dict[Batch, Candidates] = {}
        plan.derived, plan.entries, plan.kept, plan.erased, plan.made = [], [], [], [], Cuts()

    def run(self) -> None:
        plan = self.plan
        self._withdraw(plan.targets, plan.cuts, plan.made)
        while self.candidates:
            batch = min(self.candidates, key=lambda batch: batch[:2])
            if batch not in self.findings.verdicts and len(self.findings.verdicts) == self.limit:
                plan.is_partial = True
                break
            self._settle(batch, self.candidates.pop(batch))
        plan.drafts = dependents.drafts_reading(plan.withdrawn)

    def _withdraw(self, targets: Sequence[Publication], cuts: Sequence[Cut], made: Cuts) -> None:
        for cut in cuts:
            made.make(cut)
        if not (targets or made.rewritten):
            return
        entries = replay.undo(
            list(dict.fromkeys([*targets, *made.releases])),
            reason=self.reason,
            submitter="",
            rewritten={*self.plan.rewritten, *made.rewritten},
            reassigned=made.reassigned,
        )
        ledger.append_provisionally(entries)
        self.plan.entries += entries
        withdrawn = [entry.target for entry in entries if entry.target]
        by_shape = defaultdict(list)
        for each in withdrawn:
            by_shape[dependents.shape_of(each)].append(each)
        for source in dependents.one_of_each(withdrawn):
            for candidates in self._add(list(dependents.versions_reading(source))):
                candidates.sources += by_shape[dependents.shape_of(source)]
        # A version that was only cut has come back with the rest of its rows.
        for version in targets:
            if version.origin == Origin.DERIVED and version.report in derive.DERIVATIONS:
                for candidates in self._add(list(dependents.versions_resting_on(version))):
                    candidates.undermined.add(version.lane)

    def _add(self, versions: Sequence[Publication]) -> list[Candidates]:
        batches = [dependents.batch_of(version) for version in versions]
        for batch, version in zip(batches, versions, strict=True):
            self.candidates.setdefault(batch, Candidates()).versions[version.pk] = version
        return [self.candidates[batch] for batch in set(batches)]

    def _settle(self, batch: Batch, candidates: Candidates) -> None:
        # Some may have been cut or withdrawn since they became candidates.
        standing = ledger.active_releases().filter(submission=batch.submission, report=batch.report)
        wanted = {version_of(version) for version in candidates.versions.values()}
        versions = [each for each in standing.filter(trade_date=batch.trade_date) if version_of(each) in wanted]
        if not versions:
            return
        verdict = self.findings.verdicts.get(batch)
        if verdict is None or set(map(version_of, verdict.versions)) != set(map(version_of, versions)):
            # A version is not wrong for lacking rows that have only now been reassigned to its owner.
            additions = bool(self.plan.targets or candidates.undermined)
            verdict = self.findings.verdicts[batch] = dependents.judge(versions, additions=additions)
        if not verdict.can_be_derived:
            self._keep(versions, candidates.sources)
            return
        # A lane that has itself been changed can be wrong even though its inputs have not.
        changed = candidates.undermined | {each.lane for each in versions if _is_just_reassigned(each)}
        lanes = {lane for lane in verdict.differing if lane in changed or (batch, lane) not in self.findings.unaffected}
        self._condemn([version for version in versions if version.lane in lanes])

    def _condemn(self, versions: list[Publication]) -> None:
        self.plan.derived += versions
        self._withdraw(versions, (), Cuts())

    def _keep(self, versions: list[Publication], sources: list[Publication]) -> None:
        """A version that cannot be derived again stays, except for rows that may show its owner a rival's data."""
        doomed, cuts = [], []
        for version in versions:
            series = _series_of_lost_names(version, sources)
            if series is None:
                doomed.append(version)
                continue
            self.plan.kept.append(version)
            if series:
                cuts.append(Cut(REPORTS[version.report], version.trade_date, dict.fromkeys(series)))
        self._condemn(doomed)
        self.plan.erased += cuts
        self._withdraw((), cuts, Cuts())


def _is_just_reassigned(version: Publication) -> bool:
    return version.sequence > ledger.PROVISIONAL and Publication.Flag.REASSIGNED in version.flags


def _series_of_lost_names(version: Publication, sources: Sequence[Publication]) -> list[int] | None:
    """Return a private version's series for the resources that its owner no longer has in some source.

    None means that its rows name no resource, and so any of them may have drawn on those.
    """
    series: list[int] = []
    owners = {right for right in version.owners if ":" in right}
    for source in sources:
        if not owners.intersection(source.owners) or not {source.report, version.report} <= REPORTS.keys():
            continue
        column = next((ownership.thing for ownership in ownerships_of(REPORTS[source.report])), None)
        lost = _lost_names(source, column)
        if not lost:
            continue
        names = dictionary.load(REPORTS[version.report]).names[numbers_in(version.series)]
        if column is None or column not in names:
            return None
        series += names.filter(pl.col(column).is_in(lost))["_series"].to_list()
    return series


def _lost_names(source: Publication, column: str | None) -> list[object]:
    report, numbers = REPORTS[source.report], numbers_in(source.series)
    written = dictionary.load(report).names[numbers]
    standing = History().rows(report, [source.trade_date], numbers)
    return sorted(set(written[column or "_series"]) - set(standing[column or "_series"]))
