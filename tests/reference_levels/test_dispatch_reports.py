import pytest

from publishing import calendar
from publishing.support.faults import Refused
from tests.reference_levels.market import YESTERDAY, alerts, give, published, register
from tests.support import publish

pytestmark = pytest.mark.usefixtures("db", "clock")
DERIVED = "minimum-load-eligibility"
KEYS = dict(sc="ACME", resource="ACME_1")
INSTRUCTION = KEYS | dict(dot=100, scheduled_mw=80, spin=5, non_spin=5, load_following=5)


def test_a_target_is_broken_down_and_follows_a_correction():
    give("dispatch-instructions", INSTRUCTION, day=YESTERDAY)
    assert published("dispatch-instructions", YESTERDAY, "supplemental", "market_energy") == [(20, 5)]
    give("dispatch-instructions", KEYS | dict(dot=100.1), day=YESTERDAY, reason="Telemetry")
    assert published("dispatch-instructions", YESTERDAY, "supplemental", "market_energy") == [(20.1, 5.1)]


def test_parts_that_do_not_add_up_are_refused():
    with pytest.raises(Refused, match="supplemental 35"):
        give("dispatch-instructions", INSTRUCTION | dict(supplemental=35), day=YESTERDAY)


def metered(*readings, **terms):
    starts = calendar.starts(YESTERDAY, calendar.Grain.FIVE_MINUTES)
    rows = [
        KEYS | dict(interval_start=s, meter=mwh, commitment="ISO") for s, mwh in zip(starts, readings, strict=False)
    ]
    publish("metered-commitments", [row | terms for row in rows])


def outcome(*columns):
    return published("minimum-load-eligibility", YESTERDAY, *columns)


def test_a_unit_is_on_down_to_the_edge_of_the_band():
    register(pmin=120, pmax=400)
    give("minimum-load-bids", KEYS | dict(min_load_cost=1200), day=YESTERDAY)
    metered(9.0, 8.9)
    assert outcome("tolerance_band", "eligible", "cost") == [(1, True, 100), (1, False, 0)]


def test_a_meter_at_zero_is_off_however_wide_the_band():
    register(pmin=4, pmax=50)
    metered(0.0, 0.01)
    assert outcome("on", "cost") == [(False, 0), (True, None)]


@pytest.mark.parametrize("commitment", ["SELF", "RMR", "TEST"])
def test_only_an_iso_commitment_is_eligible(commitment):
    register()
    metered(9.0, commitment=commitment)
    assert outcome("on", "eligible") == [(True, False)]


def test_a_multi_stage_plant_is_paid_the_lower_of_its_metered_and_committed_costs():
    register(pmin=100, pmax=400)
    stages = [("C1", 100, 2400), ("NOT_BID", 140, None), ("C2", 200, 4800), ("C3", 300, 7200)]
    give("master-file-configurations", *(KEYS | dict(configuration=c, pmin=mw, pmax=mw + 100) for c, mw, _ in stages))
    bids = [KEYS | dict(configuration=name, min_load_cost=cost) for name, _, cost in stages if cost]
    give("minimum-load-bids", *bids, day=YESTERDAY)
    metered(*(mw / 12 for mw in (80, 150, 190, 320)), committed_configuration="C2")
    assert outcome("metered_configuration", "cost") == [(None, 0), ("C1", 200), ("C2", 400), ("C3", 400)]


def settled(*cases):
    """Each case is an interval: its MW, and its day-ahead, RUC and real-time commitments, such as "ISO C1"."""
    columns = [("ifm_commitment", "ifm_configuration"), ("ruc_commitment", "ruc_configuration")]
    columns += [("commitment", "committed_configuration")]
    rows = []
    for start, (mw, *commitments) in zip(calendar.starts(YESTERDAY, calendar.Grain.FIVE_MINUTES), cases, strict=False):
        rows.append(KEYS | dict(interval_start=start, meter=mw / 12))
        for names, commitment in zip(columns, commitments, strict=True):
            rows[-1] |= dict(zip(names, commitment.split(), strict=False))
    publish("metered-commitments", rows)
    return outcome("commitment_period", "ifm_cost", "ruc_cost", "rtm_cost", "cost")


def test_each_commitment_is_tested_apart_and_an_interval_is_paid_once():
    register()
    give("minimum-load-bids", KEYS | dict(min_load_cost=2400, da_min_load_cost=1200), day=YESTERDAY)
    nothing = (None, 0, 0, 0, 0)
    cases = {
        (60, "ISO", "ISO", "ISO"): ("IFM", 100, 0, 0, 100),
        (60, "ISO", "", "SELF"): ("IFM", 100, 0, 0, 100),
        (10, "ISO", "", ""): ("IFM", 0, 0, 0, 0),
        (60, "", "ISO", "ISO"): ("RUC", 0, 100, 0, 100),
        (60, "", "", "ISO"): ("RTM", 0, 0, 200, 200),
        (60, "SELF", "ISO", "ISO"): nothing,
        (60, "SELF", "", "ISO"): nothing,
        (60, "RMR", "", "ISO"): nothing,
        (60, "", "RMR", "ISO"): nothing,
    }
    assert settled(*cases) == list(cases.values())


def test_a_later_commitment_counts_if_it_moves_a_multi_stage_plant():
    register(pmin=100, pmax=400)
    stages = [("C1", 100, 1200, 1320), ("C2", 200, 2400, 2640), ("C3", 300, None, 3960)]
    give("master-file-configurations", *(KEYS | dict(configuration=c, pmin=mw, pmax=mw + 100) for c, mw, *_ in stages))
    bids = [KEYS | dict(configuration=c, da_min_load_cost=da, min_load_cost=rt) for c, _, da, rt in stages]
    give("minimum-load-bids", *bids, day=YESTERDAY)
    cases = {
        (200, "ISO C1", "", "ISO C2"): ("RTM", 100, 0, 120, 220),
        (100, "ISO C2", "", "ISO C1"): ("RTM", 100, 0, 10, 110),
        (200, "ISO C2", "", "ISO C1"): ("RTM", 200, 0, -90, 110),
        (200, "ISO C2", "", "ISO C2"): ("IFM", 200, 0, 0, 200),
        (300, "ISO C2", "", "SELF C3"): ("IFM", 200, 0, 0, 200),
        (200, "ISO C1", "ISO C2", "ISO C2"): ("RUC", 0, 200, 0, 200),
        (300, "", "ISO C2", "ISO C3"): ("RTM", 0, 0, 330, 330),
        (200, "SELF C2", "", "ISO C2"): ("RTM", 0, 0, 220, 220),
        (200, "RMR C1", "", "ISO C2"): (None, 0, 0, 0, 0),
    }
    assert settled(*cases) == list(cases.values())


def test_readings_of_an_unregistered_resource_are_reported():
    metered(9.0)
    assert outcome("on") == []
    assert "ACME_1: not published" in alerts()[0]
