"""Changing a definition once rows are stored, with the real commands."""

import pytest

from tests.live import installation
from tests.markets.inside.days import price_file, starts
from tests.markets.test_definition import SOUND

pytestmark = pytest.mark.slow

DEFINITION = SOUND.replace('reports = ["lmp-dam"]\n\n', 'reports = ["lmp-dam", "demand-forecast"]\n\n')
OWN = """
from publishing.declare import EVENT_DRIVEN, Grain, Report, number, register

MEASURES = (number("bought", "MW", "Bought."), number("sold", "MW", "Sold."))
register(Report(slug="volumes", title="Volumes", group="Prices", description="", grain=Grain.DAY, measures=MEASURES,
                obligations=EVENT_DRIVEN))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    (folder / "prices.csv").write_text(price_file(starts("2025-10-04T22:00Z", 15, 96), "DAM"))
    (folder / "volumes.csv").write_text("trade_date,bought,sold\n2025-10-05,1,2\n")
    with installation(GRIDPOST_MARKET=str(folder)) as made:

        def define(definition=DEFINITION, own=OWN):
            (folder / "market.toml").write_text(definition)
            (folder / "reports.py").write_text(own)

        made.define, made.folder = define, folder
        define()
        made.start("serve", "--role", "web")
        made.run("load", folder / "prices.csv", "--report", "lmp-dam")
        made.run("load", folder / "volumes.csv", "--report", "volumes")
        yield made


@pytest.fixture(autouse=True)
def as_it_was(site):
    yield
    site.define()


def test_start_up_and_the_check_name_each_change_that_would_misread_rows(site):
    swapped = OWN.replace("measures=MEASURES", "measures=MEASURES[::-1]")
    site.define(DEFINITION.replace("EUR", "CHF").replace("2025-10-01", "2025-11-01"), swapped)
    for command in (["market", "check"], ["verify"]):
        done = site.run(*command, check=False)
        assert done.returncode == 1
        currency, interval, columns = done.stderr.splitlines()
        assert currency.startswith(f"{site.folder}/market.toml: currency: The stored rows are in EUR.")
        assert "markets.DAM.interval: lmp-dam DAM has stored rows of 15m up to 2025-10-05" in interval
        assert columns.startswith(f"{site.folder}/reports.py: volumes: Its rows are stored")


def test_another_time_zone_is_refused(site):
    site.define(DEFINITION.replace("Europe/Berlin", "Europe/London"))
    assert "market.toml: time_zone: " in site.run("verify", check=False).stderr


def test_faults_of_the_catalogue_and_the_features_are_named_with_the_others(site):
    text = DEFINITION.replace('"demand-forecast"', '"demand-forcast", "lmp-rtd"').replace("EUR", "euro")
    site.define('features = ["bids", "oasis", "bid"]\n' + text.replace('markets = ["DAM"]', 'markets = ["IDA"]'))
    said = site.run("market", "check", check=False).stderr
    assert "Traceback" not in said
    for fault in (
        "currency: 'euro' is not",
        "reports: There is no shipped report called 'demand-forcast'. Did you mean 'demand-forecast'?",
        "reports: lmp-rtd needs [markets.RTD]",
        "obligations.prices.markets: There is no market called 'IDA'",
        'features: bids needs these reports: "master-file-resources"',
        "features: oasis needs the intervals of DAM to be 60m",
        "features: There is no feature called 'bid'",
    ):
        assert fault in said


def test_a_fault_in_the_markets_own_code_is_named_with_its_line(site):
    site.define(own=OWN.replace("Grain.DAY", "Grain.DAILY"))
    assert site.run("verify", check=False).stderr.startswith(f"{site.folder}/reports.py: line 5: AttributeError")


def test_a_report_that_is_left_out_keeps_its_rows(site):
    without = DEFINITION.replace('"lmp-dam", ', "").replace('["lmp-dam"]', '["demand-forecast"]')
    site.define(without)
    assert "no report" in site.run("timeline", "publications", "lmp-dam", check=False).stderr
    site.run("verify")
    site.define()
    site.run("verify")
    assert site.get("/api/v1/oasis/lmp-dam.csv").read().count(b"NORTH") == 96


def test_a_process_that_has_not_read_a_change_refuses_the_rows_that_it_bears_on(site):
    site.run("user", "add", "olive", "--operator")
    site.define(DEFINITION.replace('"15m" }', '"15m", 2025-12-01 = "5m" }'))
    token = site.run("token", "olive").stdout.split()[0]

    def post(first):
        data = price_file(starts(first, 15, 4), "DAM").encode()
        return site.get("/api/v1/publications/?report=lmp-dam", token, data, {"Content-Type": "text/csv"})

    assert post("2025-11-20T00:00Z").status == 201
    assert b"Restart it" in post("2025-12-20T00:00Z").read()
