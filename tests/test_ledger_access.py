import re

from publishing.compat import PACKAGES
from tests.live import ROOT

# Everything else asks the gate, which applies the viewer's rights and audits what it shows.
MAY_QUERY_THE_LEDGER = (
    "publishing/ledger/",
    "publishing/gate/",
    "publishing/migrations/",
    "publishing/models/",
    "publishing/staging/",  # compares with every owner's rows, and appends
    "publishing/repairs/",
    "publishing/derive/",  # follows every publication, and shows none
    "publishing/tracking/",  # follows every publication, and names owners only to those who may know
    "gridpost/released/ledger.py",
    "gridpost/operations/backup.py",
    "gridpost/operations/verify.py",  # checks the ledger itself
)
DIRECT_QUERY = re.compile(
    r"(Publication|Bundle|Share)\._?(objects|default_manager)|active_releases\(|publishing_(publication|entry|share)\b"
)


def test_only_the_listed_modules_query_the_ledger():
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    querying = [str(path.relative_to(ROOT)) for path in sources if DIRECT_QUERY.search(path.read_text())]

    assert "publishing/ledger/__init__.py" in querying
    assert [path for path in querying if not path.startswith(MAY_QUERY_THE_LEDGER)] == []
