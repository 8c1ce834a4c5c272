"""Time a year's opportunity costs for a fleet, from the stored reports to the published adders, on one worker."""

import argparse
import os
import resource
import subprocess
import sys
import time
from collections import defaultdict
from datetime import UTC, date, datetime

import django
import numpy as np
import polars as pl
import time_machine

from tests.live import installation

RUN_AT, MONTH = datetime(2026, 12, 10, 20, tzinfo=UTC), date(2027, 1, 1)
LAST_YEAR = date(2026, 1, 1)
TARGET_SECONDS, TARGET_MEGABYTES = 600, 1000
KINDS = {
    "annual starts": [("START", "ANNUALLY", 150)],
    "annual run hours": [("RUNHOURS", "ANNUALLY", 900)],
    "nested starts": [("START", "ANNUALLY", 140), ("START", "MONTHLY", 20)],
    "annual energy": [("ENERGY", "ANNUALLY", 80_000)],
    "rolling starts and annual hours": [("START", "ROLL_12", 170), ("RUNHOURS", "ANNUALLY", 900)],
    "multi-stage annual starts": [("START", "ANNUALLY", 220)],
}
STAGES = {"1X1": (30, 70, 1), "2X1": (70, 140, 2)}


def kind_of(number: int) -> str:
    return list(KINDS)[number % len(KINDS)]


def name_of(number: int) -> str:
    return f"UNIT_{number:03}"


