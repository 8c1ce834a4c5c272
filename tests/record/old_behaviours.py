"""The faults of earlier releases, put back one at a time, so that the history machine can be seen to catch each."""

from dataclasses import replace

from gridpost.operations import backup
from publishing import calendar
from publishing.derive import backlog
from publishing.ledger import recovery
from publishing.repairs import dependents, withdrawal
from publishing.staging import Table, Terms, amendments, restatements, submit
from publishing.store import dictionary


def only_differences_are_kept(monkeypatch):
    monkeypatch.setattr(restatements, "keep", lambda *_: None)


def derived_versions_outlive_their_inputs(monkeypatch):
    monkeypatch.setattr(dependents, "versions_reading", lambda _: [])


def a_withdrawn_override_is_not_derived_afresh(monkeypatch):
    effects = backlog._effects

    def of_inputs_alone(derivation, changes, after):
        return effects(derivation, {**changes, derivation.output.slug: []}, after)

    monkeypatch.setattr(backlog, "_effects", of_inputs_alone)
    monkeypatch.setattr(backlog, "mark_stale", lambda *_: None)


def a_hand_in_ignores_waiting_drafts(monkeypatch):
    monkeypatch.setattr(amendments, "_groups", lambda *_: [])


def a_hold_covers_one_draft(monkeypatch):
    join = amendments.join_drafts

    def past_the_hold(slices, *arguments):
        holds = {part: part.hold for part in slices}
        joined = join(slices, *arguments)
        for part in joined:
            if not part.amends:
                part.is_on_hold, part.hold = False, holds[part]
        return joined

    monkeypatch.setattr(amendments, "join_drafts", past_the_hold)


def a_changed_set_time_overrides_the_submitters(monkeypatch):
    close = amendments.close_drafts

    def closing(held, drafts):
        for part in held:
            part.requested_at = calendar.BEGINNING
        close(held, drafts)

    monkeypatch.setattr(amendments, "close_drafts", closing)


def whatever_comes_out_differently_is_withdrawn(monkeypatch):
    """1.2.0 computed a version again from whatever was left of its inputs, and took any difference for a yes."""
    monkeypatch.setattr(dependents, "_has_pruned_inputs", lambda *_: False)
    monkeypatch.setattr(dependents, "unaffected", lambda _: set())


def reassigning_is_a_withdrawal_and_a_load(monkeypatch):
    repair = withdrawal.repair

    def withdraw_and_load(plan, **terms):
        loaded = [cut for cut in plan.cuts if cut.report.slug == "awards"]
        tables = [Table(cut.report, as_loaded(cut)) for cut in loaded]
        plan.cuts = [replace(cut, series=dict.fromkeys(cut.series)) for cut in loaded]
        entries = repair(plan, **terms)
        if tables:
            submit(tables, Terms(submitter="operator", reason="Moved"))
        return entries

    def as_loaded(cut):
        rows = cut.renumbered(cut.standing()).select("_series", "interval_start", *cut.report.measure_names)
        return dictionary.load(cut.report).name(rows).drop("_series")

    monkeypatch.setattr(withdrawal, "repair", withdraw_and_load)


def a_restore_counts_on_from_the_last_entry(monkeypatch):
    monkeypatch.setattr(backup, "PAST_EVERY_ANCHOR", "SELECT")
    monkeypatch.setattr(recovery, "NUMBERED", ())


OLD_BEHAVIOURS = {
    "W1": only_differences_are_kept,
    "W2": derived_versions_outlive_their_inputs,
    "W3": a_withdrawn_override_is_not_derived_afresh,
    "W4": whatever_comes_out_differently_is_withdrawn,
    "O3": reassigning_is_a_withdrawal_and_a_load,
    "R1": a_restore_counts_on_from_the_last_entry,
    "D1": a_hand_in_ignores_waiting_drafts,
    "D2-hold": a_hold_covers_one_draft,
    "D2-set-time": a_changed_set_time_overrides_the_submitters,
}
