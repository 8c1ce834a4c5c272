"""A definition's faults, each named with its key."""

import re
import tomllib
from datetime import date

import pytest
from django.core.exceptions import ImproperlyConfigured
from hypothesis import given
from hypothesis import strategies as st

from publishing.market import loading
from publishing.market.definition import Definition, Entry, Market, Obligation, Peak, Run, Step
from tests.live import ROOT

SOUND = """
name = "Test Exchange"
time_zone = "Europe/Berlin"
currency = "EUR"
holidays = "DE-BY"
reports = ["lmp-dam"]

[markets.DAM]
interval = { 2015-01-01 = "60m", 2025-10-01 = "15m" }
closes = "D-1 12:00"

[obligations.prices]
title = "Prices"
reports = ["lmp-dam"]
markets = ["DAM"]
every = "day"
deadline = "D-1 13:00"
"""


def faults(folder, text):
    (folder / "market.toml").write_text(text)
    return {".".join(map(str, fault.key)): fault.cause for fault in loading.read(folder).faults}


def test_a_sound_definition_has_no_faults(tmp_path):
    assert faults(tmp_path, SOUND) == {}
    assert loading.read(tmp_path).markets["DAM"].interval == {date(2015, 1, 1): 60, date(2025, 10, 1): 15}


@pytest.mark.parametrize("name", loading.shipped_names())
def test_no_market_that_ships_has_a_fault(name):
    assert loading.read(loading.find(name)).faults == ()


@pytest.mark.parametrize(
    ("right", "wrong", "key", "cause"),
    [
        ('name = "Test Exchange"', "", "name", "required"),
        ('"Test Exchange"', r'"Two\nlines"', "name", "one line"),
        ("Europe/Berlin", "Europe/Berlim", "time_zone", "not a time zone"),
        ("Europe/Berlin", "Australia/Lord_Howe", "time_zone", "change by 0:30"),
        ('"EUR"', '"euro"', "currency", "three-letter"),
        ("DE-BY", "DE-XX", "holidays", "not a country or region"),
        ("DE-BY", "nowhere.py:rule", "holidays", "could not be called"),
        ("holidays =", "holiday =", "holiday", "no such key"),
        ('reports = ["lmp-dam"]\n\n', 'reports = "lmp-dam"\n\n', "reports", "a list"),
        ('"15m"', '"7m"', "markets.DAM.interval", "not one of the lengths"),
        ("2025-10-01", "October", "markets.DAM.interval", "not a date"),
        ("D-1 12:00", "noon", "markets.DAM.closes", "not a time"),
        ('closes = "D-1 12:00"', 'closes_with = "RTM"', "markets.DAM.closes_with", "no market with a close"),
        ("D-1 13:00", "D-1 25:00", "obligations.prices.deadline", "not a time"),
        ("D-1 13:00", "other+60", "obligations.prices.deadline", "no obligation"),
        ("D-1 13:00", "prices+60", "obligations.prices.deadline", "no obligation"),
        ('deadline = "D-1 13:00"', "", "obligations.prices.every", "needs a deadline"),
        ('"day"', '"daily"', "obligations.prices.every", "'day'"),
        ('title = "Prices"', "", "obligations.prices.title", "required"),
        ('every = "day"', 'hubs = ["A"]', "obligations.prices.hubs", "above the first table"),
        ('every = "day"', 'run = "X"', "obligations.prices.run", "names a market"),
        ("[markets.DAM]", "[peak]\nhours_ending = [20, 9]\n[markets.DAM]", "peak.hours_ending", "a first and a last"),
    ],
)
def test_a_fault_is_named_once_with_its_key(tmp_path, right, wrong, key, cause):
    assert right in SOUND
    found = faults(tmp_path, SOUND.replace(right, wrong))
    assert list(found) == [key]
    assert cause in found[key]


def test_every_fault_is_named_at_once(tmp_path):
    text = SOUND.replace("EUR", "€").replace("DE-BY", "XX").replace("15m", "16m").replace("13:00", "1pm")
    assert set(faults(tmp_path, text)) == {
        "currency",
        "holidays",
        "markets.DAM.interval",
        "obligations.prices.deadline",
    }


def test_a_file_that_is_not_toml_is_named_with_its_line(tmp_path):
    with pytest.raises(ImproperlyConfigured, match=r"market\.toml: .*line 4"):
        faults(tmp_path, SOUND.replace('"EUR"', "EUR"))


@given(st.data())
def test_any_value_under_any_key_gives_faults_and_never_a_crash(tmp_path, data):
    lines = SOUND.splitlines()
    for _ in range(3):
        place = data.draw(st.sampled_from([n for n, line in enumerate(lines) if " = " in line]))
        key = data.draw(
            st.sampled_from([lines[place].partition(" = ")[0], "steps", "runs", "again", "markets", "title"])
        )
        value = data.draw(
            st.sampled_from(["1", '""', '"x"', "[]", "[1]", '["x"]', "{}", "{a = 1}", "[{}]", "{A = {}}"])
        )
        lines[place] = f"{key} = {value}"
    try:
        tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError:
        return
    assert all(faults(tmp_path, "\n".join(lines)).values())


def test_the_manual_describes_every_key():
    described = set(re.findall(r"[a-z_]+", " ".join(re.findall("`[^`]+`", (ROOT / "docs/markets.md").read_text()))))
    keys = {key for table in (Definition, Entry, Market, Obligation, Peak, Run, Step) for key in table.model_fields}
    assert keys - described - {"folder", "faults"} == set()
