"""Another Gridpost's API, as the mirror reads it."""

import io
import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import IO, Any
from urllib.parse import urlencode, urlsplit

import polars as pl
import urllib3

from oasis.mirror.client import LOOPBACK, Client, Failure, Passing, Rejected
from oasis.models import Upstream
from publishing.intake import sources

FEED = "/api/v1/publications/"
BATCH_ROWS = 250_000
MAX_NAMES_IN_URL = 20


@dataclass(frozen=True)
class Entry:
    """An entry of the source's ledger."""

    sequence: int
    kind: str
    target: int | None
    report: str
    market: str
    trade_date: date | None
    owners: tuple[str, ...]
    start: datetime
    end: datetime
    published_at: datetime
    known_since: datetime
    reason: str
    added: int
    only_adds: bool
    is_reinstated: bool
    is_reassigned: bool

    @classmethod
    def of(cls, row: dict[str, Any]) -> "Entry":
        return cls(
            sequence=int(row["sequence"]),
            kind=row["kind"],
            target=row["target"],
            report=row["report"],
            market=row["market"],
            trade_date=date.fromisoformat(row["trade_date"]) if row["trade_date"] else None,
            owners=tuple(row["owners"]),
            start=datetime.fromisoformat(row["period_start"]),
            end=datetime.fromisoformat(row["period_end"]),
            published_at=datetime.fromisoformat(row["published_at"]),
            # A Gridpost of an earlier release gives no issue times.
            known_since=datetime.fromisoformat(row.get("known_since") or row["published_at"]),
            reason=row["reason"],
            added=int(row["added"]),
            only_adds=not (row["extended"] or row["changed"] or row["removed"]),
            is_reinstated="reinstated" in row["flags"],
            is_reassigned="reassigned" in row["flags"],
        )


@dataclass(frozen=True)
class Page:
    entries: list[Entry]
    has_more: bool
    kept_up_to: int | None
    """If the source was restored from before the position asked for, the last entry that it kept."""


@dataclass(frozen=True)
class Download:
    """A Parquet reply, which is read a batch at a time."""

    file: IO[bytes]

    def frames(self) -> Iterator[pl.DataFrame]:
        import pyarrow as pa  # It is large, and most installations mirror nothing.
        import pyarrow.parquet as pq

        try:
            for batch in pq.ParquetFile(self.file).iter_batches(BATCH_ROWS):
                yield pl.DataFrame(batch)
        except (pa.ArrowException, OSError) as error:
            raise Passing(f"the reply is not whole Parquet: {error}") from None


class Source(Client):
    def page(self, after: int, reports: Sequence[str] = (), day: date | None = None, limit: int | None = None) -> Page:
        named = ",".join(reports) if len(reports) <= MAX_NAMES_IN_URL else None
        reply = self.json(FEED, after=after, report=named, date=day, limit=limit)
        try:
            kept = reply["restored"]["kept_up_to"] if "restored" in reply else None
            return Page([Entry.of(row) for row in reply["rows"]], bool(reply["next"] and reply["rows"]), kept)
        except (KeyError, TypeError, ValueError):
            raise Rejected(f"{FEED} is not a Gridpost's feed") from None

    def pages(self, after: int, reports: Sequence[str] = (), day: date | None = None) -> Iterator[Page]:
        while True:
            page = self.page(after, reports, day)
            yield page
            if not page.has_more:
                return
            if page.entries[-1].sequence <= after:
                raise Failure("the feed does not move on")
            after = page.entries[-1].sequence

    def json(self, path: str, **parameters: object) -> Any:
        reply = io.BytesIO()
        self.fetch(_address(path, parameters), reply)
        try:
            return json.loads(reply.getvalue())
        except ValueError:
            raise Rejected(f"the reply to {path} is not JSON") from None

    def download(self, stack: ExitStack, path: str, **parameters: object) -> Download:
        file = stack.enter_context(tempfile.SpooledTemporaryFile(1 << 18))  # noqa: SIM115
        self.fetch(_address(path, parameters), file)
        return Download(file)

    @property
    def headers(self) -> dict[str, str]:
        token = self.upstream.token
        return super().headers | ({"Authorization": f"Bearer {token}"} if token else {})

    def _require_success(self, reply: urllib3.BaseHTTPResponse, url: str) -> None:
        try:
            super()._require_success(reply, url)
        except Rejected:
            detail = ""
            with suppress(ValueError, KeyError, TypeError):
                detail = f": {sources.printable(json.loads(reply.read(1 << 16))['detail'])[:400]}"
            raise Rejected(f"HTTP {reply.status} from {urlsplit(url).path}{detail}") from None

    def _require_data(self, reply: IO[bytes]) -> None:
        """JSON or Parquet that was cut short is found out as it is read."""


def has_feed(upstream: Upstream) -> bool:
    """For a server whose OASIS replies offer a Gridpost's feed. A proxy may let only those through."""
    if upstream.has_feed is None:
        try:
            Source(upstream, 1, lambda _: None).page(0, limit=1)
            upstream.has_feed = True
        except Passing:
            raise
        except Failure:
            upstream.has_feed = False
        upstream.save(update_fields=["has_feed"])
    return upstream.has_feed


def is_fit_for_a_token(url: str) -> bool:
    parts = urlsplit(url)
    return parts.scheme == "https" or parts.hostname in LOOPBACK


def _address(path: str, parameters: dict[str, object]) -> str:
    given = {name: value for name, value in parameters.items() if value not in (None, "", [])}
    return f"{path}?{urlencode(given, doseq=True)}"
