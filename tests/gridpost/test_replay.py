import pytest
from django.core.management.base import CommandError

from gridpost import replay
from publishing.models import Publication
from tests.oasis.wire.support import load, single
from tests.support import prices, publish, run, stored

REQUEST = "SingleZip?queryname=PRC_LMP&version=1&resultformat=6&node=HUB"
REQUEST += "&startdatetime=20260715T07:00-0000&enddatetime=20260715T08:00-0000"
NAME = "20260715_20260715_PRC_LMP_DAM_20260716_05_00_00_v1.csv"
HEADER = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE_ID_XML,NODE_ID,NODE,MARKET_RUN_ID,"
    "LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,MW,GROUP\n"
)
LINE = (
    "2026-07-15T07:00:00-00:00,2026-07-15T08:00:00-00:00,2026-07-15,1,0,HUB,HUB,HUB,DAM,LMP,LMP_PRC,HUB,ALL,1,31.5,1\n"
)


@pytest.fixture
def folder(tmp_path, db, clock):
    (tmp_path / "downloads").mkdir()
    return tmp_path / "downloads"


def test_a_file_under_its_oasis_name_is_replayed_and_not_kept(folder):
    (folder / NAME).write_text(HEADER + LINE)
    assert "1 of 1 files came back the same" in run("replay", folder)
    assert not Publication.objects.exists()


def test_an_index_gives_the_requests_of_renamed_files(folder):
    (folder / "a.csv").write_text(HEADER + LINE)
    (folder / "b.csv").write_text(HEADER + LINE.replace("31.5", "40"))
    (folder / "index.tsv").write_text(f"file\trequest\na.csv\t{REQUEST}\nb.csv\t{REQUEST}\n")
    assert "2 of 2 files" in run("replay", folder)


def test_an_oasis_file_with_the_index_column_of_pandas_loads(public):
    load(f",{HEADER}0,{LINE}")
    assert stored("lmp-dam").select("node", "lmp").rows() == [("HUB", 31.5)]


def test_a_zip_of_xml_is_replayed(folder, public):
    publish("lmp-dam", prices())
    reply = single(public, "PRC_LMP", market_run_id="DAM", node="HUB", resultformat=5)
    (folder / reply.name).write_bytes(reply.content)
    assert replay.replay(folder / reply.name) == len(reply.rows)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "has no CSV, XML or zip file"),
        ({"index.tsv": "name\n"}, "needs the tab-separated columns"),
        ({"index.tsv": f"file\trequest\nabsent.csv\t{REQUEST}\n"}, "0 of 1 files"),
        ({"renamed.csv": HEADER + LINE}, "0 of 1 files"),
        ({NAME: HEADER + LINE.replace("31.5", "31.50")}, "0 of 1 files"),
        ({NAME: "not,oasis\n1,2\n"}, "0 of 1 files"),
    ],
)
def test_a_folder_that_does_not_come_back_fails(folder, files, message):
    for name, text in files.items():
        (folder / name).write_text(text)
    with pytest.raises(CommandError, match=message):
        run("replay", folder)


@pytest.mark.parametrize(
    ("served", "message"),
    [
        (HEADER.replace(",MW,", ",PRC,") + LINE, "the layout is"),
        (HEADER, "missing or changed"),
        (HEADER + LINE + LINE, "repeated"),
        (HEADER + LINE + LINE.replace("HUB", "OTHER"), "not asked for"),
        (HEADER + LINE + LINE.replace("T07", "T08"), "not asked for"),
    ],
)
def test_each_kind_of_difference_is_named(served, message):
    with pytest.raises(replay.Mismatch, match=message):
        replay.compare(replay.contents((HEADER + LINE).encode()), replay.contents(served.encode()), REQUEST)
