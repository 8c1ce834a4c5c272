"""What is known of CAISO's own systems, kept apart from the declarations so that tests can hold one against the other.

Change these files only on outside evidence: a real download, the OASIS interface specification, the tariff or a
Business Practice Manual. Never write them from Gridpost's own output.
"""

import json
from pathlib import Path


def _read(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text())


# A queryname at some versions, with its markets, its data items and, where one has been seen, its CSV header.
QUERIES = _read("queries")
# The versions of each groupid.
GROUPS = _read("groups")
# Each report's section and tab, who may read it, and whether other reports are enough to work it out.
REPORTS = _read("reports")
# The manual's examples of Master File and reference level changes.
REQUEST_EXAMPLES = _read("request_examples")
# The publication duties of tariff Section 6.5 and the manuals.
OBLIGATIONS = _read("obligations")
# The inputs and recomputed figures of the worked examples in the BPM for Market Instruments.
EXAMPLES = _read("examples")
