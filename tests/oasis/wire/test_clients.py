"""Unmodified gridstatus and pycaiso, against a real server on loopback."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.live import installation
from tests.oasis.wire.clients import market
from tests.oasis.wire.clients.market import HUB, PLAIN_NODE

pytestmark = pytest.mark.slow
CLIENTS = Path(__file__).parent / "clients"
START = "2025-01-02T08:00:00Z"
FIRST_HOUR = dict(date="2025-01-02 00:00", end="2025-01-02 01:00")
DATES = dict(start="2025-01-02", end="2025-01-03")


def gridstatus(method, count, row, **options):
    return ("gridstatus", method, {"date": "2025-01-02", **options}), count, row


def dataset(name, count, row, **params):
    return gridstatus("get_oasis_dataset", count, row, dataset=name, params=params)


def pycaiso(method, count, row, **options):
    return ("pycaiso", method, options), count, row


def first(**cells):
    return {"Interval Start": START} | {name.replace("_", " "): value for name, value in cells.items()}


def lmp(energy, location=HUB):
    return first(Location=location, LMP=energy + 1.25, Energy=energy, Congestion=2, Loss=-0.75, GHG=0)


def load(mw):
    return first(TAC_Area_Name="PGE-TAC", Load_Forecast=mw)


def nomogram(price):
    return first(Location="A  _115_B _115", Constraint_Cause="Base Case", Price=price, Groups=[1])


def schedules(mw):
    return first(TAC_Name="Caiso_Totals", Generation=mw, Import=mw)


TIE = "MALIN_5_N101 MALIN500"
# Each call, how many rows it returns, and cells that exactly one of them has.
CASES = [
    gridstatus("get_lmp_day_ahead_hourly", 4, lmp(10, PLAIN_NODE)),
    gridstatus(
        "get_lmp_day_ahead_hourly",
        50,
        {"Interval Start": "2024-11-04T07:00:00Z", "Location": HUB, "Energy": 34},
        date="2024-11-03",
    ),
    gridstatus("get_lmp_real_time_15_min", 4, lmp(40), **FIRST_HOUR),
    gridstatus("get_lmp_real_time_5_min", 4, lmp(50), **FIRST_HOUR),
    gridstatus("get_lmp", 2, lmp(10), market="DAY_AHEAD_HOURLY"),
    gridstatus("get_lmp", 2, lmp(40), market="REAL_TIME_15_MIN", locations="ALL_AP_NODES", **FIRST_HOUR),
    gridstatus("get_lmp", 2, lmp(50, PLAIN_NODE), market="REAL_TIME_5_MIN", locations=[PLAIN_NODE]),
    gridstatus("get_lmp_hasp_15_min", 4, lmp(30), **FIRST_HOUR),
    gridstatus("get_lmp_scheduling_point_tie_day_ahead_hourly", 2, lmp(10, TIE)),
    gridstatus("get_lmp_scheduling_point_tie_real_time_15_min", 2, lmp(40, TIE), **FIRST_HOUR),
    gridstatus("get_lmp_scheduling_point_tie_real_time_5_min", 2, lmp(50, TIE), **FIRST_HOUR),
    gridstatus("get_load_forecast", 2, first(Load_Forecast=10)),
    gridstatus("get_load_forecast_day_ahead", 4, load(10)),
    gridstatus("get_load_forecast_two_day_ahead", 4, load(80)),
    gridstatus("get_load_forecast_seven_day_ahead", 4, load(90)),
    gridstatus("get_load_forecast_15_min", 4, load(40)),
    gridstatus("get_load_forecast_5_min", 4, load(50)),
    gridstatus("get_load_hourly", 4, first(TAC_Area_Name="PGE-TAC", Load=70)),
    gridstatus("get_renewables_hourly", 6, first(Location="CAISO", Solar=140, Wind=140)),
    gridstatus("get_renewables_forecast_dam", 6, first(Location="NP15", Solar_MW=10, Wind_MW=10)),
    gridstatus("get_renewables_forecast_hasp", 4, first(Location="NP15", Solar=30, Wind=30)),
    gridstatus("get_renewables_forecast_rtpd", 4, first(Location="NP15", Solar=40, Wind=40)),
    gridstatus("get_renewables_forecast_rtd", 4, first(Location="NP15", Solar=50, Wind=50)),
    gridstatus("get_as_prices", 2, first(Region="AS_CAISO", Market="DAM", Spinning_Reserves=10, Regulation_Up=10)),
    gridstatus("get_as_prices", 2, first(Market="HASP", Spinning_Reserves=30), market="HASP"),
    gridstatus("get_as_prices_real_time_15_min", 2, first(Spinning_Reserves=40, Regulation_Down=0), **FIRST_HOUR),
    gridstatus("get_as_procurement", 2, first() | {"Regulation Up Total (MW)": 11, "Regulation Up Total Cost": 7.5}),
    gridstatus("get_as_procurement", 2, first(Market="RTM") | {"Spinning Reserves Procured (MW)": 40}, market="RTM"),
    gridstatus("get_gas_prices", 48, first(Fuel_Region_Id="FRPGE1", Price=60)),
    gridstatus("get_gas_prices", 24, first(Fuel_Region_Id="FRSCE1", Price=60), fuel_region_id=["FRSCE1"]),
    gridstatus("get_ghg_allowance", 1, first(GHG_Allowance_Price=5)),
    gridstatus("get_nomogram_branch_shadow_prices_day_ahead_hourly", 2, nomogram(10)),
    gridstatus("get_nomogram_branch_shadow_prices_hasp_hourly", 2, nomogram(30)),
    gridstatus("get_nomogram_branch_shadow_price_forecast_15_min", 2, nomogram(40)),
    gridstatus("get_interval_nomogram_branch_shadow_prices_real_time_5_min", 2, nomogram(50)),
    gridstatus(
        "get_intertie_constraint_shadow_prices_real_time_5_min",
        2,
        first(TI_ID="MALIN500_ISL", TI_Direction="I", Shadow_Price=50),
    ),
    gridstatus("get_system_load_and_resource_schedules_day_ahead", 2, schedules(10)),
    gridstatus("get_system_load_and_resource_schedules_ruc", 2, schedules(20)),
    gridstatus("get_system_load_and_resource_schedules_hasp", 2, schedules(30)),
    gridstatus("get_system_load_and_resource_schedules_real_time_5_min", 2, schedules(50)),
    gridstatus("get_tie_flows_real_time", 2, first(Interface_ID="MALIN-CISO-PACW", Market="RTD", MW=-50)),
    gridstatus("get_tie_flows_real_time_15_min", 2, first(Market="RTPD", MW=-40)),
    (("gridstatus", "get_pnodes", {}), 1, {"Aggregate PNode ID": HUB, "PNode ID": PLAIN_NODE}),
    gridstatus("get_aggregated_generation_outages", 2, first(Publish_Time=START, Hydro=5, Aggregated=10)),
    gridstatus("get_ir_rc_prices", 2, first(Location=HUB, Product="IRU", MCP=11, Capacity=10, Loss=0.25)),
    gridstatus("get_ir_rc_requirements_awards_dam", 4, first(BAA="CISO", Type="Requirement", MW=11)),
    gridstatus("get_ir_rc_requirements_awards_2da", 4, first(Type="Award", MW=80)),
    gridstatus("get_ir_rc_requirements_awards_3da", 4, first(Type="Award", MW=85)),
    gridstatus("get_edam_wind_solar_forecast", 2, first(BAA="PACE", Solar=10, Wind=11)),
    gridstatus(
        "get_price_corrections",
        1,
        {"Hour Ending": 1, "Market": "DAM", "Correction Count": 1, "Correction Reason": "Software defect"},
        date="2025-01-06",
    ),
    dataset("transmission_interface_usage", 2, {"TI_ID": "MALIN500_ISL", "OPR_HR": 1, "MW": 10}),
    dataset("as_requirements", 4, {"XML_DATA_ITEM": "SP_REQ_MIN_MW", "OPR_HR": 2, "MW": 11}),
    dataset("excess_btm_production", 2, {"OPR_HR": 2, "VALUE": 6}),
    *(
        dataset("public_bids", 1, {"RESOURCEBID_SEQ": 222, "SCH_BID_Y1AXISDATA": price}, groupid=f"PUB_{name}_GRP")
        for name, price in (("DAM", 10), ("RTM", 60))
    ),
    *(
        dataset("schedule_by_tie", 2, {"TIE_NAME": "MALIN500", "MW": mw}, groupid=f"{name}_ENE_SCH_BY_TIE_GRP")
        for name, mw in (("DAM", 10), ("RUC", 20), ("RTPD", 40), ("RTD", 50))
    ),
    pycaiso("Node.get_lmps", 8, {"OPR_HR": 2, "LMP_TYPE": "LMP", "MW": 12.25}, node=HUB, **DATES),
    pycaiso("Node.get_lmps", 8, {"OPR_INTERVAL": 2, "LMP_TYPE": "MCE", "MW": 51}, node=HUB, market="RTM", **DATES),
    pycaiso("Node.get_lmps", 8, {"OPR_INTERVAL": 1, "LMP_TYPE": "MCE", "MW": 40}, node=HUB, market="RTPD", **DATES),
    pycaiso("Node.get_month_lmps", 100, {"OPR_HR": 25, "LMP_TYPE": "MCE", "MW": 12}, node=HUB, year=2024, month=11),
    pycaiso("get_lmps", 8, {"NODE": PLAIN_NODE, "OPR_HR": 1, "LMP_TYPE": "MCL", "MW": -0.75}, node=PLAIN_NODE, **DATES),
    pycaiso("Atlas.get_pnodes", 1, {"PNODE_ID": PLAIN_NODE, "MAX_CB_MW": 5}, **DATES),
    pycaiso(
        "SystemDemand.get_demand_forecast",
        24,
        {"TAC_AREA_NAME": "PGE-TAC", "EXECUTION_TYPE": "RTPD", "OPR_INTERVAL": 2, "MW": 41},
        **DATES,
    ),
    # Peaks of the forecast areas may be derived at any moment, so the count is left open.
    pycaiso(
        "SystemDemand.get_peak_demand_forecast", None, {"TAC_AREA_NAME": "VEA-TAC", "OPR_HR": 18, "LOAD_MW": 5}, **DATES
    ),
]
NO_DATA = {
    "NoDataFoundException": ("gridstatus", "get_lmp_day_ahead_hourly", {"date": "2023-06-01"}),
    "NoDataAvailableError": ("pycaiso", "get_lmps", {"node": "NOWHERE", **DATES}),
}


@pytest.fixture(scope="module")
def clients_python():
    """The clients' pins clash with ours. Their environment is kept between runs, until the pins change."""
    pins = CLIENTS / "requirements.txt"
    digest = hashlib.sha256(pins.read_bytes() + sys.version.encode()).hexdigest()[:12]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gridpost", f"oasis-clients-{digest}")
    if not (folder / "installed").exists():
        shutil.rmtree(folder, ignore_errors=True)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/python", "-m", "pip", "install", "-q", "--no-compile", "-r", pins], check=True)
        (folder / "installed").touch()
    return folder / "bin/python"


