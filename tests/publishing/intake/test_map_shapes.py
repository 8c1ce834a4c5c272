"""The shapes that other markets give their files. The figures are made up."""

import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from publishing import calendar, intake
from publishing.declare.catalogue import REPORTS
from publishing.intake import limits
from publishing.intake.reader import Reader
from publishing.staging import Terms
from publishing.support.faults import Refused
from tests.publishing.intake.saving import uploads, workbook
from tests.support import instant

WARSAW = 'time.zone = "Europe/Warsaw"\n'
BY_ORDER = WARSAW + 'time.autumn = "order"\n'


def price_map(columns='T = "interval_start"', rest=WARSAW, report="lmp-dam", node='node = "HUB"'):
    market = REPORTS[report].markets[0]
    constants = ", ".join(filter(None, [f'market = "{market}"', node]))
    return f'report = "{report}"\nconstants = {{{constants}}}\ncolumns = {{{columns}}}\n{rest}'


def read(data, toml):
    reader = Reader(column_map=intake.parse_map(toml, "m.toml"))
    rows = pl.concat([table.rows for table in reader.tables(uploads(data))], how="diagonal")
    return rows, [str(warning) for warning in reader.warnings]


def starts(data, toml):
    return [f"{start:%d %H:%M}" for start in read(data, toml)[0]["interval_start"]]


def refusal(data, toml):
    with pytest.raises(Refused) as caught:
        read(data, toml)
    return str(caught.value)


def priced(*times):
    return "T,lmp\n" + "".join(f"{time},{number}\n" for number, time in enumerate(times))


RECORDS = """C,MADE UP,2026/01/06,09:00:00,17
I,OTHER,T,FLOW
D,OTHER,2026/01/05 10:00,77
I,PRICE,3,T,lmp
D,PRICE,3,2026/01/05 10:00,5
D,PRICE,3,2026/01/05 11:00,6
C,"END",7
"""
RECORDS_MAP = price_map(rest=WARSAW + 'ignore = ["*"]\nlines = {keep = ["I,PRICE", "d, price"], last = "C,END"}')


def test_one_table_is_taken_from_between_other_records():
    assert read(RECORDS, RECORDS_MAP)[0]["lmp"].to_list() == [5, 6]
    assert read(RECORDS + RECORDS.replace("/05 ", "/06 "), RECORDS_MAP)[0]["lmp"].to_list() == [5, 6, 5, 6]
    assert "no line starts with any of lines.keep" in refusal(RECORDS.replace("PRICE", "PRICES"), RECORDS_MAP)


@pytest.mark.parametrize("end", ["11:00,6\n", "10:00,5\n", "2026/01/05 1", "D,OTHER,"])
def test_a_file_without_its_closing_record_is_cut_off(end):
    assert "the file is cut off" in refusal(RECORDS[: RECORDS.index(end) + len(end)], RECORDS_MAP)


def test_a_map_can_name_the_columns_of_a_file_with_no_header():
    lines = 'lines = {header = ["Record", "Day", "Period", "lmp"], skip = "HDR", last = "FTR"}\nignore = ["Record"]'
    toml = price_map('Day = "trade_date", Period = "interval_of_day"', WARSAW + lines)
    data = "HDR,MADE UP\nP,20261025,1,5\nP,20261025,25,6\nFTR,2\n"
    assert starts(data, toml) == ["24 22:00", "25 22:00"]
    assert refusal(data.replace(",6", ",x"), toml) == "f.csv, line 3, column lmp: 'x' is not a number"


def test_json_rows_may_be_under_another_name():
    data = json.dumps({"metadata": {"sets": ["P"]}, "data": [{"T": "2026-01-05T10:00:00Z", "lmp": 1}]})
    assert starts(data, price_map(rest='rows_under = "data"')) == ["05 10:00"]


def test_each_pasted_download_has_the_date_of_its_own_title():
    toml = price_map('H = "hour_ending"', WARSAW + "titles.trade_date = 'For (.+)'")
    first = "Prices\nFor 2026-01-05\nH,lmp\n1,5\n"
    assert starts(first + first.replace("-05", "-09"), toml) == ["04 23:00", "08 23:00"]
    assert starts(first.upper(), toml) == ["04 23:00"]
    assert "nothing in or above the header matches titles.trade_date" in refusal("H,lmp\n1,5\n", toml)


@pytest.mark.parametrize("part", ["interval_start", "interval_end"])
@pytest.mark.parametrize(
    "cell",
    [
        "05.01.2026 10:00 - 05.01.2026 11:00",
        "05.01.2026 10:00 - 11:00",
        "05.01.2026 10:00 - 05.01.2026 11:00 (CET/CEST)",
        "2026-01-05 10:00 (CET) \u2013 2026-01-05 11:00 (CET)",
        "2026-01-05T09:00Z/2026-01-05T10:00Z",
    ],
)
def test_a_range_in_one_cell_gives_its_start_and_must_be_one_interval_long(part, cell):
    assert starts(priced(cell), price_map(f'T = "{part}"')) == ["05 09:00"]
    assert "is not 15 minutes long" in refusal(priced(cell), price_map(f'T = "{part}"', report="lmp-fmm"))


