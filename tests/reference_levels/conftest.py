from contextlib import contextmanager

import pytest

from publishing import derive
from reference_levels import daily
from tests.reference_levels.market import TODAY, quote, rates

TWO_IN_THE_MORNING = "2026-07-16T09:00Z"


@pytest.fixture(autouse=True, scope="module")
def only_what_is_tested(request):
    """Each report costs a submission a day, so a test module may name the ones it needs in DERIVED."""
    with pytest.MonkeyPatch.context() as patch:
        if wanted := getattr(request.module, "DERIVED", "").split():
            patch.setattr(derive, "DERIVATIONS", {slug: derive.DERIVATIONS[slug] for slug in wanted})
            patch.setattr(daily, "DAILY", [each for each in daily.DAILY if each.output.slug in wanted])
        yield


def price_gas():
    rates()
    quote(TODAY, 4.4321, 4.5679, morning=4.1371)


@pytest.fixture
def market(db, clock):
    """It is 02:00 today, and gas at NORTH costs $5.00 in real time and $4.6371 day-ahead. No resource is registered."""
    clock.set(TWO_IN_THE_MORNING)
    price_gas()


@pytest.fixture(scope="module")
def seeding_the_market(seeding):
    """This is `market` for a whole module. What is stored within it is derived once too."""

    @contextmanager
    def seed():
        with seeding(TWO_IN_THE_MORNING):
            price_gas()
            yield
            derive.catch_up()

    return seed
