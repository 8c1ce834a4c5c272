"""The faults of 1.0.0, put back one at a time, so that the history machine can be seen to catch each."""

from publishing import calendar
from publishing.derive import backlog
from publishing.repairs import withdrawal
from publishing.staging import amendments, restatements


def only_differences_are_kept(monkeypatch):
    monkeypatch.setattr(restatements, "keep", lambda *_: None)


def derived_versions_outlive_their_inputs(monkeypatch):
    monkeypatch.setattr(withdrawal._Trace, "_suspect_output", lambda *_: None)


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


OLD_BEHAVIOURS = {
    "W1": only_differences_are_kept,
    "W2": derived_versions_outlive_their_inputs,
    "W3": a_withdrawn_override_is_not_derived_afresh,
    "D1": a_hand_in_ignores_waiting_drafts,
    "D2-hold": a_hold_covers_one_draft,
    "D2-set-time": a_changed_set_time_overrides_the_submitters,
}
