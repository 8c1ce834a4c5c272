"""deploy/alerts.yaml, checked and played by Prometheus's own tool."""

import json
import re
import subprocess
from datetime import timedelta

import pytest
import yaml

from publishing.ledger import replica
from tests.live import ROOT

RULES = ROOT / "deploy" / "alerts.yaml"
NODE, OTHER_NODE = 'up{job="gridpost",instance="a"}', 'up{job="gridpost",instance="b"}'
ERRORS = 'gridpost_request_seconds_count{route="api-rows",status="500"}'
REFUSED = 'gridpost_refused_submissions_total{origin="api"}'
LATE, OVERDUE = 'gridpost_lateness_seconds{obligation="dam"}', 'gridpost_overdue_deadlines{obligation="dam"}'
RELEASES = 'gridpost_queue_age_seconds{queue="releases"}'
# A value for each minute. `0+60x20` starts at 0, and rises by 60 twenty times.
WELL = {
    NODE: "1x20",
    OTHER_NODE: "1x20",
    "gridpost_database_up": "1x20",
    'gridpost_queue_age_seconds{queue="work"}': "2x20",
    RELEASES: "2x20",
    "gridpost_release_delay_seconds": "0x20",
    "gridpost_undelivered_alerts": "0x20",
    REFUSED: "7x20",
    'gridpost_request_seconds_count{route="api-rows",status="200"}': "0+1000x20",
    ERRORS: "0+1x20",
    "gridpost_replica_up": "1x20",
    "gridpost_replica_lag_seconds": "1x20",
}
TROUBLES = [
    ({}, []),
    ({NODE: "0x20"}, ["NodeDown"]),
    ({NODE: "_", OTHER_NODE: "_"}, ["Down"]),
    ({"gridpost_database_up": "0x20"}, ["DatabaseDown"]),
    ({RELEASES: "0+60x20"}, ["QueueStopped"]),
    ({RELEASES: "_"}, ["QueueNeverRan"]),
    ({"gridpost_release_delay_seconds": "0+60x20"}, ["ReleaseDelayed"]),
    ({OVERDUE: "1x20", LATE: "0+60x20"}, ["DeadlineOverdue"]),
    ({LATE: "90x20"}, ["PublishedLate"]),
    ({"gridpost_undelivered_alerts": "1x20"}, ["EmailFailing"]),
    ({REFUSED: "7x15 8x5"}, ["SubmissionsRefused"]),
    ({ERRORS: "0+100x20"}, ["ServerErrors"]),
    ({"gridpost_replica_up": "0x20"}, ["ReplicaDown"]),
    ({"gridpost_replica_lag_seconds": "0+60x20"}, ["ReplicaBehind"]),
]


def rules():
    return yaml.safe_load(RULES.read_text())["groups"][0]["rules"]


def promtool(*arguments):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_each_trouble_fires_its_own_alert_and_no_other(tmp_path):
    def case(changes, firing):
        samples = [{"labels": f'{{alertname="Gridpost{name}"}}', "value": 1} for name in firing]
        asked = {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "20m"}
        series = [{"series": name, "values": values} for name, values in (WELL | changes).items()]
        return {"interval": "1m", "input_series": series, "promql_expr_test": [asked | {"exp_samples": samples}]}

    cases = tmp_path / "cases.yaml"
    cases.write_text(json.dumps({"rule_files": [str(RULES)], "tests": [case(*each) for each in TROUBLES]}))
    promtool("check", "rules", "--lint-fatal", RULES)
    promtool("test", "rules", cases)
    assert {f"Gridpost{name}" for _, firing in TROUBLES for name in firing} == {rule["alert"] for rule in rules()}


def test_the_rules_name_only_metrics_that_are_served(public, settings, monkeypatch):
    settings.DATABASE_REPLICA_URL = "postgresql:///never-asked"
    monkeypatch.setattr(replica, "lag", lambda: timedelta(0))
    public.get("/healthz")
    served = set(re.findall(r"gridpost_\w+", public.get("/metrics").text))
    assert {name for rule in rules() for name in re.findall(r"gridpost_\w+", rule["expr"])} <= served
