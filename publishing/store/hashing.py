"""What each publication adds to its content hash, worked out for many publications at once."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from publishing.declare import Report
from publishing.store import points
from publishing.store.dictionary import Dictionary


class Content(NamedTuple):
    publication: int
    series: np.ndarray
    names: bytes
    points: memoryview


def contents(report: Report, ordered: pl.DataFrame, names: Dictionary) -> Iterator[Content]:
    """`ordered` has each publication's points together, sorted by identity."""
    if ordered.is_empty():
        return
    ids, series = ordered["_publication"].to_numpy(), ordered["_series"].to_numpy()
    opens_publication = np.concatenate(([True], ids[1:] != ids[:-1]))
    opens_series = opens_publication | np.concatenate(([True], series[1:] != series[:-1]))
    bounds = np.append(np.flatnonzero(opens_publication), len(ids))
    series_starts = np.flatnonzero(opens_series)
    distinct = series[series_starts]

    lines = names.labels.gather(distinct) + "\n"
    text = lines.str.join("").item().encode()
    text_offsets = np.concatenate(([0], lines.str.len_bytes().to_numpy().astype(np.int64).cumsum()))
    series_bounds = series_starts.searchsorted(bounds)
    for pk, (first, end), (text_start, text_end), content in zip(
        ids[bounds[:-1]].tolist(),
        pairwise(series_bounds.tolist()),
        pairwise(text_offsets[series_bounds].tolist()),
        points.canonical_runs(report, ordered, bounds),
        strict=True,
    ):
        yield Content(pk, distinct[first:end], text[text_start:text_end], content)
