"""The maps that ship, each on a file with its market's header and made-up figures; and the ways to name a map."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from publishing import intake, market
from publishing.intake.maps import library
from publishing.intake.tasks import empty_inbox
from publishing.staging import Terms
from tests.live import ROOT
from tests.publishing.intake.saving import uploads, workbook
from tests.support import run, stored

NYISO = '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)","Marginal Cost Congestion ($/MWH"\n'
PJM = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
    "system_energy_price_da,total_lmp_da,congestion_price_da,marginal_loss_price_da,row_is_current,version_nbr\n"
    "11/2/2025 6:00:00 AM,11/2/2025 1:00:00 AM,1,A HUB,,,HUB,,30,99,68,1,FALSE,1\n"
    "11/2/2025 6:00:00 AM,11/2/2025 1:00:00 AM,1,A HUB,,,HUB,,30,33,2,1,TRUE,2\n"
    "11/2/2025 6:00:00 AM,11/2/2025 1:00:00 AM,2,MILL,138 KV,T1,LOAD,AE,30,35,4,1,TRUE,1\n"
)
MONTHLY = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\nSA1,2026/01/01 00:00:00,1400.5,-12.5,TRADE\n"
DISPATCH = """C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2026/01/05,10:00:09,0000000000000002,DISPATCHIS,0000000000000001
I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,RUNNO,INTERVENTION
D,DISPATCH,CASE_SOLUTION,2,"2026/01/05 10:05:00",1,1
I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,DISPATCHINTERVAL,INTERVENTION,RRP,EEP,ROP
D,DISPATCH,PRICE,5,"2026/01/05 10:05:00",1,SA1,20260105073,0,61.25,0,61.25
D,DISPATCH,PRICE,5,"2026/01/05 10:05:00",1,SA1,20260105073,1,40,0,40
I,DISPATCH,REGIONSUM,9,SETTLEMENTDATE,RUNNO,REGIONID,DISPATCHINTERVAL,INTERVENTION,TOTALDEMAND,AVAILABLELOAD
D,DISPATCH,REGIONSUM,9,"2026/01/05 10:05:00",1,SA1,20260105073,0,1500.25,300
C,"END OF REPORT",9
"""
ERCOT = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n11/02/2025,02:00,HB_A, 21.5,Y\n"
ERCOT_ROWS = ["11-02 07:00 DAM HB_A 21.5"]

# A row is its start in UTC, its keys, and the values that it has.
CASES = [
    (
        "entsoe-day-ahead-prices",
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|PL"\n'
        '"30.03.2025 02:00 - 30.03.2025 03:00","",""\n'
        '"26.10.2025 02:00 - 26.10.2025 03:00","1.50","EUR"\n'
        '"26.10.2025 02:00 - 26.10.2025 03:00","2.50","EUR"\n'
        '"26.10.2025 03:00 - 26.10.2025 04:00","-","EUR"\n',
        ["10-26 00:00 DAM BZN|PL 1.5", "10-26 01:00 DAM BZN|PL 2.5"],
    ),
    (
        "entsoe-day-ahead-prices",
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)",'
        '"Intraday Price (EUR/MWh)"\n'
        '"26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET)","BZN|AT","Sequence 1","1.50","",""\n'
        '"26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00","BZN|AT","Sequence 1","2.50","",""\n'
        '"26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)","BZN|AT","Sequence 2","9","",""\n',
        ["10-26 00:00 DAM BZN|AT 1.5", "10-26 01:00 DAM BZN|AT 2.5"],
    ),
    (
        "entsoe-load",
        '"Time (UTC)","Day-ahead Total Load Forecast [MW] - BZN|FR","Actual Total Load [MW] - BZN|FR"\n'
        '"05.01.2026 10:00 - 05.01.2026 11:00","700","710"\n"05.01.2026 11:00 - 05.01.2026 12:00","720","N/A"\n',
        ["01-05 10:00 ACTUAL BZN|FR 710", "01-05 10:00 DAM BZN|FR 700", "01-05 11:00 DAM BZN|FR 720"],
    ),
    (
        "entsoe-load",
        '"MTU (EET/EEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"\n'
        '"05/01/2026 10:00 - 05/01/2026 11:00","BZN|FI","710","n/e"\n',
        ["01-05 08:00 ACTUAL BZN|FI 710"],
    ),
    ("aemo-prices", MONTHLY, ["12-31 13:55 RTD SA1 -12.5"]),
    ("aemo-demand", MONTHLY, ["12-31 13:55 RTD SA1 1400.5"]),
    ("aemo-dispatch-prices", DISPATCH, ["01-05 00:00 RTD SA1 61.25"]),
    ("aemo-dispatch-demand", DISPATCH, ["01-05 00:00 RTD SA1 1500.25"]),
    (
        "nyiso-day-ahead-prices",
        NYISO + "11/02/2025 01:00,WEST,1,51,1,-20\n11/02/2025 01:00,WEST,1,31,1,0\n",
        ["11-02 05:00 DAM WEST 51 20 1", "11-02 06:00 DAM WEST 31 0 1"],
    ),
    (
        "nyiso-real-time-prices",
        NYISO + '"01/05/2026 00:05:00","WEST",1,30,1,2\n"01/05/2026 00:07:20","WEST",1,99,1,2\n',
        ["01-05 05:00 RTD WEST 30 -2 1"],
    ),
    (
        "nyiso-load",
        '"Time Stamp","Time Zone","Name","PTID","Load"\n"11/02/2025 01:00:00","EDT","WEST",1,5\n'
        '"11/02/2025 01:00:00","EST","WEST",1,6\n"11/02/2025 01:02:10","EST","WEST",1,7\n',
        ["11-02 05:00 RTD WEST 5", "11-02 06:00 RTD WEST 6"],
    ),
    (
        "nyiso-hourly-load",
        '"Time Stamp","Time Zone","Name","PTID","Integrated Load"\n"01/05/2026 00:00:00","EST","WEST",1,5\n',
        ["01-05 05:00 ACTUAL WEST 5"],
    ),
    (
        "nyiso-load-forecast",
        '"Time Stamp","Hud Vl","NYISO"\n"11/02/2025 01:00",1,2\n"11/02/2025 01:00",1,2\n',
        [f"11-02 0{hour}:00 DAM {area}" for hour in (5, 6) for area in ("HUD VL 1", "NYISO 2")],
    ),
    ("ercot-day-ahead-prices", ERCOT, ERCOT_ROWS),
    (
        "ercot-day-ahead-prices",
        workbook(
            [
                ["Delivery Date", "Hour Ending", "Repeated Hour Flag", "Settlement Point", "Settlement Point Price"],
                ["11/02/2025", "02:00", "Y", "HB_A", 21.5],
            ]
        ),
        ERCOT_ROWS,
    ),
    (
        "ercot-real-time-prices",
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice,"
        "DSTFlag\n03/08/2026,4,2,LZ_A,LZ,20.5,N\n03/08/2026,4,2,LZ_A,LZEW,20.6,N\n",
        ["03-08 08:15 FMM LZ_A 20.5"],
    ),
    (
        "ercot-sced-prices",
        "SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP\n11/02/2025 01:35:14,Y,HB_A,7\n",
        ["11-02 07:35 RTD HB_A 7"],
    ),
    (
        "ercot-load",
        "OperDay,HourEnding,FAR_WEST,TOTAL,DSTFlag\n01/05/2026,24:00,1,2,N\n",
        ["01-06 05:00 ACTUAL FAR_WEST 1", "01-06 05:00 ACTUAL TOTAL 2"],
    ),
    (
        "ercot-native-load",
        workbook([["Hour Ending", "FWEST"], *([f"11/02/2025 {t}", 1] for t in ("02:00", "02:00 DST", "24:00"))]),
        [f"{start} ACTUAL FAR_WEST 1" for start in ("11-02 06:00", "11-02 07:00", "11-03 05:00")],
    ),
    ("pjm-day-ahead-prices", PJM, ["11-02 06:00 DAM A HUB 33 30 2 1", "11-02 06:00 DAM MILL 138 KV T1 35 30 4 1"]),
    (
        "pjm-real-time-prices",
        '{"links": [{"rel": "self"}], "items": [{"datetime_beginning_utc": "2026-01-05T10:05:00", "pnode_name": "A",'
        '"total_lmp_rt": 33, "congestion_price_rt": 2, "marginal_loss_price_rt": 1}], "totalRows": 1}',
        ["01-05 10:05 RTD A 33 2 1"],
    ),
    (
        "pjm-load",
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified\n"
        "1/5/2026 5:00:00 PM,1/5/2026 12:00:00 PM,RFC,MIDATL,AE,AECO,900.125,True\n",
        ["01-05 17:00 ACTUAL AECO 900.125"],
    ),
    (
        "spp-day-ahead-prices",
        "Interval,GMTIntervalEnd,BAA,Settlement Location,Pnode,LMP,MLC,MCC,MEC\n"
        "01/05/2026 01:00:00,01/05/2026 07:00:00,SPP,A_HUB,A_H,33,1,2,30\n",
        ["01-05 06:00 DAM A_HUB 33 30 2 1"],
    ),
    (
        "spp-real-time-prices",
        "Interval,GMT Interval,Settlement Location Name,PNODE Name,LMP,MLC,MCC,MEC\n"
        "01/05/2026 00:05:00,01/05/2026 06:05:00,A_HUB,A_H,33,1,2,30\n",
        ["01-05 06:00 RTD A_HUB 33 30 2 1"],
    ),
    (
        "spp-load",
        "Interval,GMTIntervalEnd,MTLF,Averaged Actual\n01/05/2026 01:00:00,01/05/2026 07:00:00,300,310\n",
        ["01-05 06:00 ACTUAL SPP 310", "01-05 06:00 DAM SPP 300"],
    ),
    (
        "spp-load",
        "Interval,GMTIntervalEnd,MTLF,Averaged Actual,BAA\n01/05/2026 01:00:00,01/05/2026 07:00:00,30,,SWPW\n",
        ["01-05 06:00 DAM SWPW 30"],
    ),
    ("spp-area-load", "MarketHour, CSWS, EDE\n01/05/2026 07:00:00,400.5,\n", ["01-05 06:00 ACTUAL CSWS 400.5"]),
    (
        "isone-day-ahead-prices",
        '"C","Made-up report"\n"H","Date","Hour Ending","Location ID","Location Name","Location Type",'
        '"Locational Marginal Price","Energy Component","Congestion Component","Marginal Loss Component"\n'
        '"H","Date","HE","String","String","String","Number","Number","Number","Number"\n'
        '"D","11/02/2025","02","1",".H.A","HUB",33,30,2,1\n"D","11/02/2025","02X","1",".H.A","HUB",34,31,2,1\n'
        '"T","2 lines"\n',
        ["11-02 05:00 DAM .H.A 33 30 2 1", "11-02 06:00 DAM .H.A 34 31 2 1"],
    ),
    (
        "miso-day-ahead-prices",
        "Made-up report\n07/01/2026\n\n,,,Hours are EST\nNode,Type,Value,HE 1,HE 24\n"
        "A.HUB,Hub,LMP,33,34\nA.HUB,Hub,MCC,2,3\nA.HUB,Hub,MLC,1,1\n",
        ["07-01 05:00 DAM A.HUB 33 2 1", "07-02 04:00 DAM A.HUB 34 3 1"],
    ),
]


def shown(report):
    lines = []
    for row in stored(report.slug).iter_rows(named=True):
        values = [f"{row[name]:g}" for name in report.measure_names if row[name] is not None]
        lines.append(" ".join([f"{row['interval_start']:%m-%d %H:%M}", *map(row.get, report.key_names), *values]))
    return lines


def prices():
    return shown(intake.named_map("ercot-day-ahead-prices").report)


@pytest.mark.parametrize(("name", "data", "expected"), CASES, ids=[case[0] for case in CASES])
def test_a_shipped_map_stores_its_markets_file(db, clock, name, data, expected):
    column_map = intake.named_map(name)
    intake.load(uploads(data), Terms(submitter="test"), column_map=column_map)
    assert shown(column_map.report) == expected


def test_every_shipped_map_is_tested_listed_and_documented():
    page, listed = (ROOT / "docs" / "column-maps.md").read_text(), run("maps")
    assert {case[0] for case in CASES} == set(library.shipped_maps())
    for found in library.shipped_maps().values():
        assert f"`{found.name}`" in page
        assert found.title
        assert found.title in listed


@pytest.fixture
def folder(db, clock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text(ERCOT)
    return tmp_path


def test_the_command_takes_a_name_or_a_printed_copy(folder):
    with pytest.raises(CommandError, match=r"no map is called 'ercot-dayahead' \(the nearest: ercot-day-ahead-prices"):
        run("load", "f.csv", "--map", "ercot-dayahead")
    run("load", "f.csv", "--map", "ercot-day-ahead-prices")
    assert prices() == ERCOT_ROWS
    (folder / "copy").write_text(run("maps", "ercot-day-ahead-prices"))
    assert "unchanged" in run("load", "f.csv", "--map", "copy")


def test_the_api_lists_names_to_operators_and_takes_one(operator, acme, public):
    assert [who.get("/api/v1/maps/").status_code for who in (public, acme)] == [401, 403]
    assert "ercot-day-ahead-prices" in [found["name"] for found in operator.get("/api/v1/maps/").json()["maps"]]
    for name, status in (("nothing", 400), ("../caiso/market", 400), ("ercot-day-ahead-prices", 201)):
        form = {"file": SimpleUploadedFile("f.csv", ERCOT.encode()), "map": name}
        assert operator.post("/api/v1/publications/", form).status_code == status
    assert prices() == ERCOT_ROWS


def test_the_desk_offers_the_names(operator, client):
    def post(**fields):
        file = SimpleUploadedFile("f.csv", ERCOT.encode())
        return client.post(
            "/desk/upload/", {"file": file, "map_name": "ercot-day-ahead-prices", "publish": "", **fields}
        )

    client.force_login(operator.user, "django.contrib.auth.backends.ModelBackend")
    assert '<option value="ercot-day-ahead-prices">' in client.get("/desk/upload/").text
    assert "but not both" in post(map=SimpleUploadedFile("m.toml", b"report = 'lmp-dam'")).text
    assert post().status_code == 302
    assert prices() == ERCOT_ROWS


def test_a_drop_folder_may_have_a_maps_name(folder, settings):
    settings.HOME, settings.GRIDPOST_INBOX_QUIET_SECONDS = folder, 0
    (inbox := folder / "inbox/ercot-day-ahead-prices").mkdir(parents=True)
    (inbox / "a.csv").write_text(ERCOT)
    empty_inbox()
    assert prices() == ERCOT_ROWS
    assert "NP4-190-CD" in next(folder.glob("inbox-loaded/*/*/map.toml")).read_text()


def test_a_markets_own_map_comes_first_and_may_be_based_on_another(folder, monkeypatch):
    own = market.current().model_copy(update={"folder": folder})
    monkeypatch.setattr(market, "current", lambda: own)
    (maps := folder / "maps").mkdir()
    (maps / "ercot-day-ahead-prices.toml").write_text('based_on = "ercot-day-ahead-prices"\nscale.lmp = 2')
    (maps / "ours.toml").write_text('based_on = "ercot-day-ahead-prices"\ntime.zone = "America/New_York"')
    (maps / "loop.toml").write_text('based_on = "pool"')
    (maps / "pool.toml").write_text('based_on = "loop"')
    (maps / "broken.toml").write_text("title = ")

    assert run("maps").count("this market's own") == 5
    run("load", "f.csv", "--map", "ercot-day-ahead-prices")
    run("load", "f.csv", "--map", "ours")
    assert prices() == ["11-02 06:00 DAM HB_A 43", "11-02 07:00 DAM HB_A 43"]
    with pytest.raises(CommandError, match="is based on itself"):
        run("load", "f.csv", "--map", "loop")
