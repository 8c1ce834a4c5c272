import pytest

from publishing.intake import limits
from tests.publishing.intake.saving import parsed, refusal, warnings


def file(*cells, separator=","):
    rows = [["interval_start", "market", "node", "lmp"], *(["2026-07-15T07:00Z", "DAM", "A", f'"{c}"'] for c in cells)]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1,234.5": 1234.5, "1.234,5": 1234.5, "1\u00a0234,5": 1234.5, "1'234.5": 1234.5, "1,234,567": 1234567,
        "$12.50": 12.5, "-$12.50": -12.5, "$-12.50": -12.5, "($1,200.25)": -1200.25, "$ (3.5) ": -3.5, "12,5 €": 12.5,
        "(7)": -7, "7.5-": -7.5, "\u22127.5": -7.5, " $-   ": 0, "+4": 4, "1.5E-05": 0.000015, "１２.５": 12.5,
        "0,125": 0.125, "1.234": 1.234, "19785766.0601903": 19785766.0601903, " ": None, "": None,
    }.items(),
)  # fmt: skip
def test_a_number_is_read_however_it_was_formatted(cell, value):
    assert parsed(file(cell))["lmp"].to_list() == [value]


@pytest.mark.parametrize(
    "cell",
    ["n/a", "NaN", "inf", "1e999", "#REF!", "about 5", "5%", "-", "1,23,4", "1 2", "(-5)", "--5", "5$5", ".", "$"],
)
def test_text_in_a_number_is_refused(cell):
    assert f"line 2, column lmp: {cell!r} is not a number" in refusal(file(cell))


@pytest.mark.parametrize(
    ("doubtful", "telling", "value"),
    [("1.234", "2,5", 1234), ("1.234", "2.5", 1.234), ("1,234", "2,5", 1.234), ("1,234", "2.5", 1234)],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_the_last_line_of_a_file_settles_a_number_in_its_first(doubtful, telling, value, separator, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 100)
    assert parsed(file(doubtful, *"12345", telling, separator=separator))["lmp"][0] == value


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", "\t")])
def test_a_mark_that_nothing_explains_is_refused(cell, separator):
    assert "may be thousands or decimals" in refusal(file(cell, separator=separator))


@pytest.mark.parametrize(("separator", "value", "said"), [(",", 1234, "thousands"), (";", 1.234, "decimal comma")])
def test_a_lone_comma_follows_the_separator_with_a_warning(separator, value, said):
    assert parsed(file("1,234", separator=separator))["lmp"][0] == value
    assert said in warnings(file("1,234", separator=separator))


def test_a_file_cannot_have_both_decimal_marks():
    assert "line 3, column lmp: '2,5' does not fit" in refusal(file("1.5", "2,5"))
