"""A member of an archive, as CSV or XML."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import groupby

import numpy as np
import polars as pl

from oasis.wire.columns import Form
from oasis.wire.fields import VALUE
from oasis.wire.lines import Batch, Filters, Lines, Scope, scope
from oasis.wire.schemas import DISCLAIMER
from oasis.wire.spelling import GMT, csv_cells, xml_cells
from publishing.render.cells import raw_lines

Cells = Callable[[pl.DataFrame], list[pl.Expr]]


class _Text:
    """The text of a batch's lines. Neighbouring columns of one scope are joined while their table is small."""

    def __init__(self, batch: Batch, only: Filters, cells: Cells, separator: str) -> None:
        self.batch, self.heads, self._cells, self._separator = batch, batch.heads(only), cells, separator
        form = batch.form
        self._runs = [(run_scope, list(names)) for run_scope, names in groupby(form.names, partial(scope, form))]
        tables = {Scope.TIME: batch.times, Scope.HEAD: self.heads}
        self._spelt = [
            self.joined(tables[run_scope], names) if run_scope in tables else None for run_scope, names in self._runs
        ]

    def joined(self, table: pl.DataFrame, names: Sequence[str]) -> pl.Series:
        return self._joined(table.with_columns(map(self.batch.form.layout.written, names)), names)

    def _joined(self, values: pl.DataFrame, names: Sequence[str]) -> pl.Series:
        cells = self._cells(values[list(names)])
        text = pl.concat_str(cells, separator=self._separator) if len(cells) > 1 else cells[0]
        return values.select(text).to_series().rechunk()

    def slices(self) -> Iterator[Lines]:
        name = next(iter(self.batch.form.holding(VALUE)), "")
        return self.batch.lines(self.heads, lambda values: self._joined(values.to_frame(name), [name]))

    def columns(self, lines: Lines, groups_before: int) -> Iterator[pl.Series]:
        for (run_scope, names), spelt in zip(self._runs, self._spelt, strict=True):
            if spelt is not None:
                yield spelt.gather(lines.time if run_scope is Scope.TIME else lines.head)
            elif run_scope is Scope.ROW:
                yield self._joined(lines.rows, names).gather(lines.row)
            elif run_scope is Scope.GROUP:
                yield pl.Series(np.cumsum(lines.opens_group) + groups_before)
            elif lines.values is not None:
                yield lines.values

    def written(self, columns: Iterable[pl.Series]) -> bytes:
        return raw_lines(pl.DataFrame([cells.alias(str(n)) for n, cells in enumerate(columns)]), self._separator)


def write_csv(batches: Iterable[Batch], only: Filters) -> Iterator[bytes]:
    """Nothing at all if there are no lines."""
    groups = 0
    for batch in batches:
        text = _Text(batch, only, csv_cells, ",")
        for lines in text.slices():
            if not groups:
                yield f"{','.join(batch.form.names)}\n".encode()
            yield text.written(text.columns(lines, groups))
            groups += int(lines.opens_group.sum())


def write_xml(batches: Iterable[Batch], only: Filters, version: int, made: datetime) -> Iterator[bytes]:
    """Nothing at all if there are no lines. Each line starts by closing the one before it."""
    ending, heading_before = "", None
    for batch in batches:
        form, text = batch.form, _Text(batch, only, xml_cells, "\n")
        schema = form.layout.schema
        item, header, data = (f"{schema.prefix}_{part}" for part in ("ITEM", "HEADER", "DATA"))
        close_item = f"</{data}>\n</{item}>\n"
        headings = text.joined(text.heads, form.heading)
        new_items = f"{close_item}<{item}>\n<{header}>\n" + headings + f"\n</{header}>\n<{data}>"
        openings = pl.concat([pl.Series([f"</{data}>\n<{data}>"]), new_items], rechunk=True)
        for lines in text.slices():
            opens_item = lines.opens_group
            if schema.by_record:
                opens_item = np.ones_like(opens_item)
            elif not schema.by_series:
                own = headings.gather(lines.head)
                opens_item, heading_before = own.ne_missing(own.shift(fill_value=heading_before)).to_numpy(), own[-1]
            chunk = text.written([openings.gather((lines.head + 1) * opens_item), *text.columns(lines, 0)])
            if not ending:
                yield _prologue(form, version, made)
                chunk, ending = chunk.removeprefix(close_item.encode()), close_item + _epilogue(form)
            yield chunk
    if ending:
        yield ending.encode()


def _prologue(form: Form, version: int, made: datetime) -> bytes:
    schema = form.layout.schema
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><{schema.root_element} xmlns="{schema.namespace(version)}">\n'
        "<MessageHeader>\n"
        f"<TimeDate>{made.astimezone(UTC):%Y-%m-%dT%H:%M:%S}{GMT}</TimeDate>\n"
        "<Source>OASIS</Source>\n"
        f"<Version>v{form.layout.release or schema.release(version)}</Version>\n"
        "</MessageHeader>\n<MessagePayload>\n<RTO>\n<name>CAISO</name>\n"
    ).encode()


def _epilogue(form: Form) -> str:
    return (
        f"<DISCLAIMER_ITEM>\n<DISCLAIMER>{DISCLAIMER}</DISCLAIMER>\n</DISCLAIMER_ITEM>\n"
        f"</RTO>\n</MessagePayload>\n</{form.layout.schema.root_element}>\n"
    )
