"""Where the source material lies beside the checkout, the examples of change requests still agree with it."""

import json

from tests import facts
from tests.support import SHARED, needs_shared

CALCULATIONS = {
    *("minimum_load_threshold", "minimum_load_change_request", "deb_threshold"),
    *("same_day_gas_update", "actual_fuel_cost"),
}


def examples():
    levels = json.loads((SHARED / "reference-levels" / "examples.json").read_text())
    found = {
        example["id"]: dict(given=example["inputs"], figures=example["recomputed"])
        for example in levels
        if example["calculation"] in CALCULATIONS
    }
    for example in json.loads((SHARED / "participants" / "examples.json").read_text())["examples"]:
        if example["system"] in ("master_file", "reference_levels"):
            found[example["id"]] = dict(given=example["inputs"], figures=example["expected"])
    return found


@needs_shared
def test_the_examples_agree_with_their_source():
    assert examples() == facts.REQUEST_EXAMPLES
