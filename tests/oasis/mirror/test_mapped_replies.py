from datetime import date

import pytest
from django.core.management import CommandError, call_command

from oasis.mirror import following
from oasis.tasks import follow_upstreams
from tests.oasis.mirror.strict_server import price
from tests.publishing.intake.saving import zipped
from tests.support import DAY, instant, stored

MAP = """
columns = { Begins = "interval_start", Place = "node", Dollars = "lmp" }
constants.market = "DAM"
"""
PRICES = "--report lmp-dam --market DAM"


@pytest.fixture
def foreign(oasis, tmp_path):
    """The server answers in a layout of its own. Gives the path of its map."""

    def answer(given):
        start = instant(given["startdatetime"].replace(":", ""))
        return 200, {}, zipped({"x.csv": f"Begins,Place,Dollars\n{start.isoformat()},A,{price('A', start)}\n"})

    oasis.answer = answer
    (tmp_path / "map.toml").write_text(MAP)
    return tmp_path / "map.toml"


def test_an_unknown_layout_gets_a_draft_and_is_copied_with_a_map(oasis, foreign, capsys):
    with pytest.raises(CommandError, match="Not everything was copied"):
        call_command("mirror", "--from", oasis.url, "--pause", "0", *PRICES.split(), "--date", str(DAY))
    assert '# "Begins" = "interval_start"' in capsys.readouterr().err

    oasis.mirror(f"{PRICES} --date {DAY} --map {foreign}")
    assert stored("lmp-dam", DAY).select("node", "lmp").rows() == [("A", price("A", instant("2026-07-15T07:00Z")))]


def test_following_keeps_its_own_copy_of_the_map(oasis, foreign, clock, monkeypatch):
    monkeypatch.setattr(following, "SWEEP_SECONDS", 600)
    oasis.mirror(f"{PRICES} --follow --map {foreign}")
    foreign.unlink()
    clock.set("2026-07-16T13:00-07:00")
    follow_upstreams()
    assert stored("lmp-dam", date(2026, 7, 17))["node"].to_list() == ["A"]


def test_a_map_is_for_one_report(oasis, foreign):
    with pytest.raises(CommandError, match="A map is for one report"):
        oasis.mirror(f"--report lmp-dam,lmp-rtd --date {DAY} --map {foreign}")
    assert oasis.asked == []
