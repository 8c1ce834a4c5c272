import gzip
import io
import json
import re
import tomllib
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from publishing import calendar, intake
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.intake import limits, native
from publishing.intake.maps.draft import draft
from publishing.intake.tasks import empty_inbox
from publishing.staging import Terms
from publishing.support.faults import Refused
from tests.live import ROOT
from tests.publishing.intake.saving import CLEAN, uploads, workbook
from tests.support import DAY, instant, run, stored

PAGE = (ROOT / "docs" / "column-maps.md").read_text()
AUTUMN, SPRING = date(2025, 11, 2), date(2026, 3, 8)
HOUR = timedelta(hours=1)


def section(title):
    return PAGE.partition(f"## {title}\n")[2].partition("\n## ")[0]


def example(title):
    return dict(re.findall(r"```(\w+)\n(.*?)```", section(title), re.DOTALL))


WIDE, LONG = example("A wide file"), example("A long file")


def price_map(columns, rest='time.zone = "America/Chicago"', market="DAM", report="lmp-dam"):
    return f'report = "{report}"\nconstants = {{market = "{market}", node = "HUB"}}\ncolumns = {{{columns}}}\n{rest}'


def tables(data, toml):
    return intake.read(uploads(data), column_map=intake.parse_map(toml, "m.toml"))


def mapped(data, toml):
    return pl.concat(table.rows.drop("_line") for table in tables(data, toml))


def starts(data, toml):
    return mapped(data, toml)["interval_start"].to_list()


def refusal(data, toml):
    with pytest.raises(Refused) as caught:
        mapped(data, toml)
    return str(caught.value)