def test_a_range_of_times_of_day_is_told_from_a_time_with_an_offset():
    toml = price_map('D = "trade_date", T = "time_beginning"')
    data = "D,T,lmp\n2026-01-05,10:00-11:00,1\n2026-01-05,23:00 - 00:00,1\n2026-01-05,10:00-05:00,1\n"
    assert starts(data, toml) == ["05 09:00", "05 22:00", "05 15:00"]


@pytest.mark.parametrize(("report", "minutes"), [("lmp-dam", 60), ("lmp-rtd", 5)])
@pytest.mark.parametrize("zone", ["Europe/Warsaw", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("marks", ["start", "start, sorted", "end by the new clock", "end by the old clock", "range"])
def test_order_tells_the_two_passes_apart_within_each_key(monkeypatch, report, minutes, zone, marks):
    monkeypatch.setattr(limits, "BATCH_CELLS", 150)
    clock, step = ZoneInfo(zone), timedelta(minutes=minutes)
    hours = (datetime(2025, 1, 1, tzinfo=UTC) + calendar.HOUR * n for n in range(8760))
    change = next(hour for hour in hours if hour.astimezone(clock).fold)
    expected = [change - 2 * calendar.HOUR + step * n for n in range(4 * 60 // minutes)]

    def label(start):
        wall, end = (moment.astimezone(clock).replace(tzinfo=None) for moment in (start, start + step))
        labels = {"end by the new clock": end, "end by the old clock": wall + step, "range": f"{wall} - {end}"}
        return str(labels.get(marks, wall))

    order = sorted(expected, key=label) if "sorted" in marks else expected
    data = "T,node,lmp\n" + "".join(f"{label(t)},{node},{t.timestamp()}\n" for t in order for node in "AB")
    part = "interval_end" if marks.startswith("end") else "interval_start"
    toml = price_map(f'T = "{part}"', f'time = {{zone = "{zone}", autumn = "order"}}', report, node="")
    rows, warnings = read(data, toml)
    assert rows["interval_start"].dt.epoch("s").to_list() == rows["lmp"].to_list()
    assert (rows.height, warnings) == (2 * len(expected), [])


def test_order_numbers_hours_too_and_each_download_afresh():
    data = "D,H,lmp\n" + "".join(f"2025-10-26,{hour},1\n" for hour in (2, 3, 3, 4))
    expected = ["25 23:00", "26 00:00", "26 01:00", "26 02:00"]
    assert starts(data + data, price_map('D = "trade_date", H = "hour_ending"', BY_ORDER)) == expected * 2


def test_an_order_that_cannot_tell_is_not_guessed_at_in_silence():
    toml, twice = price_map(rest=BY_ORDER), "2025-10-26 02:00"
    assert "line 2: this time happens twice but comes only once" in read(priced(twice), toml)[1][0]
    assert "line 4, column T: the time comes once too often" in refusal(priced(twice, twice, twice), toml)
    assert "must be in time order" in refusal(priced("2025-10-26 03:00", twice, twice), toml)
    assert refusal(priced(twice, twice, "noon"), toml).count("f.csv") == 1


@pytest.mark.parametrize("gap", ["", "N/A"])
def test_a_first_pass_with_no_value_still_counts(gap):
    data = f"T,HUB\n2025-03-30 02:00,{gap}\n2025-10-26 02:00,{gap}\n2025-10-26 02:00,5\n"
    rules = BY_ORDER + 'missing = "N/A"\n'
    unpivot = 'unpivot = {columns = ["HUB"], headers_to = "node", values_to = "lmp"}'
    assert starts(data, price_map('T = "interval_start", HUB = "lmp"', rules)) == ["26 01:00"]
    assert starts(data, price_map(rest=rules + unpivot, node="")) == ["26 01:00"]


def test_a_gap_in_the_first_pass_does_not_move_the_second():
    data = priced(*(f"2025-10-26 02:{minute}" for minute in ("00", "15", "45", "00", "30")))
    assert starts(data, price_map(rest=BY_ORDER, report="lmp-fmm"))[-2:] == ["26 01:00", "26 01:30"]


@pytest.mark.parametrize(
    ("part", "codes"), [("time_zone", ""), ("repeated_hour", 'codes.repeated_hour = {CEST = "N", CET = "Y"}')]
)
def test_a_column_may_name_each_rows_clock(part, codes):
    data = "T,Z,lmp\n2025-10-26 02:00,CEST,1\n2025-10-26 02:00,CET,2\n2025-10-26 03:00,CET,3\n"
    toml = price_map(f'T = "interval_start", Z = "{part}"', WARSAW + codes)
    assert starts(data, toml) == ["26 00:00", "26 01:00", "26 02:00"]
    assert "column Z: 'EDT' is neither a time zone nor" in refusal(data.replace("CEST", "EDT"), toml)
    hours = "D,H,Z,lmp\n2025-10-26,3,CEST,1\n2025-10-26,3,CET,2\n2025-10-26,4,CET,3\n"
    toml = price_map(f'D = "trade_date", H = "hour_ending", Z = "{part}"', WARSAW + codes)
    assert starts(hours, toml) == ["26 00:00", "26 01:00", "26 02:00"]


def test_a_time_may_name_its_clock_or_carry_a_mark():
    assert starts(priced("2025-10-26 02:00 CEST", "2025-10-26 02:00 (CET)"), price_map()) == ["26 00:00", "26 01:00"]
    assert "is on the clock EDT, but Europe/Warsaw has" in refusal(priced("2025-10-26 02:00 EDT"), price_map())
    marked = price_map(rest=WARSAW + 'time.repeated_mark = "*"')
    assert starts(priced("2025-10-26 02:00", "2025-10-26 02:00*"), marked) == ["26 00:00", "26 01:00"]


def test_a_reading_off_the_grid_is_refused_or_counted_or_put_in_its_interval(db, clock):
    data = priced("2026-01-05 10:00", "2026-01-05 10:07:20", "2026-01-05 10:10")

    def load(rule):
        column_map = intake.parse_map(price_map(rest=WARSAW + rule, report="lmp-rtd"), "m.toml")
        return intake.load(uploads(data), Terms(submitter="test"), column_map=column_map)

    with pytest.raises(Refused, match=r"line 3, column T: .* is not the start of an interval"):
        load("")
    receipt = load('time.off_grid = "skip"')
    assert receipt.outcomes[0].added == 2
    assert "f.csv: 1 row was left out for lying between" in str(receipt.warnings[0])
    for part, expected in (("interval_start", "00 05 10"), ("interval_end", "55 05 05")):
        toml = price_map(f'T = "{part}"', WARSAW + 'time.off_grid = "within"', "lmp-rtd")
        assert [start[-2:] for start in starts(data, toml)] == expected.split()


def test_a_column_can_be_negated_or_scaled_without_noise():
    data = "T,lmp,congestion,loss\n2026-01-05 10:00,1.1,-20.07,4321.7\n"
    rows, _ = read(data, price_map(rest=WARSAW + "scale = {lmp = 1000, congestion = -1, loss = 0.001}"))
    assert rows.select("lmp", "congestion", "loss").row(0) == (1100, 20.07, 4.3217)


KINDS = "T,Point,Kind,lmp\n2026-01-05 10:00,A,LZ,1\n2026-01-05 10:00,A,LZEW,2\n"


def test_two_kinds_under_one_name_are_joined_or_filtered():
    def nodes(rest, columns='T = "interval_start", Point = "node"'):
        rows, warnings = read(KINDS, price_map(columns, WARSAW + rest, node=""))
        return rows.select("node", "lmp").rows(), warnings

    assert nodes('join.node = "{Point}_{Kind}"', 'T = "interval_start"') == ([("A_LZ", 1), ("A_LZEW", 2)], [])
    assert nodes('keep.Kind = "lz"') == ([("A", 1)], ["f.csv: 1 row was left out by keep.Kind of m.toml"])
    assert nodes('drop.Kind = ["LZ"]')[0] == [("A", 2)]
    with pytest.raises(Refused, match=r"column Sort: m\.toml reads this column, but"):
        nodes('keep.Sort = "LZ"')


def test_a_column_may_have_either_of_two_headers_but_not_both():
    toml = price_map('Old = "interval_start", "New (*)" = "interval_start"')
    for header in ("Old", "New (local)"):
        assert starts(f"{header},lmp\n2026-01-05 10:00,1\n", toml) == ["05 09:00"]
    assert refusal("Old,lmp\nnoon,1\n", toml).startswith("f.csv, line 2, column Old: 'noon'")
    assert "both fill interval_start" in refusal("Old,New (x),lmp\n2026-01-05,2026-01-06,1\n", toml)


def test_a_row_with_only_missing_values_is_left_out_and_counted():
    data = "T,lmp,loss\n2026-03-29 01:00,1,N/A\n2026-03-29 02:00,,n/a\n"
    rows, warnings = read(data, price_map(rest=WARSAW + 'missing = "N/A"'))
    assert (rows.select("lmp", "loss").rows(), warnings) == (
        [(1, None)],
        ["f.csv: 1 row was left out for having no value"],
    )


def warnings_of(data, toml=None, report=None):
    column_map = intake.parse_map(toml, "m.toml") if toml else None
    receipt = intake.load(uploads(data), Terms(submitter="test", dry_run=True), report, column_map=column_map)
    return "\n".join(map(str, receipt.warnings))


@pytest.mark.parametrize("part", ["interval_start", "interval_end"])
@pytest.mark.parametrize(
    ("report", "minutes", "word"),
    [("lmp-fmm", 30, "half-hourly"), ("lmp-fmm", 60, "hourly"), ("lmp-rtd", 30, "half-hourly"), ("lmp-fmm", 15, None)],
)
def test_rows_spaced_for_another_length_draw_a_warning(db, clock, part, report, minutes, word):
    data = priced(*(datetime(2026, 1, 5) + timedelta(minutes=minutes * n) for n in range(1, 5)))
    found = warnings_of(data, price_map(f'T = "{part}"', report=report))
    assert f"the rows look {word}," in found if word else "rows look" not in found


def test_half_hours_by_number_do_not_pass_for_quarters():
    data = "D,P,lmp\n" + "".join(f"2026-01-05,{period},1\n" for period in range(1, 49))
    toml = price_map('D = "trade_date", P = "interval_of_day"', report="lmp-fmm")
    assert "numbered 1 to 48 look 30 minutes long, but were read as 15" in read(data, toml)[1][0]
    assert "but the report's interval is 15 minutes" in refusal(data, toml + 'time.interval = "30m"')


@pytest.mark.parametrize(("last", "is_doubted"), [(24, True), (25, False), (12, False)])
def test_an_autumn_day_of_24_hours_draws_a_warning(db, clock, last, is_doubted):
    def hours(day):
        return "trade_date,hour_ending,market,node,lmp\n" + "".join(f"{day},{n + 1},DAM,A,1\n" for n in range(last))

    own = warnings_of(hours(date(2025, 11, 2)), report=REPORTS["lmp-dam"])
    assert ("2025-11-02 has 25 hours in America/Los_Angeles, but the rows have only 24" in own) == is_doubted
    mapped = warnings_of(hours(date(2025, 10, 26)), f'report = "lmp-dam"\n{WARSAW}time.autumn = "straight"')
    assert ("2025-10-26 has 25 hours in Europe/Warsaw" in mapped) == is_doubted


def test_a_date_with_no_format_counts_from_the_workbooks_own_first_day():
    days = (date(2026, 7, 15) - date(1904, 1, 1)).days
    for time in ({"trade_date": days, "hour_ending": 7}, {"interval_start": days + 0.25}):
        data = workbook([[*time, "market", "node", "lmp"], [*time.values(), "DAM", "A", 1]], date_1904=True)
        [table] = intake.read(uploads(data), REPORTS["lmp-dam"])
        assert table.rows["interval_start"].item() == instant("2026-07-15T13:00Z")
        assert read(data, 'report = "lmp-dam"\ntime.zone = "UTC"')[0]["interval_start"].item() == instant(
            "2026-07-15T06:00Z"
        )


@pytest.mark.parametrize("report", [None, REPORTS["lmp-dam"]])
def test_a_draft_judges_by_the_values_too(db, clock, report):
    data = "Interval,EndGMT,Spot,LMP\n01/05/2026 01:00:00,01/05/2026 07:00:00,NORTH,21.5\n"
    with pytest.raises(Refused) as caught:
        intake.load(uploads(data), Terms(submitter="test"), report)
    assert '# "Interval" = ""\n# "EndGMT" = "interval_end"\n# "Spot" = "node"\n' in caught.value.draft_map


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('scale.lmp = "-1"', "scale.lmp: it must be a number other than 0"),
        ("scale.lmp = nan", "scale.lmp: it must be a number other than 0"),
        ("scale.node = 2", "scale.node: 'node' is not a number of lmp-dam"),
        ("scale.loss = 2", "scale.loss: nothing fills loss"),
        ('join.loss = "{A"', "join.loss: it must have headers in braces"),
        ('join.node = "{A}"', "constants.node: node is already filled by join.node"),
        ("titles.loss = '('", "titles.loss: it must be a regular expression"),
        ("titles.loss = 'Loss'", "titles.loss: it must be a regular expression"),
        ("defaults.loss = 1", "defaults.loss: no column is mapped to loss"),
        ('lines.end = "T"', "lines.end: there is no such key"),
        ("lines.skip = [[1]]", "lines.skip: it must be a single value"),
        ('time.interval = "7m"', "time.interval: '7m' is not a length"),
        ("time.off_grid = true", "time.off_grid: it must be text"),
        ('based_on = "../caiso/market"', "based_on: no map is called"),
    ],
)
def test_a_bad_key_is_named(line, fault):
    assert refusal(priced("2026-01-05 10:00"), price_map(rest=WARSAW + line)).startswith(f"m.toml: {fault}")
