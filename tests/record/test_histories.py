"""HISTORIES, HISTORY_STEPS and HISTORY_SEED in the environment make a longer or a different run.

HISTORY_FAULT puts back one of the old behaviours, on which the run must fail.
"""

import os

import pytest

from tests.record.history import History
from tests.record.model import SCS
from tests.record.old_behaviours import OLD_BEHAVIOURS

HISTORIES = int(os.environ.get("HISTORIES", 16))
STEPS = int(os.environ.get("HISTORY_STEPS", 10))
SEED = int(os.environ.get("HISTORY_SEED", 100))


@pytest.fixture
def history(clock, monkeypatch, operator, public, caller):
    scs = {sc: caller(sc.lower(), submits=[f"sc:{sc}"]) for sc in SCS}
    return lambda seed, **start: History(seed, clock, operator, public, scs).begun(monkeypatch, **start)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_history_agrees_with_the_model(history, seed):
    with history(seed) as played:
        played.play(10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEED, SEED + HISTORIES))
def test_every_history_agrees_with_the_model(history, monkeypatch, seed):
    if fault := os.environ.get("HISTORY_FAULT"):
        OLD_BEHAVIOURS[fault](monkeypatch)
    with history(seed) as played:
        try:
            played.play(STEPS)
        finally:
            print(played.taken)


FIRST = {"X": {(0, "U1"): (1, 1), (1, "U1"): (2, 2)}, "Y": {(0, "U2"): (1, 1)}}
CHANGE = {"X": {(0, "U1"): (2, 2)}}


def load(lanes, minutes=0):
    return "load", dict(lanes=lanes, is_replacement=False, minutes=minutes)


def withdraw(name):
    return "withdraw", dict(name=name, is_whole=True)


# The note is 0.csv, and the first load is 1.csv.
SLIPS = {
    "W1": [load(FIRST | CHANGE), withdraw("1.csv")],
    "W2": [withdraw("1.csv")],
    "W3": [("override", dict(totals={0: 99})), load(CHANGE), withdraw("2.csv")],
    "W4": [("prune_the_awards", {}), ("withdraw_the_note", {})],
    "D1": [load(CHANGE, 90), load({"X": {(0, "U1"): (3, 3)}})],
    "D2-hold": [load(CHANGE, 90), ("act_on_a_draft", dict(action="hold")), load({"X": {(1, "U1"): (7, 7)}})],
    "D2-set-time": [
        ("set_release_time", dict(time="D-1 12:45")),
        load(CHANGE, 90),
        ("set_release_time", dict(time="")),
    ],
    "O3": [load({"Y": {(0, "U2"): (5, 5)}}, 90), ("move", dict(unit="U1", scs=SCS))],
    "R1": [
        load(FIRST | {"X": FIRST["X"] | {(0, "U1"): (1, 9)}}),
        ("restore", {}),
        load({"Y": {(0, "U2"): (7, 7)}}),
        withdraw("1.csv"),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", OLD_BEHAVIOURS)
def test_the_machine_catches_each_old_behaviour(history, monkeypatch, fault):
    def play():
        with history(0, lanes=FIRST, minutes=2) as played:
            for step, choices in SLIPS[fault]:
                played.take(step, **choices)

    play()
    OLD_BEHAVIOURS[fault](monkeypatch)
    with pytest.raises(AssertionError) as failure:
        play()
    assert failure.traceback[-1].name in ("check", "check_in_full", "move", "withdraw_the_note")
