"""One pass over a selection's rows, for both its table and its chart, in bounded memory."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import timedelta

import polars as pl

from cmri import screens
from gridpost.site.report import in_force
from gridpost.site.report.chart import ChartBuilder
from gridpost.site.report.issues import IssueChart
from gridpost.site.report.selection import COMFORTABLE_ROWS, Selection
from gridpost.site.report.table import Pager
from publishing import gate
from publishing.api import params, replies
from publishing.reads import resample
from publishing.reads.questions import Question
from publishing.support.conf import Setting

SCAN_ROWS = Setting("GRIDPOST_CHART_ROWS", 2_000_000, "The most rows that one page reads to chart, count or sort them.")
BATCH_ROWS = 200_000


@dataclass
class Scan:
    pager: Pager
    sketch: ChartBuilder | IssueChart
    is_whole: bool
    """False if there are too many rows to read for a page, so that only the table's were."""
    partial_rows: int = 0
    """Resampled rows that stand for only part of their interval."""


def scan(selection: Selection, reading: gate.Reading, *, as_screen: bool) -> Scan:
    report, given = selection.report, selection.params
    # The pager sorts a table of any length. Only the top rows, which the chart shows too, are the question's to find.
    question = selection.question if selection.question.limit else replace(selection.question, sort=())
    usual = ChartBuilder(report, given, _span(selection))
    builder = IssueChart(selection, usual) if question.has_versions else usual
    pager = Pager(question.shape(report).schema, given) if not as_screen else None
    # The bound is close for series. For records it knows nothing of the filters, so they are read until it is met.
    is_added_up = question.takes_subtotals(reading)
    is_whole = (
        report.store == "records" or (reading.most_subtotals if is_added_up else reading.most_rows) <= SCAN_ROWS.get()
    )
    if not is_whole and (parameter := "view" if as_screen else _needing_every_row(selection.question)):
        raise _too_many(parameter, SCAN_ROWS.get())
    if question.reads_everything:
        replies.refuse_if_too_large([reading], as_subtotals=is_added_up)
    kept, count, partial_rows = [pl.DataFrame(schema=report.schema)], 0, 0
    with closing(_answer(selection, reading, question)) as batches:
        for batch in batches:
            partial_rows += resample.count_partial(batch) if question.period else 0
            count += batch.height
            is_whole &= count <= SCAN_ROWS.get()
            if is_whole:
                builder.add(batch.sort(report.order) if question.sort and report.order else batch)
            if pager is None:
                if count > COMFORTABLE_ROWS:
                    raise _too_many("view", COMFORTABLE_ROWS)
                kept.append(batch.select(report.schema.names()))
                continue
            pager.add(batch)
            if not is_whole and pager.sort:
                raise _too_many("sort", SCAN_ROWS.get())
            if not is_whole and pager.has_more:
                break
    if pager is None:
        screen = screens.pivot(report, pl.concat(kept)) if count else kept[0]
        pager = Pager(screen.schema, given)
        pager.add(screen)
    pager.refuse_past_end()
    return Scan(pager, builder, is_whole, partial_rows)


def _answer(selection: Selection, reading: gate.Reading, question: Question) -> Generator[pl.DataFrame, None, None]:
    if question.takes_subtotals(reading):
        # The chart may draw a measure that the table leaves out.
        yield from replace(question, columns=()).answer(reading)
        return
    is_in_force = in_force.applies(selection.report, selection.query)
    with closing(in_force.batches(reading) if is_in_force else reading.batches(BATCH_ROWS)) as stored:
        yield from question.rows(selection.report, selection.query, stored)


def _needing_every_row(question: Question) -> str:
    comparisons = [f"{each.column}__{each.operator}" for each in question.comparisons]
    asked = {"resample": question.period, "sort": question.sort, "hour_ending": question.hours}
    return next(iter([*filter(asked.get, asked), *comparisons]), "")


def _span(selection: Selection) -> timedelta:
    query = selection.query
    span = query.end - query.start
    if span > timedelta(days=2) and (covered := gate.coverage(selection.viewer, selection.report)):
        return min(query.end, covered.end) - max(query.start, covered.start)
    return span


def _too_many(parameter: str, most: int) -> params.BadParameter:
    setting = f" ({SCAN_ROWS.name})" if most == SCAN_ROWS.get() else ""
    advice = "Choose fewer dates or names, or download the rows."
    return params.BadParameter(parameter, f"On a page, {parameter} works on up to {most:,} rows{setting}. {advice}")
