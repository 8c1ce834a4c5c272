"""The worked examples of the BPM for Market Instruments, with the figures recomputed where it misprints or rounds."""

import pytest

from tests import facts
from tests.reference_levels.calculations.worked import check

# fmt: off
CLOSES = [
    dict(date=f"2012-03-{day:02}", henry_hub=close, basis=basis)
    for day, close, basis in [
        (1, 4.18, .66), (2, 4.17, .44), (5, 4.55, .51), (6, 4.92, .49), (7, 4.66, .42), (8, 4.98, .47), (9, 4.69, .65),
        (12, 4.71, .64), (13, 4.66, .56), (14, 4.61, .58), (15, 4.52, .65), (16, 4.25, .5), (19, 4.89, .68),
        (20, 4.86, .45), (21, 4.89, .65), (22, 4.64, .52), (23, 4.76, .56), (26, 4.08, .65), (27, 4.15, .65),
        (28, 4.66, .63), (29, 4.26, .69), (30, 4.17, .67),
    ]
]
GHG = dict(emission_rate=0.053165, ghg_price=15.34)
K4 = dict(emission_rate=0.053165, ghg_price=15.7)
O_FUEL = dict(commodity=3, transport=0.85, vom_en=2.8, gmc=0.4, emission_rate=0.053165, ghg_price=16.45)
GAS = dict(ihr=8000, commodity=4.5, transport=0.5, vom_en=2.8, gmc=0.5, multiplier=1.1)
OTHER = dict(incremental_cost=20, vom_en=2.8, gmc=0.5, multiplier=1.1)
F1 = dict(mw=[164, 298, 340, 480, 590], avg_heat_rate=[7643, 7485, 7643, 7000, 7485])
F2 = dict(mw=[25, 34, 40, 45, 47, 50, 68, 80, 90, 94], avg_heat_rate=[12100, 10700, 10300, 10200, 10200] * 2)
AT_COST = dict(gas_price=5, gmc=0.5, multiplier=1)
STARTS = [
    dict(cooling_minutes=cooling, start_minutes=minutes, fuel=fuel, aux_mwh=aux)
    for cooling, minutes, fuel, aux in [(0, 600, 1083, 20), (240, 1390, 1633, 40), (480, 1400, 2000, 60)]
]
REGISTERED = dict(pmin=20, gas_price=8.5, epi=85, gmc=0.5, segments=STARTS[:1])
PROXY = REGISTERED | dict(epi=80)
ALL_THREE, START_OM = dict(segments=STARTS), GHG | dict(vom_su=800.98)
MINIMUM = dict(pmin=20, heat_rate=14000, gas_price=8.5, vom_en=4, gmc=0.5)
MOVES = ["1>2", "1>3", "1>4", "2>3", "3>4"]
SMEC = dict(on_peak_hours=list(range(7, 23)), high_priced_day_smec=[
    161.07, 158.9, 158.34, 162.2, 183.78, 201.16, 227.28, 206.64, 154.49, 125.82, 108.48, 89.25,
    82.19, 77.21, 84.72, 129.38, 184.76, 204.89, 202.54, 191.83, 191.76, 185.7, 172.63, 156.58,
])


def hub(day_ahead, balance_of_month, *month_ahead, weight=1):
    return dict(weight=weight, day_ahead=day_ahead, balance_of_month=balance_of_month, month_ahead=month_ahead)


def plant(minutes, *stages, **prices):
    names = ("fuel", "vom_su", "pmin", "start_cost")
    configs = [dict(zip(names, stage, strict=False), aux_mwh=20, start_minutes=minutes) for stage in stages]
    return dict(transitions=MOVES, configs=configs, ghg_price=12, gmc=0.38, epi=1, **prices)


def gapped(whole):
    return whole | dict(configs=[whole["configs"][0], None, whole["configs"][2], None])


def moves(*bids):
    return dict(default_bid=dict(zip(MOVES, bids, strict=True)))


def sited(obligations, state, attaining=None):
    return dict(obligations=obligations, state=state, attaining_baa_area=attaining, baa_mostly_in_ca=False)


def raised(day_ahead, real_time):
    return dict(dam_hours_at_2000=day_ahead, rtm_hours_at_2000=real_time)


H_GAS = dict(gas_price=4, emission_rate=0.053963)
A = plant(20, (80, 250, 50), (160, 550, 100), (240, 1000, 150), (320, 1500, 200), **H_GAS)
B = plant(60, (1500, 11590, 200), (1550, 11590, 250), (2500, 23180, 400), (2550, 23180, 450), **H_GAS)
C = plant(60, (1500, 10000, 200, 1000), (2300, 20000, 250, 2000), (3400, 35000, 400, 3000), (4400, 42000, 450, 4000),
          emission_rate=0.0530752)