@pytest.fixture
def folder(db, clock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("title", ["A wide file", "A long file"])
def test_the_documented_examples_store_the_documented_rows(folder, title):
    blocks = example(title)
    _, command, file, option, map_file = blocks["sh"].split()
    (folder / file).write_text(blocks["csv"])
    (folder / map_file).write_text(blocks["toml"])
    run(command, file, option, map_file)

    lines = [line for line in section(title).splitlines() if line.startswith("| ")]
    header, *expected = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    rows = stored(tomllib.loads(blocks["toml"])["report"]).select(header).rows()
    shown = [[calendar.iso(start), *("" if value is None else str(value) for value in rest)] for start, *rest in rows]
    assert shown == expected


def test_the_documented_faults_are_the_real_ones():
    bad_map = refusal(WIDE["csv"], WIDE["toml"].replace('autumn = "straight"', 'autumn = "long"'))
    bad_cell = refusal(WIDE["csv"].replace("120", "n/a"), WIDE["toml"])
    assert f"{bad_map}\n{bad_cell}\n".replace("m.toml", "awards.toml").replace("f.csv", "awards.csv") in PAGE


@pytest.mark.parametrize("blocks", [WIDE, LONG], ids=["wide", "long"])
def test_every_format_gives_the_same_rows(blocks):
    frame = pl.read_csv(blocks["csv"].encode())
    parquet = io.BytesIO()
    frame.write_parquet(parquet)
    elements = [
        "".join(f"<{k.replace(' ', '_')}>{v or ''}</{k.replace(' ', '_')}>" for k, v in row.items())
        for row in frame.to_dicts()
    ]
    forms = [
        parquet.getvalue(),
        json.dumps(frame.to_dicts()),
        workbook([["Results"], frame.columns, *frame.rows()]),
        f"<rows>{''.join(f'<row>{cells}</row>' for cells in elements)}</rows>",
        gzip.compress(frame.write_csv(separator=";", decimal_comma=True).encode("utf-16")),
    ]
    expected = mapped(blocks["csv"], blocks["toml"])
    for form in forms:
        assert mapped(form, blocks["toml"]).equals(expected)


@pytest.mark.parametrize("part", ["hour_ending", "hour_beginning"])
@pytest.mark.parametrize(
    ("day", "rule", "hours", "first"),
    [
        (AUTUMN, 'autumn = "hour-25"', [1, 2, 25, *range(3, 25)], "2025-11-02T05:00Z"),
        (AUTUMN, 'autumn = "straight"', range(1, 26), "2025-11-02T05:00Z"),
        (SPRING, 'spring = "skip"', [1, 2, *range(4, 25)], "2026-03-08T06:00Z"),
        (SPRING, 'spring = "straight"', range(1, 24), "2026-03-08T06:00Z"),
    ],
)
def test_each_numbering_gives_the_days_hours_in_order(part, day, rule, hours, first):
    data = "D,H,lmp\n" + "".join(f"{day},{hour - (part == 'hour_beginning')},1\n" for hour in hours)
    toml = price_map(f'D = "trade_date", H = "{part}"')
    assert starts(data, f"{toml}\ntime.{rule}") == [instant(first) + HOUR * n for n in range(len(hours))]
    assert f"time.{rule.split()[0]} in the map must say" in refusal(data, toml)


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/Berlin", "Australia/Sydney"])
@pytest.mark.parametrize(
    "columns",
    [
        ["interval_start"],
        ["interval_end"],
        ["interval_start", "interval_end"],
        ["trade_date", "hour_ending", "interval"],
        ["trade_date", "time_beginning"],
        ["trade_date", "time_ending"],
        ["trade_date", "interval_of_day"],
    ],
    ids="+".join,
)
def test_flagged_five_minute_intervals_come_back_through_both_clock_changes(zone, columns):
    clock, step = ZoneInfo(zone), timedelta(minutes=5)
    midnights = [datetime(2025, 1, 1, tzinfo=clock) + timedelta(days=n) for n in range(365)]
    changes = [day for day in midnights if day.utcoffset() != (day + timedelta(days=1)).utcoffset()]
    assert len(changes) == 2
    expected, lines = [], [",".join([*columns, "Flag", "lmp"])]
    for midnight in changes:
        for n in range(300):
            start = midnight.astimezone(UTC) + step * n
            local = start.astimezone(clock)
            if local.date() == midnight.date():
                wall = local.replace(tzinfo=None)
                parts = dict(
                    interval_start=wall, interval_end=wall + step, trade_date=wall.date(), interval_of_day=n + 1
                )
                parts |= dict(hour_ending=wall.hour + 1, interval=wall.minute // 5 + 1, time_beginning=wall.time())
                parts["time_ending"] = f"{wall + step:%H:%M}".replace("00:00", "24:00")
                lines.append(",".join([*(str(parts[name]) for name in columns), "NY"[local.fold], "1"]))
                expected.append(start)
    toml = price_map('Flag = "repeated_hour"', f'time = {{zone = "{zone}", spring = "skip"}}', "RTD", "lmp-rtd")
    assert starts("\n".join(lines), toml) == expected


def test_the_end_of_the_last_winter_hour_may_be_written_by_either_clock():
    data = "T,lmp\n2026-03-08 02:00,1\n2026-03-08 03:00,1\n2026-03-08T03:00-05:00,1\n"
    assert starts(data, price_map('T = "interval_end"')) == [instant("2026-03-08T07:00Z")] * 3


def test_a_fixed_offset_has_no_clock_changes():
    toml = price_map('D = "trade_date", H = "hour_ending"', 'time.zone = "-05:00"')
    assert starts("D,H,lmp\n2026-03-08,3,1\n", toml) == [instant("2026-03-08T07:00Z")]


def test_a_workbooks_times_of_day_and_numeric_headers_are_hours():
    day, expected = datetime(2026, 7, 15), [instant("2026-07-15T05:00Z"), instant("2026-07-16T04:00Z")]
    long = workbook([["D", "H", "lmp"], [day, time(1), 1], [day, timedelta(hours=24), 2]])
    assert starts(long, price_map('D = "trade_date", H = "hour_ending"')) == expected
    assert starts(long, price_map('D = "trade_date", H = "time_ending"')) == expected
    unpivot = 'time.zone = "America/Chicago"\n'
    unpivot += 'unpivot = {columns = [1, 24, 25], headers_to = "hour_ending", values_to = "lmp"}'
    assert starts(workbook([["D", 1, 24], [day, 1, 2]]), price_map('D = "trade_date"', unpivot)) == expected


@pytest.mark.parametrize(
    ("columns", "line", "fault"),
    [
        ('A = "trade_date", B = "hour_ending"', "2026-07-15,25", "B: '25' is not an hour_ending of 2026-07-15"),
        ('A = "trade_date", B = "hour_ending"', "2026-03-08,3", "B: '3' is not an hour_ending of 2026-03-08"),
        ('A = "trade_date", B = "hour_ending"', "2026-07-15,0", "B: '0' is not an hour_ending"),
        ('A = "trade_date", B = "hour_ending"', ",1", "A: an empty cell cannot place"),
        ('A = "trade_date", B = "time_ending"', "2026-07-15,00:00", "B: '00:00' could end this date or the one before"),
        ('A = "interval_start", B = "loss"', "2025-11-02 01:00,1", "A: '2025-11-02 01:00' happens twice"),
        ('A = "interval_start", B = "loss"', "2026-03-08 02:00,1", "A: '2026-03-08 02:00' does not exist"),
        ('A = "interval_start", B = "repeated_hour"', "2026-07-15 01:00,Y", "A: '2026-07-15 01:00' is flagged"),
        ('A = "interval_start", B = "repeated_hour"', "2026-07-15 01:00,CST", "B: 'CST' is not true or false"),
        ('A = "interval_start", B = "interval_end"', "2026-07-15 01:00,2026-07-15 03:00", "is not 60 minutes after"),
    ],
)
def test_a_time_that_cannot_be_placed_is_refused_where_it_stands(columns, line, fault):
    found = refusal(f"A,B,lmp\n{line},1\n", price_map(columns) + '\ntime.spring = "skip"')
    assert found.startswith("f.csv, line 2, column ")
    assert fault in found


def test_a_time_with_no_offset_needs_a_zone():
    assert "the map has no time.zone" in refusal("T,lmp\n2026-07-15 01:00,1\n", price_map('T = "interval_start"', ""))


def test_columns_of_products_fill_several_measures_and_lines_of_measures_fill_hours():
    several = """codes.node = {"A price" = "A", "A loss" = "A", "B price" = "B"}
    unpivot = [{columns = ["A price", "B price"], headers_to = "node", values_to = "lmp"},
               {columns = ["A loss"], headers_to = "node", values_to = "loss"}]"""
    toml = price_map('T = "interval_start"', several).replace(', node = "HUB"', "")
    rows = mapped("T,A price,A loss,B price\n2026-07-15T07:00Z,1,2,3\n", toml)
    assert rows.select("node", "lmp", "loss").rows() == [("A", 1, None), ("B", 3, None), ("A", None, 2)]

    both = (
        'time.zone = "UTC"\npivot.names_from = "Part"\nunpivot = {columns = ["H1", "H2"], headers_to = "hour_ending"}'
    )
    data, toml = "D,Part,H1,H2\n2026-07-15,LMP,1,2\n2026-07-15,Loss,,4\n", price_map('D = "trade_date"', both)
    rows = mapped(data, toml).select(pl.col("interval_start").dt.hour(), "lmp", "loss")
    assert rows.rows() == [(0, 1, None), (1, 2, None), (1, None, 4)]
    assert refusal(data.replace(",4", ",x"), toml) == "f.csv, line 3, column H2: 'x' is not a number"


@pytest.mark.parametrize(
    "slug", [pytest.param(s, marks=[pytest.mark.slow] * bool(n % 12)) for n, s in enumerate(REPORTS)]
)
def test_every_report_reads_the_same_under_other_headers(slug):
    report = REPORTS[slug]
    rows = sample_rows(report, DAY, intervals=2)
    rows = rows.select(name for name in rows.columns if name in report.schema)
    names = {name: f"Field {n}" for n, name in enumerate(rows.columns)}
    columns = "".join(f'"{header}" = "{name}"\n' for name, header in names.items())
    [plain] = intake.read(uploads(rows.write_csv()), report)
    found = mapped(rows.rename(names).write_csv(), f'report = "{report.slug}"\n[columns]\n{columns}')
    expected = plain.rows.drop("_line", *["interval_end"] * bool(report.finest_grain.seconds), strict=False)
    assert found.select(expected.columns).equals(expected)


def test_a_filler_can_be_emptied_and_a_line_of_nothing_makes_no_row():
    data = "Day,Unit,Service,HE1,HE25\n2026-07-15,A,Energy,1,-\n"
    toml = 'keep_unlisted = ["mw"]\ncodes.mw = {"-" = ""}\n' + WIDE["toml"]
    assert mapped(data, toml)["mw"].to_list() == [1]
    assert mapped(data.replace("1,-", ","), toml).is_empty()


def test_a_constant_does_not_decide_the_files_decimal_mark():
    toml = price_map('T = "interval_start"').replace('node = "HUB"', 'node = "HUB", loss = 0.5')
    assert mapped("T;lmp\n2026-07-15T07:00Z;1,234\n", toml).select("lmp", "loss").row(0) == (1.234, 0.5)


def test_an_unlisted_code_is_refused_unless_the_map_keeps_it():
    data = WIDE["csv"].replace("Spin", "RU")
    assert refusal(data, WIDE["toml"]).startswith("f.csv, line 3, column Service: 'RU' is not in codes.product")
    assert set(mapped(data, 'keep_unlisted = ["product"]\n' + WIDE["toml"])["product"]) == {"EN", "RU"}
    unknown = refusal(LONG["csv"].replace("Adder", "Fee"), LONG["toml"])
    assert unknown.startswith("f.csv, line 7, column Component: 'Fee' is not in pivot.measures")


def test_a_code_matches_in_any_case_and_unicode_form():
    toml = WIDE["toml"].replace("Spin =", '"Réserve 1" =')
    assert set(mapped(WIDE["csv"].replace("Spin", " RE\u0301SERVE\u00a01"), toml)["product"]) == {"EN", "SR"}


def test_a_column_is_neither_dropped_nor_missed_in_silence():
    found = refusal(WIDE["csv"].replace("HE25", "HE24").replace("Unit", "Plant"), WIDE["toml"])
    assert "column he24: m.toml does not mention this column" in found
    assert "column Unit: m.toml reads this column, but the file does not have it" in found


def test_batches_stay_small_and_a_late_date_still_settles_the_order(monkeypatch):
    monkeypatch.setattr(limits, "BATCH_CELLS", 8)
    data = "Day,Unit,Service,HE1,HE2,HE3\n" + "01/02/2026,A,Energy,1,2,3\n" * 5 + "13/02/2026,A,Energy,1,2,3\n"
    found = list(tables(data, WIDE["toml"]))
    assert [table.rows.height for table in found] == [6, 6, 6]
    assert found[0].rows["interval_start"][0] == instant("2026-02-01T08:00Z")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("da-generation-results", "da-generation", "report: 'da-generation' is not a report; the nearest"),
        ('report = "da-generation-results"', "", "report: this key is missing"),
        ("[columns]", "[column]", "column: there is no such key"),
        ('["Comment"]', '"Comment"', "ignore: it must be a list"),
        ('["Comment"]', '["unit"]', "ignore: the column 'unit' is already used by columns.Unit"),
        ('"resource"', '"unit"', "columns.Unit: 'unit' is not a column"),
        ('Unit = "resource"', 'resource = "Unit"', "columns.resource: the file's header goes on the left"),
        ('Unit = "resource"', 'Unit.No = "resource"', "columns.Unit: it must be a single value"),
        ('"DAM"', '"DA"', "constants.market: 'DA' is not a market"),
        ('sc = "ACME"', 'resource = "X"', "constants.resource: resource is already filled by columns.Unit"),
        ('sc = "ACME"', "", "columns: nothing fills sc"),
        ('sc = "ACME"', 'sc = "A"\ninterval_start = 2026-07-15T07:00:00Z', "columns: the time comes from"),
        ("codes.product", "codes.service", "codes.service: 'service' is not a column"),
        ('values_to = "mw"', 'values_to = "sc"', "unpivot.values_to: 'sc' is not a measure"),
        ("Los_Angeles", "Los Angeles", "time.zone: 'America/Los Angeles' is not a time zone"),
        ('zone = "America/Los_Angeles"', "", "time.zone: this key is missing"),
        ('autumn = "straight"', 'autumn = "flag"', "time.autumn: it is 'flag', but no column"),
        ('spring = "straight"', 'decimal = ","', "time.decimal: there is no such key here; it belongs above"),
    ],
)
def test_a_bad_map_is_refused_by_its_key(old, new, fault):
    assert refusal(WIDE["csv"], WIDE["toml"].replace(old, new)).startswith(f"m.toml: {fault}")


