import pytest

from publishing import derive
from reference_levels import daily
from tests.reference_levels.market import TODAY, quote, rates


@pytest.fixture(autouse=True)
def only_what_is_tested(request, monkeypatch):
    """Each report costs a submission a day, so a test module may name the ones it needs in DERIVED."""
    if wanted := getattr(request.module, "DERIVED", "").split():
        monkeypatch.setattr(derive, "DERIVATIONS", {slug: derive.DERIVATIONS[slug] for slug in wanted})
        monkeypatch.setattr(daily, "DAILY", [each for each in daily.DAILY if each.output.slug in wanted])


@pytest.fixture
def market(db, clock):
    """It is 02:00 today, and gas at NORTH costs $5.00 in real time and $4.6371 day-ahead. No resource is registered."""
    clock.set("2026-07-16T09:00Z")
    rates()
    quote(TODAY, 4.4321, 4.5679, morning=4.1371)
