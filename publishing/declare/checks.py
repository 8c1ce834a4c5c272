"""Checks that several reports share."""

import polars as pl

from publishing.declare.report import Check

ROUNDING = 0.01


def warns_if_above(measure: str, limit: str) -> Check:
    """For two measures that only a mistake, such as swapped columns, could put the other way round."""
    message = f"{measure} {{{measure}}} is more than {limit} {{{limit}}}"
    return Check(message, pl.col(measure) > pl.col(limit) + ROUNDING, only_warns=True)