def prices(number: int, quarters: int) -> np.ndarray:
    """Simulated: a midday dip, an evening peak, a dear summer, good and bad days, and spikes."""
    chance, hours = np.random.default_rng(number), np.arange(quarters) / 4
    shape = 42 + 32 * np.exp(-(((hours % 24 - 19) / 2.5) ** 2)) - 24 * np.exp(-(((hours % 24 - 12) / 3) ** 2))
    season = 1 + 0.2 * np.cos((hours / 24 - 215) * 2 * np.pi / 365)
    days = chance.lognormal(0, 0.2, quarters // 96 + 1).repeat(96)[:quarters]
    spikes = (chance.random(quarters) < 0.004) * chance.uniform(100, 900, quarters)
    return (shape * season * days + chance.normal(0, 7, quarters) + spikes).round(2)


def registration(number: int) -> dict[str, list[dict[str, object]]]:
    keys = {"sc": f"SC_{number % 10}", "resource": name_of(number)}
    is_multi_stage = kind_of(number).startswith("multi-stage")
    stages = STAGES if is_multi_stage else {"": (30, 140, 1)}
    terms = {"resource_type": "GEN", "fuel_type": "GAS", "fuel_region": "REGION", "state": "CA", "power_hub": "HUB"}
    terms |= {"node": name_of(number), "use_limited": True, "ca_obligation": True, "ca_emission_rate": 0.053}
    terms |= {"pmin": 30, "pmax": 140, "min_on_minutes": 60 + 60 * (number % 4), "min_off_minutes": 120}
    year = {"configuration": "", "first_date": MONTH, "last_date": date(2027, 12, 31)}
    rows = defaultdict(list, {"master-file-resources": [terms]})
    for kind, granularity, amount in KINDS[kind_of(number)]:
        limit = {"use_limit_type": kind, "granularity": granularity, "limitation": amount}
        rows["master-file-use-limits"].append(year | limit)
    for name, (pmin, pmax, implied) in stages.items():
        stage = {"configuration": name}
        curve = ((pmin, 11_500), (pmax, 9_300 + 7 * number))
        rows["master-file-heat-rates"] += [stage | {"mw": mw, "heat_rate": rate} for mw, rate in curve]
        for cooling, fuel in ((0, 2), (240, 3), (720, 4)):
            rows["master-file-start-ups"].append(
                stage | {"cooling_minutes": cooling, "start_minutes": 30, "fuel": fuel * pmax}
            )
        if is_multi_stage:
            rows["master-file-configurations"].append(stage | {"pmin": pmin, "pmax": pmax, "implied_starts": implied})
            rows["master-file-transitions"] += [
                stage | {"to_configuration": other} for other in STAGES if other != name
            ]
    return {slug: [keys | row for row in found] for slug, found in rows.items()}


def load(count: int) -> None:
    from publishing import calendar, derive, ledger
    from publishing.declare.catalogue import REPORTS
    from publishing.models import Cursor
    from publishing.staging import Table, Terms, submit
    from reference_levels.simulated.fleet import table

    rows = defaultdict(list)
    for number in range(count):
        for slug, found in registration(number).items():
            rows[slug] += found
    rows["gas-transport-rates"] = [{"fuel_region": "REGION", "gas_hub": "GATE", "transport_rate": 0.6}]
    rows["grid-management-charges"] = [{"market_services": 0.15, "system_operations": 0.35}]
    days = [{"interval_start": calendar.at(day)} for day in calendar.dates(LAST_YEAR, RUN_AT.date() - calendar.DAY)]
    rows["fuel-prices"] = [day | {"market": "RTM", "fuel_region": "REGION", "price": 4.3} for day in days]
    rows["ghg-allowance-prices"] = [day | {"ghg_area": "CA", "price": 30} for day in days]
    for year, power in ((2026, 55), (2027, 53)):
        quotes = [days[-1] | {"vendor": "V", "delivery_month": date(year, month, 1)} for month in range(1, 13)]
        rows["vendor-power-futures"] += [quote | {"power_hub": "HUB", "price": power} for quote in quotes]
        rows["vendor-gas-forwards"] += [quote | {"gas_hub": "GATE", "price": 3.8} for quote in quotes]
    tables = [table(REPORTS[slug], LAST_YEAR, found) for slug, found in rows.items()]

    quarters = pl.datetime_range(calendar.at(LAST_YEAR), calendar.at(RUN_AT.date()), "15m", closed="left", eager=True)
    nodes = [
        pl.DataFrame({"interval_start": quarters, "market": "FMM", "node": name_of(n), "lmp": prices(n, len(quarters))})
        for n in range(count)
    ]
    submit([*tables, Table(REPORTS["lmp-fmm"], pl.concat(nodes))], Terms(submitter="benchmark"))
    # A running installation took in last year's prices long ago, so they are no backlog.
    Cursor.objects.bulk_create(Cursor(name=f"derive:{slug}", sequence=ledger.position()) for slug in derive.DERIVATIONS)


def measure(count: int, cpu_seconds: float) -> None:
    from publishing import derive, gate
    from publishing.declare.catalogue import REPORTS
    from publishing.declare.viewers import SYSTEM
    from reference_levels.models import OpportunityRun
    from reference_levels.opportunity import runs

    began, cpu_began, times = time.monotonic(), time.process_time(), defaultdict(list)
    for number in range(count):
        before = time.process_time()
        runs.work_on(name_of(number), MONTH)
        times[kind_of(number)].append(time.process_time() - before)
        run = OpportunityRun.objects.get(resource=name_of(number))
        answer = run.fault or [each["adder"] for each in run.answer["adders"]]
        print(f"{run.resource}, {kind_of(number)}: {times[kind_of(number)][-1]:.1f} s, {answer}", flush=True)
        if time.process_time() - cpu_began > cpu_seconds:
            break
    derive.catch_up(only=["monthly-opportunity-costs", "opportunity-cost-runs"])
    seconds, cpu = time.monotonic() - began, time.process_time() - cpu_began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    published = gate.read(SYSTEM, REPORTS["monthly-opportunity-costs"]).frame()["resource"].n_unique()

    for kind, found in times.items():
        print(f"{kind}: {len(found)} resources, mean {np.mean(found):.1f} s of CPU, longest {max(found):.1f} s")
    print(f"Tried {sum(map(len, times.values()))} of {count} resources, and published adders for {published}.")
    print(f"{seconds:.0f} s by the clock, {cpu:.0f} s of this process's CPU, and {megabytes:.0f} MB at most.")
    print(f"The target for 100 resources is {TARGET_SECONDS} s and {TARGET_MEGABYTES} MB.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.opportunity_costs", description=__doc__)
    parser.add_argument("--resources", type=int, default=100)
    parser.add_argument("--cpu-seconds", type=float, default=float("inf"), help="Take up no resource after this.")
    parser.add_argument("--only-load", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only_load:
        django.setup()
        with time_machine.travel(RUN_AT):
            load(options.resources)
        return
    environment = {"DJANGO_SETTINGS_MODULE": "gridpost.settings", "DATABASE_URL": "", "CELERY_BROKER_URL": ""}
    with installation(**environment) as server:
        os.environ.update(environment, GRIDPOST_HOME=str(server.home))
        django.setup()
        from gridpost.services import database

        with database.running():
            database.migrate()
            # Another process loads the inputs, so that its memory is not counted.
            loading = ["-m", "benchmarks.opportunity_costs", "--only-load", "--resources", str(options.resources)]
            subprocess.run([sys.executable, *loading], check=True)
            with time_machine.travel(RUN_AT.timestamp() + 3600):
                measure(options.resources, options.cpu_seconds)


if __name__ == "__main__":
    main()