def test_bad_toml_is_refused_by_its_line():
    found = refusal(WIDE["csv"], WIDE["toml"].replace('"ACME"', "ACME"))
    assert found == "m.toml, line 11: the map is not valid TOML: Invalid value, in 'sc = ACME'"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_map_is_read_as_windows_saves_it(encoding):
    [saved] = uploads(WIDE["toml"].replace("ACME", "PEÑA").replace("\n", "\r\n").encode(encoding))
    assert intake.read_map(saved).constants["sc"] == "PEÑA"


def test_the_engines_faults_name_the_files_columns_too(db, clock):
    data = "T,Price\n2026-07-15T07:30Z,1\n2026-07-15T08:00Z,2\n2026-07-15T08:00Z,3\n"
    column_map = intake.parse_map(price_map('T = "interval_end", Price = "lmp"'), "m.toml")
    with pytest.raises(Refused) as caught:
        intake.load(uploads(data), Terms(submitter="test"), column_map=column_map)
    assert [(fault.line, fault.column) for fault in caught.value.faults] == [(2, "T"), (4, "Price")]


FOREIGN = "Delivery Date,Hour Ending,Settlement Point,Settlement Point Price,DSTFlag\n11/02/2025,02:00,HUB,21.5,Y\n"


def accepted(draft_map):
    """As a user who agrees with the draft's guesses would edit it."""
    return re.sub(
        r'^# ("|market|zone|autumn|spring)', r"\1", draft_map.partition("# If one column")[0], flags=re.MULTILINE
    )


