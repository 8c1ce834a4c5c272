"""Where the source material lies beside the checkout, the facts still agree with it."""

import csv
import json
import re

import pytest

from tests import facts
from tests.support import SHARED, needs_shared

# Bid validation, cost recovery, and a method that the manual has replaced.
NOT_OURS = {
    *("minimum_load_threshold", "minimum_load_change_request", "deb_threshold", "same_day_gas_update"),
    *("storage_bid_limit", "rdrr_rescale", "actual_fuel_cost", "mibp_superseded"),
}


def table(name, **options):
    with (SHARED / name).open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", **options))


def split(text):
    return text.split(",") if text else []


def queries():
    found = []
    for row in table("oasis/queries.tsv", quoting=csv.QUOTE_NONE):
        markets = re.search(r"market_run_id=([\w|]+)", row["parameters"])
        found.append(
            dict(
                name=row["queryname"],
                versions=list(map(int, split(row["versions"]))),
                markets=markets[1].split("|") if markets else [],
                group_only=row["parameters"].startswith("GroupZip only"),
                items=split(row["data_items"]),
                header=row["csv_header"],
            )
        )
    return found


def groups():
    found = {}
    for row in table("oasis/groups.tsv", quoting=csv.QUOTE_NONE):
        found.setdefault(row["groupid"], []).extend(map(int, split(row["versions"])))
    return found


def reports():
    return {
        row["slug"]: dict(
            section=section, tab=row["group"], audiences=split(row["audience"]), derivable=bool(row["derivable_from"])
        )
        for section in ("oasis", "cmri")
        for row in table(f"reports/{section}.tsv")
    }


def obligations():
    source = (SHARED / "timeline.md").read_text().partition("## Readings")[0]
    return sorted(set(re.findall(r"^\|([a-z][a-z0-9-]+)\|", source, re.MULTILINE)) - {"id"})


def examples():
    return {
        example["id"]: dict(
            calculation=example["calculation"],
            given=example["inputs"],
            # An import's bid limit is a matter of bid validation too.
            figures={name: value for name, value in example["recomputed"].items() if "import_limit" not in name},
            tolerance=example["tolerance"],
        )
        for example in json.loads((SHARED / "reference-levels" / "examples.json").read_text())
        if example["calculation"] not in NOT_OURS
    }


@needs_shared
@pytest.mark.parametrize("source", [queries, groups, reports, obligations, examples])
def test_the_facts_agree_with_their_source(source):
    assert getattr(facts, source.__name__.upper()) == source()
