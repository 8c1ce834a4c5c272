import pytest

from publishing.support.faults import Refused
from tests.support import publish, stored

KEY = dict(interval_start="2026-07-15T07:00Z", market="DAM", node="HUB")
PARTS = dict(energy=40.0, congestion=5.5, loss=-1.2, ghg=-3.0)


@pytest.mark.parametrize("lmp", [41.3, 41.31, 41.29])
def test_a_price_within_a_cent_is_published(public, lmp):
    receipt = publish("lmp-dam", [KEY | PARTS | {"lmp": lmp}])
    assert (receipt.warnings, receipt.publications[0].flags) == ([], [])


def test_a_price_further_out_is_refused_with_its_line(public):
    with pytest.raises(Refused, match=r"^line 2: .*lmp 41\.32 is more than \$0\.01"):
        publish("lmp-dam", [KEY | PARTS, KEY | {"lmp": 41.32}])
    assert stored("lmp-dam").is_empty()


def test_the_check_is_on_the_row_as_it_would_stand(public):
    publish("lmp-dam", [KEY | PARTS | {"lmp": 41.3}])
    with pytest.raises(Refused, match="energy 50"):
        publish("lmp-dam", [KEY | {"energy": 50.0}], reason="Only half a correction")


def test_an_accepted_mismatch_is_recorded_in_the_ledger(public):
    publish("lmp-dam", [KEY | PARTS | {"lmp": 50.0}], accept_mismatch=True)
    assert public.get("/api/v1/publications/").json()["rows"][0]["flags"] == ["mismatch_accepted"]


def test_without_ghg_it_is_only_a_warning(public):
    receipt = publish("lmp-dam", [KEY | PARTS | {"lmp": 41.3, "ghg": None}])
    assert "has no ghg" in str(receipt.warnings[0])
    assert stored("lmp-dam")["lmp"].to_list() == [41.3]
