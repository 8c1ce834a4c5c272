"""The series store read for adding up: a trade date's blocks, a stripe of neighbouring series at a time."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from publishing.declare import Report
from publishing.models import DayBlock
from publishing.store import codec, series, subtotals
from publishing.store.points import Selection
from publishing.store.series import RUN_WIDTH, Stored

# A block with no subtotals has no `pattern_bytes` either, and so comes whole.
BRIEFLY = """
    trade_date, first_series, width, first_second, last_second, encoding,
    coalesce(substring(payload FOR pattern_bytes), payload), pattern_bytes, subtotals
"""


class Places(NamedTuple):
    """Which row each of a stripe's points is about, and who said it."""

    series: np.ndarray
    """Counted from the stripe's first."""
    seconds: np.ndarray
    """Since 1970."""
    versions: np.ndarray
    """Publication id * 4 + op."""

    def at(self, chosen: np.ndarray | slice) -> "Places":
        return Places(self.series[chosen], self.seconds[chosen], self.versions[chosen])


@dataclass(frozen=True)
class Stripe:
    """Every point in the blocks that were fetched for one trade date and `RUN_WIDTH` neighbouring series."""

    report: Report
    trade_date: date
    first_series: int
    selected: np.ndarray | None
    """Whether each of its series was asked for. None if all were."""
    blocks: list[Stored]

    @property
    def pattern(self) -> object:
        """Stripes with equal patterns differ only in their first series and their values."""
        return self.trade_date, tuple(self._patterns), None if self.selected is None else self.selected.tobytes()

    @property
    def is_brief(self) -> bool:
        """Whether any block came with its subtotals in place of its values."""
        return any(block.subtotals for block in self.blocks)

    @property
    def has_subtotals(self) -> bool:
        """Whether every block came with them, and no series lies in two."""
        firsts = {block.first_series for block in self.blocks if block.subtotals}
        return len(firsts) == len(self.blocks)

    @cached_property
    def _patterns(self) -> list[tuple[int, codec.Pattern]]:
        """Each block's first series, counted from the stripe's, and its pattern."""
        return [
            (block.first_series - self.first_series, codec.pattern_of(series.payload_of(self.report, block)))
            for block in self.blocks
        ]

    def by_block(self) -> Iterator["Stripe"]:
        """Each block as a narrower stripe of its own."""
        for block in self.blocks:
            offset = block.first_series - self.first_series
            selected = None if self.selected is None else self.selected[offset : offset + block.width]
            yield Stripe(self.report, self.trade_date, block.first_series, selected, [block])

    def places(self) -> Places:
        pieces = []
        for offset, pattern in self._patterns:
            numbers, seconds, versions = pattern.by_series()
            pieces.append((numbers + offset, seconds, versions))
        numbers, seconds, versions = (np.concatenate(column) for column in zip(*pieces, strict=True))
        return Places(numbers, seconds + series.midnight_of(self.trade_date), versions)

    def values(self, measures: Collection[str]) -> list[np.ndarray]:
        """Each measure in the order of `places`, with NaN for null. Those not named show only where they are null."""
        assert not self.is_brief, "Its values were not fetched."
        wanted = [name in measures for name in self.report.measure_names]
        pieces = [codec.decode_by_series(series.payload_of(self.report, block), wanted) for block in self.blocks]
        return [codec.joined(column) for column in zip(*pieces, strict=True)]

    def subtotals(self) -> np.ndarray:
        """Those of all its points, by measure, function and series."""
        packed = [(b.first_series - self.first_series, b.width, b.subtotals or b"") for b in self.blocks]
        return subtotals.unpack(packed, len(self.report.measures), RUN_WIDTH)


def read(report: Report, selection: Selection, *, briefly: bool = False) -> Iterator[Stripe]:
    """The blocks that hold the selected points, in order of trade date. The caller must leave out their other points.

    `briefly` fetches a block's subtotals in place of its values, if it has any.
    """
    blocks = series.fetch(report, selection, BRIEFLY if briefly else series.COLUMNS)
    blocks.sort(key=lambda block: block[:4])
    for (day, number), own in groupby(blocks, lambda block: (block.trade_date, block.first_series // RUN_WIDTH)):
        first, selected = number * RUN_WIDTH, None
        if selection.series is not None:
            selected = np.zeros(RUN_WIDTH, bool)
            selected[selection.series[selection.series // RUN_WIDTH == number] - first] = True
        yield Stripe(report, day, first, selected, list(own))


def with_values(stripe: Stripe, selection: Selection) -> Iterable[Stripe]:
    """A brief one is read afresh as a whole, since a merge may have rewritten its blocks meanwhile."""
    if not stripe.is_brief:
        return [stripe]
    offsets = np.arange(RUN_WIDTH) if stripe.selected is None else np.flatnonzero(stripe.selected)
    return read(stripe.report, replace(selection, dates=[stripe.trade_date], series=offsets + stripe.first_series))


def has_false_subtotals(report: Report, day: date) -> bool:
    """Whether any block's subtotals disagree with its values."""
    blocks = DayBlock.objects.filter(report=report.slug, trade_date=day)
    for block in blocks.exclude(subtotals=None, pattern_bytes=None).iterator(chunk_size=100):
        payload, measures = bytes(block.payload), len(report.measures)
        if block.pattern_bytes != codec.pattern_of(payload).size:
            return True
        kept = subtotals.unpack([(0, block.width, bytes(block.subtotals or b""))], measures, block.width)
        # Another version of NumPy may add in another order.
        if not np.allclose(kept, subtotals.of_block(payload, measures, block.width), 1e-12, 1e-9, equal_nan=True):
            return True
    return False
