import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from publishing.render import cells

usual = st.integers(-(10**15), 10**15).map(lambda whole: whole / 10**5) | st.none()


@settings(max_examples=30)
@given(st.lists(st.tuples(usual, st.floats(allow_nan=False, allow_infinity=False), st.dates()), min_size=1, max_size=5))
def test_a_long_frame_is_written_just_as_a_short_one(rows):
    short = pl.DataFrame(rows, {"usual": pl.Float64, "any": pl.Float64, "day": pl.Date}, orient="row")
    copies = cells.MANY + 1
    long = short[list(range(short.height)) * copies]
    assert cells.csv_lines(long) == cells.csv_lines(short) * copies