def seed(server):
    server.run("user", "add", "olive", "--operator")
    token = server.run("token", "olive").stdout.strip()

    def submit(slug, rows, **terms):
        form = {"report": slug, "file": SimpleUploadedFile("rows.csv", rows.write_csv().encode()), **terms}
        sent = encode_multipart(BOUNDARY, form)
        response = server.get("/api/v1/publications/", token, sent, {"Content-Type": MULTIPART_CONTENT})
        assert response.status < 300, (slug, response.read())

    for slug in market.CONTENT:
        submit(slug, market.table(slug))
    submit("lmp-dam", market.table("lmp-dam", market.LONG_DAY, intervals=None))
    mistaken = market.table("lmp-dam", market.DAY.replace(day=6)).head(1)
    submit("lmp-dam", mistaken)
    submit("lmp-dam", mistaken.with_columns(pl.col("lmp", "energy") + 1), reason="Software defect")


@pytest.fixture(scope="module")
def answers(clients_python):
    calls = {str(n): call for n, (call, _, _) in enumerate(CASES)} | NO_DATA
    with installation(GRIDPOST_ANONYMOUS_REQUESTS="0") as server:
        server.start()
        seed(server)
        command = [clients_python, "-I", CLIENTS / "driver.py", server.url]
        done = subprocess.run(command, input=json.dumps(calls), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(done.stdout)


@pytest.mark.parametrize("number", range(len(CASES)), ids=[f"{client}-{method}" for (client, method, _), *_ in CASES])
def test_a_client_returns_the_published_values(answers, number):
    (_, count, cells), answer = CASES[number], answers[str(number)]
    assert "rows" in answer, answer["traceback"]
    rows = [{name: row.get(name) for name in cells} for row in answer["rows"]]
    assert rows.count(cells) == 1, answer["rows"][:2]
    assert count in (len(rows), None)


@pytest.mark.parametrize("exception", NO_DATA)
def test_a_client_recognises_no_data(answers, exception):
    assert answers[exception].get("raised") == exception
