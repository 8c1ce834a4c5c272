"""Validated rows, sorted into parts that can each be judged in bounded memory."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from publishing.declare import Report
from publishing.store import dictionary, points
from publishing.store.points import Op

MEMORY_BYTES = 128 << 20
BATCH_ROWS = 600_000
LAST_STEP = 1 << 30
WHOLE_DAY = 1 << 30
"""A stripe this wide holds every series."""

Layer = tuple[int, Op]
"""Rows are applied a step at a time: those of each draft that is being amended, and then the submission's own."""


def stripe_width(report: Report) -> int:
    """How many series are judged together: about 300,000 rows of a day, in whole blocks."""
    if report.store == "records" or any(check.spans_rows for check in report.checks):
        return WHOLE_DAY
    return max(256, 1024 * (report.finest_grain.seconds or 3600) // 300 // 256 * 256)


def divides_by_owner(report: Report) -> bool:
    """Whether a day that has no stripes may be judged a few owners at a time."""
    has_owners = any(audience.column for audience in report.audiences)
    spanning = [check for check in report.checks if check.spans_rows]
    return has_owners and stripe_width(report) == WHOLE_DAY and all(check.per_owner for check in spanning)


def _owner_groups(report: Report, part: "Part") -> np.ndarray:
    """Give each of a report's series a group, of about a batch's rows. An owner's series stay together."""
    names = dictionary.load(report).names
    rows = np.zeros(names.height, np.int64)
    for pieces in part.pieces.values():
        for piece in pieces:
            rows += np.bincount(_frame(piece)["_series"].to_numpy(), minlength=names.height)
    by_owner = defaultdict(list)
    for name in names.iter_rows(named=True):
        by_owner[report.owners_of(name)].append(name["_series"])
    groups, rows_before = np.zeros(names.height, np.int64), 0
    for series in by_owner.values():
        groups[series] = rows_before // BATCH_ROWS
        rows_before += int(rows[series].sum())
    return groups


@dataclass
class Part:
    pieces: dict[Layer, list[pl.DataFrame | Path]] = field(default_factory=lambda: defaultdict(list))
    rows: int = 0


@dataclass(frozen=True)
class Batch:
    report: Report
    cells: list[tuple[date | None, int]]
    """The (trade date, stripe) pairs it holds whole."""
    layers: dict[Layer, pl.DataFrame]
    series: np.ndarray | None = None
    """If it holds only some owners of its one cell, all the series that they have."""

    @property
    def rows(self) -> pl.DataFrame:
        return pl.concat([pl.DataFrame(schema=schema(self.report)), *self.layers.values()])


def schema(report: Report) -> dict[str, pl.DataType]:
    stored = points.schema(report)
    end = {"interval_end": stored["interval_end"]} if "interval_end" in stored else {}
    measures = {measure.name: measure.dtype for measure in report.measures}
    return {
        "_place": pl.Int64(),
        "_slice": pl.Int32(),
        **{n: stored[n] for n in points.identity(report)},
        **end,
        **measures,
    }


def _frame(piece: pl.DataFrame | Path) -> pl.DataFrame:
    return pl.read_ipc(piece.read_bytes()) if isinstance(piece, Path) else piece


class Spool:
    """Kept in memory while small, and in a private temporary folder after that."""

    def __init__(self) -> None:
        self._parts: dict[Report, dict[tuple[date | None, int], Part]] = defaultdict(lambda: defaultdict(Part))
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._bytes = self._files = 0
        self._taken: list[Spool] = []
        self.renumbered: dict[int, int] = {}
        """Slices that were joined to others after their rows were added."""

    def add(self, report: Report, rows: pl.DataFrame, op: Op = Op.MERGE, step: int = LAST_STEP) -> None:
        cells = rows.select(*schema(report), "_day", _stripe=pl.col("_series") // stripe_width(report))
        for cell, piece in cells.partition_by("_day", "_stripe", as_dict=True, include_key=False).items():
            self._put(report, cell, (step, op), piece)
        if self._bytes > MEMORY_BYTES:
            self._spill()

    def reach(self, report: Report, day: date | None, series: int) -> None:
        """Have every stripe of a day judged, with or without rows: a replacement may remove from any."""
        for stripe in range(-(-series // stripe_width(report))):
            self._parts[report][day, stripe].rows += 0

    def series(self, report: Report, day: date | None) -> set[int]:
        parts = [part for (date_of_part, _), part in self._parts[report].items() if date_of_part == day]
        pieces = (piece for part in parts for layer in part.pieces.values() for piece in layer)
        return {number for piece in pieces for number in _frame(piece)["_series"].unique()}

    def take(self, groups: Sequence[Collection[int]]) -> list["Spool"]:
        """Move the rows of each group of slices to a spool of its own, which is closed with this one."""
        spools = [Spool() for _ in groups]
        if not spools:
            return []
        self._taken += spools
        places = {number: place for place, numbers in enumerate(groups) for number in numbers}
        places |= {old: places[new] for old, new in self.renumbered.items() if new in places}
        place = pl.col("_slice").replace_strict(places, default=None, return_dtype=pl.Int32)
        for spool in spools:
            spool.renumbered = self.renumbered

        before, self._parts, self._bytes = self._parts, defaultdict(lambda: defaultdict(Part)), 0
        for report, parts in before.items():
            for cell in list(parts):
                for layer, pieces in parts.pop(cell).pieces.items():
                    rows = pl.concat(map(_frame, pieces)).with_columns(_group=place)
                    for (number,), own in rows.partition_by("_group", as_dict=True, include_key=False).items():
                        (self if number is None else spools[number])._put(report, cell, layer, own)
                # Together they get the memory of one.
                if self._bytes + sum(spool._bytes for spool in spools) > MEMORY_BYTES:
                    for spool in (self, *spools):
                        spool._spill()
        return spools

    def _put(self, report: Report, cell: tuple[date | None, int], layer: Layer, rows: pl.DataFrame) -> None:
        part = self._parts[report][cell]
        part.pieces[layer].append(rows)
        part.rows += rows.height
        self._bytes += int(rows.estimated_size())

    def _spill(self) -> None:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="gridpost-")
        every_part = [part for parts in self._parts.values() for part in parts.values()]
        for pieces in (pieces for part in every_part for pieces in part.pieces.values()):
            if frames := [piece for piece in pieces if isinstance(piece, pl.DataFrame)]:
                self._files += 1
                path = Path(self._folder.name, f"{self._files}.arrow")
                pl.concat(frames, rechunk=True).write_ipc(path, compression="lz4")
                pieces[:] = [*(piece for piece in pieces if isinstance(piece, Path)), path]
        self._bytes = 0

    def batches(self) -> Iterator[Batch]:
        """Each trade date's stripes come in rising order, which content hashes rely on."""
        for report, parts in self._parts.items():
            cells: list[tuple[date | None, int]] = []
            total = 0
            for cell in sorted(parts, key=lambda cell: (cell[0] or date.min, cell[1])):
                weight = max(parts[cell].rows, 1000)
                if cells and total + weight > BATCH_ROWS:
                    yield from self._batches_of(report, cells)
                    cells, total = [], 0
                cells.append(cell)
                total += weight
            yield from self._batches_of(report, cells)

    def _batches_of(self, report: Report, cells: list[tuple[date | None, int]]) -> Iterator[Batch]:
        # A cell that is larger than a batch always comes alone.
        if len(cells) == 1 and self._parts[report][cells[0]].rows > BATCH_ROWS and divides_by_owner(report):
            yield from self._by_owner(report, cells[0])
        else:
            yield self._batch(report, cells)

    def _by_owner(self, report: Report, cell: tuple[date | None, int]) -> Iterator[Batch]:
        """Each publication is of one owner, so it is still hashed and checked whole."""
        part, day = self._parts[report][cell], cell[0]
        groups = _owner_groups(report, part)
        with closing(Spool()) as divided:
            divided.renumbered = self.renumbered
            for layer, pieces in part.pieces.items():
                while pieces:
                    rows = _frame(pieces.pop(0))
                    rows = rows.with_columns(_group=groups[rows["_series"].to_numpy()])
                    for (group,), own in rows.partition_by("_group", as_dict=True, include_key=False).items():
                        divided._put(report, (day, group), layer, own)
                    if divided._bytes > MEMORY_BYTES:
                        divided._spill()
            part.pieces.clear()
            for group in np.unique(groups).tolist():
                batch = divided._batch(report, [(day, group)])
                yield replace(batch, cells=[cell], series=np.flatnonzero(groups == group))

    def _batch(self, report: Report, cells: list[tuple[date | None, int]]) -> Batch:
        frames: dict[Layer, list[pl.DataFrame]] = defaultdict(list)
        for cell in cells:
            part = self._parts[report][cell]
            for layer, pieces in part.pieces.items():
                frames[layer] += map(_frame, pieces)
            part.pieces.clear()
        layers = {layer: pl.concat(frames[layer], rechunk=True) for layer in sorted(frames)}
        if self.renumbered:
            layers = {
                layer: rows.with_columns(pl.col("_slice").replace(self.renumbered)) for layer, rows in layers.items()
            }
        return Batch(report, cells, layers)

    def close(self) -> None:
        for spool in self._taken:
            spool.close()
        if self._folder:
            self._folder.cleanup()
