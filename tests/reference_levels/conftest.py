import pytest

from tests.reference_levels.market import TODAY, quote, rates


@pytest.fixture
def market(db, clock):
    """Today's gas at NORTH costs $5.00 in real time and $4.6371 day-ahead. No resource is registered yet."""
    rates()
    quote(TODAY, 4.4321, 4.5679, morning=4.1371)
