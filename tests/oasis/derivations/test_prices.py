import pytest

from tests.oasis.derivations.market import give, minutes, shown

LAP = "DLAP_PGAE-APND"
QUARTERS, FIVES = minutes(*range(0, 60, 15)), minutes(*range(0, 60, 5))


def price(slug, starts, lmp, **terms):
    rows = [dict(interval_start=at, lmp=lmp, energy=lmp - 3, congestion=2, loss=1) for at in starts]
    give(slug, rows, node=LAP, **terms)


def an_hour(fmm, rtd, fives=FIVES):
    """Each market is its deviation in MWh over the hour, and its price."""
    give("load-resource-schedules", [dict(market="DAM", area="TAC_NORTH", schedule="Load", mw=1000)])
    give(
        "demand-forecast", [dict(interval_start=at) for at in QUARTERS], market="RTUC", area="PGE-TAC", mw=1000 + fmm[0]
    )
    give(
        "demand-forecast",
        [dict(interval_start=at) for at in FIVES],
        market="RTD",
        area="PGE-TAC",
        mw=1000 + fmm[0] + rtd[0],
    )
    price("lmp-fmm", QUARTERS, fmm[1])
    price("lmp-rtd", fives, rtd[1])


@pytest.mark.parametrize(
    ("fmm", "rtd", "lmp"),
    [
        pytest.param((100, 40), (50, 70), 50, id="both up"),
        pytest.param((100, 40), (-90, 20), 30.52632, id="above the highest price"),
        pytest.param((100, -40), (-90, -20), -30.52632, id="below the lowest price"),
        pytest.param((100, 30), (-20, 40), 27.5, id="opposed, yet between zero and the highest"),
        pytest.param((100, 40), (-100, 20), 30, id="weights cancel"),
        pytest.param((0, 40), (0, 20), 30, id="no deviation"),
    ],
)
def test_the_lap_price_is_weighted_by_deviation(public, fmm, rtd, lmp):
    an_hour(fmm, rtd)
    columns = ("node", "lmp", "energy", "congestion", "loss", "ghg")
    assert shown(public, "hourly-rtm-lap-prices", *columns) == [(LAP, lmp, round(lmp - 3, 5), 2, 1, None)]


def test_the_lap_price_waits_for_the_whole_hour_and_follows_corrections(public):
    an_hour((100, 40), (50, 70), FIVES[:-1])
    assert shown(public, "hourly-rtm-lap-prices", "lmp") == []
    price("lmp-rtd", FIVES[-1:], 70)
    assert shown(public, "hourly-rtm-lap-prices", "lmp") == [50]
    price("lmp-fmm", QUARTERS, 10, reason="bad input")
    assert shown(public, "hourly-rtm-lap-prices", "lmp") == [30]


@pytest.mark.parametrize(("shadow", "derived"), [(100, 70), (20, 5), (1000, 800)])
def test_the_flexible_ramp_derived_price(public, shadow, derived):
    give("flex-ramp-constraint-results", [dict(market="RTUC", up_shadow_price=shadow)])
    give("as-prices-fmm", [dict(as_region="AS_CAISO_EXP", as_type="SR", price=5)])
    for start, energy in zip(FIVES, (30, 40, 50), strict=False):
        price("lmp-rtd", [start], energy + 3)
    assert shown(public, "flex-ramp-derived-prices", "price") == [derived]