def stored_prices():
    return stored("lmp-dam").select("trade_date", "hour_ending", "node", "lmp").rows()


def test_the_command_offers_a_draft_that_loads_once_its_guesses_are_accepted(folder):
    (folder / "f.csv").write_text(FOREIGN)
    with pytest.raises(CommandError, match='\n# "Settlement Point" = "node"\n'):
        run("load", "f.csv", "--report", "lmp-dam")
    with pytest.raises(CommandError, match=r"A draft map is in m\.toml"):
        run("load", "f.csv", "--report", "lmp-dam", "--save-draft", "m.toml")
    saved = folder / "m.toml"
    assert tomllib.loads(saved.read_text())["columns"] == {"Hour Ending": "hour_ending"}
    with pytest.raises(CommandError, match="Nothing was stored"):
        run("load", "f.csv", "--map", "m.toml")

    saved.write_text(accepted(saved.read_text()))
    with pytest.raises(CommandError, match="File exists"):
        run("load", "f.csv", "--report", "lmp-dam", "--save-draft", "m.toml")
    with pytest.raises(CommandError, match="report: the map is for lmp-dam, not lmp-rtd"):
        run("load", "f.csv", "--report", "lmp-rtd", "--map", "m.toml")
    run("load", "f.csv", "--map", "m.toml")
    assert stored_prices() == [(AUTUMN, 25, "HUB", 21.5)]


