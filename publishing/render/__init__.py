"""This package writes frames as a stream of bytes, in each download format."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from publishing.declare import Report as Report
from publishing.render import parquet, text, workbook
from publishing.render.shape import Shape, Written

__all__ = ["DOWNLOADS", "FORMATS", "WORKBOOK", "Format", "Shape"]


@dataclass(frozen=True)
class Format:
    content_type: str
    write: Callable[[Written, Iterable[pl.DataFrame]], Iterator[bytes]]


FORMATS = {
    "json": Format("application/json", text.write_json),
    "csv": Format("text/csv; charset=utf-8", text.write_csv),
    "xml": Format("application/xml; charset=utf-8", text.write_xml),
    "parquet": Format("application/vnd.apache.parquet", parquet.write),
}
"""Each of these loads back as the same rows."""

WORKBOOK = "xlsx"
DOWNLOADS = FORMATS | {WORKBOOK: Format(workbook.CONTENT_TYPE, workbook.write)}
