"""A report as one Parquet file for each trade date, for readers who keep their own copy."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl
from django.conf import settings
from django.db.models import Count, Max, Q, Sum

from publishing import gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.models import Publication
from publishing.render import parquet

ROW_GROUP = 250_000
UNDOINGS = (Publication.Kind.WITHDRAWAL, Publication.Kind.PRUNING)


@dataclass(frozen=True)
class Contents:
    rows: int
    size: int
    sha256: str


@dataclass(frozen=True)
class File:
    viewer: Viewer
    report: Report
    trade_date: date | None
    """None for a listing, which is one file."""
    position: int
    releases: str
    """Stands for the set of releases that its rows are drawn from."""
    changed_at: datetime

    def reading(self) -> gate.Reading:
        return read_date(self.viewer, self.report, self.trade_date, self.position)

    def remembered(self) -> Contents | None:
        """What `measure` last found, if the same releases would be written in the same way now."""
        with suppress(OSError, ValueError):
            state, contents = json.loads(self._note.read_text())
            if state == self._state:
                return Contents(**contents)
        return None

    def measure(self) -> Contents:
        """Write the file without keeping it, and remember what it came to."""
        rows, size, digest = 0, 0, hashlib.sha256()

        def counted(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
            nonlocal rows
            for frame in frames:
                rows += frame.height
                yield frame

        for chunk in write(self.report, counted(rows_of(self.reading(), self.trade_date))):
            size += len(chunk)
            digest.update(chunk)
        contents = Contents(rows, size, digest.hexdigest())
        with suppress(OSError):  # a full disk costs only the note
            self._remember(contents)
        return contents

    def _remember(self, contents: Contents) -> None:
        self._note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=self._note.parent, delete=False) as note:
            json.dump([self._state, asdict(contents)], note)
        Path(note.name).replace(self._note)

    @property
    def _note(self) -> Path:
        """One for each file, apart from the kept downloads, which would soon push it out."""
        readers = [] if self.report.is_public else sorted(self.viewer.rights)
        name = hashlib.sha256(f"{self.report.slug} {self.trade_date} {readers}".encode()).hexdigest()
        return Path(f"{settings.CACHE_DIR}-checksums", name)

    @property
    def _state(self) -> str:
        return f"{self.releases} {self.report.schema.names()} {settings.TIME_ZONE} {_writers()}"


@cache
def _writers() -> list[str]:
    return [str(settings.BUILD), version("polars"), version("pyarrow")]


def files(viewer: Viewer, report: Report, dates: Q, most: int) -> list[File]:
    """The first few of the files that a viewer may read, in order of date."""
    position = gate.read(viewer, report).position
    releases = gate.releases(viewer, report).filter(dates, sequence__lte=position)
    days = list(releases.order_by("trade_date").values_list("trade_date", flat=True).distinct()[:most])
    if not days:
        return []
    listed = Q(trade_date=None) if days[0] is None else Q(trade_date__range=(days[0], days[-1]))
    states = (
        releases.filter(listed)
        .values_list("trade_date")
        .annotate(Count("pk"), Sum("sequence"), Max("sequence"), Max("published_at"))
        .order_by("trade_date")
    )
    undoings = gate.ledger_for(viewer).filter(listed, report=report.slug, kind__in=UNDOINGS)
    undone_at = dict(undoings.values_list("trade_date").annotate(Max("published_at")))
    return [
        File(viewer, report, day, position, f"{numbers} {at}", changed_at=max(at, undone_at.get(day, at)))
        for day, *numbers, at in states
    ]


def read_date(viewer: Viewer, report: Report, day: date | None, position: int | None = None) -> gate.Reading:
    window = Query.days(day) if day else Query()
    return gate.read(viewer, report, Query(start=window.start, end=window.end, position=position))


def rows_of(reading: gate.Reading, day: date | None) -> Iterator[pl.DataFrame]:
    """A row that lasts several days belongs to the one that it starts on."""
    for batch in reading.batches():
        yield batch.filter(trade_date=day) if day else batch


def write(report: Report, frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    """The same rows give the same bytes, however the store happens to batch them."""
    return parquet.write(report, _row_groups(frames))


def _row_groups(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    waiting = None
    for frame in frames:
        waiting = frame if waiting is None else pl.concat([waiting, frame])
        while waiting.height >= ROW_GROUP:
            yield waiting.head(ROW_GROUP).rechunk()
            waiting = waiting.slice(ROW_GROUP)
    if waiting is not None and waiting.height:
        yield waiting.rechunk()