def test_a_draft_is_valid_toml_for_any_report_and_header():
    for report in [None, *REPORTS.values()]:
        header = ['a"\\\n[x]\x7f', "HE1", "HE2", "HE3", "HE4", *(native.template_columns(report) if report else [])]
        text = draft(header, report)
        assert '# columns = ["HE1", "HE2", "HE3", "HE4"]' in text or not report.measures
        assert tomllib.loads(text).get("report") == (report and report.slug)
        if report:
            assert intake.parse_map(text, "draft").filled >= {*report.key_names, *report.measure_names}


def test_the_api_offers_a_draft_and_takes_a_map_as_a_file_or_as_text(operator):
    def post(data, **fields):
        return operator.post("/api/v1/publications/", {"file": SimpleUploadedFile("f.csv", data.encode()), **fields})

    assert "draft_map" not in post(CLEAN.replace("1234.5", "x"), report="lmp-dam").json()
    toml = accepted(post(FOREIGN, report="lmp-dam").json()["draft_map"])
    assert post(FOREIGN, map=SimpleUploadedFile("m.toml", toml.encode())).status_code == 201
    assert post(FOREIGN, map=toml).json()["outcomes"][0]["status"] == "unchanged"
    assert post(FOREIGN, map="report = 1").json()["detail"] == "map: report: it must be text in quotes"
    assert stored_prices() == [(AUTUMN, 25, "HUB", 21.5)]


def test_the_desk_shows_a_draft_and_takes_a_map(operator, client):
    def post(**fields):
        return client.post("/desk/upload/", {"file": SimpleUploadedFile("f.csv", FOREIGN.encode()), **fields})

    client.force_login(operator.user, "django.contrib.auth.backends.ModelBackend")
    assert "# &quot;Settlement Point&quot; = &quot;node&quot;" in post(report="lmp-dam").text
    toml = accepted(draft(FOREIGN.partition("\n")[0].split(","), REPORTS["lmp-dam"]))
    assert post(map=SimpleUploadedFile("m.toml", toml.encode()), publish="").status_code == 302
    assert stored_prices() == [(AUTUMN, 25, "HUB", 21.5)]


def test_the_drop_folder_files_a_draft_and_uses_the_folders_map_or_the_files_own(folder, settings):
    settings.HOME, settings.GRIDPOST_INBOX_QUIET_SECONDS = folder, 0
    (inbox := folder / "inbox/lmp-dam").mkdir(parents=True)
    (inbox / "a.csv").write_text(FOREIGN)
    empty_inbox()
    [offered] = folder.glob("inbox-refused/*/*/draft.toml")
    assert offered.read_text() in offered.with_name("reasons.txt").read_text()

    toml = accepted(offered.read_text())
    (inbox / "map.toml").write_text(toml)
    (inbox / "b.csv.toml").write_text(toml.replace("Los_Angeles", "Denver"))
    for name in ("a.csv", "b.csv"):
        (inbox / name).write_text(FOREIGN)
    empty_inbox()
    assert stored_prices() == [(AUTUMN, 2, "HUB", 21.5), (AUTUMN, 25, "HUB", 21.5)]
    assert [path.name for path in inbox.iterdir()] == ["map.toml"]
    assert next(folder.glob("inbox-loaded/*/*/a.csv")).with_name("map.toml").read_text() == toml
