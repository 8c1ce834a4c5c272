import pytest

from tests import faults


@pytest.mark.slow
def test_one_fault_of_each_kind_loses_repeats_and_advances_nothing():
    assert faults.run(len(faults.KINDS), seed=1, pause=2).startswith("12 faults")
