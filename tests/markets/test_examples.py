"""A process has one market, so each market's tests, in `inside/`, are run by a pytest of their own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live import ROOT

HERE = Path(__file__).parent
SUITES = {
    "example-europe": ["europe.py", "any_market.py"],
    "example-south": ["south.py", "any_market.py"],
    "tests/markets/everything": ["features.py"],
    "tests/markets/least": ["features.py"],
}


@pytest.mark.slow
@pytest.mark.parametrize("market", SUITES)
def test_a_market_passes_its_own_tests(market):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--tb=short", *(HERE / "inside" / name for name in SUITES[market])],
        env={**inherited, "GRIDPOST_MARKET": market, "POLARS_MAX_THREADS": "1"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