EXAMPLES = {
    "monthly_gas_price": {"C4-monthly-gas": (dict(closes=CLOSES, through="2012-03-09"), dict(price=5.112857))},
    "wholesale_epi": {"M3-wholesale-epi": (dict(closes=CLOSES, through="2012-03-28", transport=1.1), dict(epi=62.595))},
    "variable_cost_deb_segment": {
        "D5-ex1": (GAS, dict(price=47.63)),
        "D5-ex2": (GAS | GHG, dict(price=54.80685)),
        "D5-ex3": (GAS | GHG | dict(opportunity_cost=25), dict(price=79.80685)),
        "D5-ex4": (OTHER, dict(price=25.63)),
        "D5-ex5": (OTHER | GHG | dict(ihr=8000), dict(price=32.80685)),
        "D5-ex6": (OTHER | GHG | dict(ihr=8000, opportunity_cost=25), dict(price=57.80685)),
        "O6-deb": (O_FUEL | dict(ihr=9000, multiplier=1.1, opportunity_cost=21), dict(price=71.293186)),
    },
    "hydro_static_weight": {"D8-static-weight": (dict(pmax=100, firm_rights_mw=60), dict(weight=0.6))},
    "hydro_hub_blend": {"D8-hub-blend": (
        dict(additional_hubs=[hub(9, 11), hub(10, 10, weight=0.9), hub(12, 8, weight=0.4)]),
        dict(day_ahead=10.8, balance_of_month=11),
    )},
    "hydro_deb": {
        "D8-hydro-ex1": (
            dict(gas_price=1.5, gas_heat_rate=11.176, horizon_months=2, default_hub=hub(2, 5, 15, 3),
                 additional_hubs=[hub(4, 7, 20, 6)]),
            dict(gas_floor=18.4404, short_term=21, long_term=22, deb=22),
        ),
        "D8-hydro-ex2": (
            dict(gas_price=2, gas_heat_rate=11.176, horizon_months=1, default_hub=hub(2, 5, 30),
                 additional_hubs=[hub(4, 6, 20), hub(12, 8, 4, weight=0.5)]),
            dict(gas_floor=24.5872, short_term=42, long_term=22, deb=42),
        ),
    },
    "storage_deb": {"D9-storage": (
        dict(pmin=-10, pmax=10, min_energy=0, max_energy=40, efficiency=0.9, storage_variable_cost=30,
             cheapest_block_lmps=[20, 15, 10, 15, 20], rth_highest_lmp=60),
        dict(charge_hours=4.444444, discharge_hours=4, energy_cost=15.5, charging_price=66, discharging_price=66),
    )},
    "fmu_baseline": {
        "E2-fmu-baseline": (dict(mw=100, fixed_om_per_kw_year=20, capacity_factor=0.094), dict(adder=24.288351)),
    },
    "fmu_adder": {"E3-fmu-partial-ra": (dict(base_adder=24, ra_share=0.75), dict(adder=6))},
    "incremental_heat_rate": {
        "F-ex1-heat-rate": (F1, dict(adjusted=[7291.626866, 7643, 5438.428571, 9601.363636])),
        "F-ex2-heat-rate": (F2, dict(adjusted=[6811.111111, 8033.333333, 9400, 10200, 12100,
                                               6811.111111, 8033.333333, 9400, 10200])),
    },
    "variable_cost_deb_curve": {
        "F-ex1-curve": (F1 | AT_COST | dict(vom_en=2), dict(
            merged_from_to_price=[[164, 298, 38.958134], [298, 480, 40.715], [480, 590, 50.506818]])),
        "F-ex2-curve": (F2 | AT_COST | dict(vom_en=4), dict(merged_from_to_price=[
            [25, 34, 38.555556], [34, 40, 44.666667], [40, 45, 51.5], [45, 47, 55.5], [47, 94, 65]])),
    },
    "start_up": {
        "G-ex1-start-up": (REGISTERED, dict(cost=[10955.5], registered_cap=[16433.25])),
        "G-ex2-start-up": (REGISTERED | GHG, dict(registered_cap=[17758.112762])),
        "G-ex3-start-up": (REGISTERED | START_OM, dict(registered_cap=[18959.582762])),
        "G-ex7-start-up": (PROXY, dict(cost=[10855.5], default_bid=[13569.375])),
        "G-ex8-start-up": (PROXY | GHG, dict(default_bid=[14673.427302])),
        "G-ex9-start-up": (PROXY | START_OM, dict(default_bid=[15674.652302])),
        "G1-plain": (REGISTERED | ALL_THREE, dict(registered_cap=[16433.25, 25995.75, 33225])),
        "G1-ghg-vom": (REGISTERED | ALL_THREE | START_OM, dict(cost=[12639.721841, 19463.274946, 24582.0822])),
        "G3-plain": (PROXY | ALL_THREE, dict(default_bid=[13569.375, 21413.125, 27312.5])),
        "G3-ghg-vom": (PROXY | ALL_THREE | START_OM | dict(opportunity_cost=2000),
                       dict(default_bid=[17674.652302, 26079.093683, 32352.60275])),
    },
    "minimum_load": {
        "G-ex4-min-load": (MINIMUM, dict(cost=2470, registered_cap=3705)),
        "G-ex5-min-load": (MINIMUM | GHG, dict(registered_cap=4047.531462)),
        "G-ex6-min-load": (MINIMUM | GHG | dict(vom_ml=105.19), dict(registered_cap=4205.316462)),
        "G-ex10-min-load": (MINIMUM, dict(default_bid=3087.5)),
        "G-ex11-min-load": (MINIMUM | GHG, dict(default_bid=3372.942885)),
        "G4-min-load": (MINIMUM | GHG | dict(vom_ml=105.19, opportunity_cost=500), dict(default_bid=4004.430385)),
        "O2-min-load": (O_FUEL | dict(pmin=40, heat_rate=14000, vom_ml=680, opportunity_cost=310),
                        dict(cost=3453.75598, default_bid=4627.194975)),
    },
    "transition": {
        "H-unit-a": (A, moves(843.713933, 1874.927867, 2968.6418, 1031.213933, 1093.713933)),
        "H-unit-a-backfill": (gapped(A), moves(0, *[1874.927867] * 3, 0)),
        "H-unit-b": (B, moves(302.34725, 20344.445, 20646.79225, 20042.09775, 302.34725)),
        "H-unit-b-backfill": (gapped(B), moves(0, *[20344.445] * 3, 0)),
        "H-unit-c": (C, moves(14398.7774, 35310.1432, 46118.1462, 20911.3658, 10808.003)),
        "H-unit-c-backfill": (gapped(C), moves(0, *[35310.1432] * 3, 0)),
    },
    "ghg_start_up": {"K4-start-up": (K4 | dict(fuel=1083), dict(tonnes=57.577695, cost=903.969812))},
    "ghg_minimum_load": {"K4-min-load": (K4 | dict(heat_rate=7840, pmin=160), dict(per_hour=1047.035763))},
    "ghg_energy": {"K4-energy": (K4 | dict(ihr=[7292, 7643, 5438, 9601]),
                                 dict(monotonic=[6.086563, 6.379539, 6.379539, 8.013863]))},
    "ghg_area": {"K5-ghg-area": (
        dict(resources=dict(A=sited(["CA"], "CA"), B=sited(["CA", "WA"], "WA"), C=sited(["CA"], "AZ"),
                            D=sited(["CA", "WA"], None), E=sited(["CA"], "AZ", "CA"))),
        dict(area=dict(A="CA", B="WA", C=None, D=None, E="CA")),
    )},
    "default_vom_adder": {
        "L2-vom": (dict(rate_per_mw=5.2, pmax=[50]), dict(adder=[260])),
        "L3-vom-msg": (dict(rate_per_mw=5.2, pmax=[50, 100]), dict(adder=[260, 520])),
    },
    "shaping_factor": {"P2-shaping-factor": (SMEC, dict(avg_on_peak=152.93375, avg_off_peak=169.3325, factor=[
        .951205, .93839, .935083, .957879, 1.08532, 1.187959, 1.486134, 1.351173, 1.010176, .822709, .709327, .583586,
        .537422, .504859, .553965, .845987, 1.208105, 1.33973, 1.324364, 1.254334, 1.253876, 1.214251, 1.019474, .92469,
    ]))},
    "mibp": {"P2-mibp": (
        SMEC | dict(mid_c=dict(on_peak=934, off_peak=927), palo_verde=dict(on_peak=129, off_peak=139)),
        dict(mibp=[
            969.9442, 956.8767, 953.5045, 976.7489, 1106.7011, 1211.3614, 1526.8538, 1388.1955,
            1037.8548, 845.2514, 728.7623, 599.5763, 552.1476, 518.6923, 569.144, 869.1673,
            1241.2069, 1376.4391, 1360.6519, 1288.7027, 1288.2325, 1247.5218, 1039.5571, 942.906,
        ]),
    )},
    "bid_cap": {
        "P3-ex1": (dict(dam_mibp={"19": 1250}), raised([19], [19])),
        "P3-ex2": (dict(rtm_bid=dict.fromkeys(["17", "18", "19", "20"], 1400)), raised([], [17, 18, 19, 20])),
        "P3-ex3": (dict(dam_mibp={"17": 1250}, dam_bid={"14": 1100}, rtm_mibp={"18": 1300, "19": 1325},
                        rtm_bid={"19": 1500}), raised([14, 17], [14, 17, 18, 19])),
        "P3-ex4-before": (dict(dam_bid={"15": 1200}), raised([15], [15])),
        "P3-ex4-after": (dict(dam_bid={"15": 900}), raised([], [])),
    },
}
# fmt: on
CASES = {name: (calculation, *case) for calculation, cases in EXAMPLES.items() for name, case in cases.items()}


@pytest.mark.parametrize("name", CASES)
def test_a_worked_example_comes_out(name):
    check(*CASES[name], tolerance=0.0001)


def test_every_figure_of_the_transcribed_examples_comes_out():
    assert facts.EXAMPLES.keys() == CASES.keys()
    for example in facts.EXAMPLES.values():
        check(example["calculation"], example["given"], example["figures"], example["tolerance"])
