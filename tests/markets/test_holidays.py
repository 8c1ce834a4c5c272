"""The record of holidays, through an upgrade of the package that knows them."""

from datetime import date

import pytest

from publishing import calendar, market
from publishing.market import holidays as sources
from publishing.timeline import holidays
from tests.support import prices, publish

PAST, SOON, LATER = date(2026, 7, 1), date(2026, 7, 28), date(2026, 10, 1)
LABOUR_DAY = date(2026, 5, 1)


@pytest.fixture
def start_up(db, clock, monkeypatch):
    def start(region):
        definition = market.loading.default().model_copy(update={"holidays": region})
        monkeypatch.setattr(market, "current", lambda: definition)
        holidays.record()

    yield start
    holidays.recorded.cache_clear()


def test_an_upgrade_changes_only_holidays_that_no_past_deadline_counts(start_up, monkeypatch):
    start_up("DE")
    publish("lmp-dam", prices())
    monkeypatch.setattr(holidays, "version", lambda name: "99")
    monkeypatch.setattr(sources, "of_region", lambda source, years: {PAST, SOON, LATER})
    start_up("DE")
    assert [calendar.is_business_day(day) for day in (LABOUR_DAY, PAST, SOON, LATER)] == [False, True, True, False]


@pytest.mark.parametrize("has_rows", [False, True])
def test_another_region_applies_from_tomorrow_once_rows_are_stored(start_up, has_rows):
    start_up("DE")
    if has_rows:
        publish("lmp-dam", prices())
    start_up("DE-BY")
    assert calendar.is_business_day(date(2026, 1, 6)) == has_rows
    assert not calendar.is_business_day(date(2027, 1, 6))
