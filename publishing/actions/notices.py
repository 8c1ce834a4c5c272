"""Notices are rows of ordinary reports, so they reach the ledger, the feed and webhooks like any other."""

from enum import Enum

import polars as pl
from django.utils import timezone

from publishing import ledger
from publishing.declare import Report, catalogue
from publishing.declare.viewers import Viewer
from publishing.staging import Table, Terms, submit
from publishing.support import locks

SEVERITIES = ("Normal", "Urgent", "Emergency")


class Board(Enum):
    MESSAGES = "messages"
    WAIVERS = "waivers"


BOARDS: dict[Board, Report] = {}
"""The engine knows no report by name, so each of these reports enters itself here."""


def has(board: Board) -> bool:
    return catalogue.has(BOARDS[board])


def post(viewer: Viewer, board: Board, **values: object) -> int | None:
    """Publish one row now, and return its number, unless the market has no such board. Call it in a transaction."""
    if not has(board):
        return None
    locks.take("notices")
    # Every notice moves the ledger on, so no two get the same number.
    number = ledger.next_number()
    report, row = BOARDS[board], {"interval_start": timezone.now(), "interval_end": None, "notice": number, **values}
    rows = pl.DataFrame([row], schema={name: report.schema[name] for name in row})
    submit([Table(report, rows)], Terms(submitter=viewer.name))
    return number
