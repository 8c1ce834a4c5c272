import subprocess
import sys

import pytest

from tests.live import ROOT


@pytest.mark.slow
def test_the_quick_benchmark_gets_the_same_answers_as_every_peer():
    done = subprocess.run([sys.executable, "-m", "benchmarks", "--quick"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Every answer agreed" in done.stdout
