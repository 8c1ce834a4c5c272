"""A layout's columns in one format, with the defaults filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from oasis.wire.fields import CODE, VALUE, Content, Field
from oasis.wire.layout import Layout, Reshaped
from publishing.declare import Grain

GMT_PERIOD = ["INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT"]
XML_PERIOD = ["INTERVAL_START_GMT", "INTERVAL_END_GMT"]
EFFECTIVE_PERIOD = ["EFF_START_DT_GMT", "EFF_END_DT_GMT", "EFF_START_DT", "EFF_END_DT"]
XML_EFFECTIVE_PERIOD = ["START_DATE", "END_DATE", "START_DATE_GMT", "END_DATE_GMT"]


@dataclass(frozen=True, eq=False)
class Form:
    layout: Layout
    names: Sequence[str]
    heading: Sequence[str] = ()
    """In XML, the elements that stand once above a series' rows."""
    reshaped: Reshaped | None = None
    by_code: bool = False
    """A series' items are in the order of their codes."""

    def holding(self, content: Content) -> list[str]:
        return [name for name in self.names if self.layout.contents[name] is content]

    @cached_property
    def is_long(self) -> bool:
        """It has a line for each item, not one for each row."""
        return bool(self.holding(VALUE))

    @cached_property
    def carried(self) -> dict[str, bool]:
        """The report columns that it has fields for, and whether any of those is exact."""
        found: dict[str, bool] = {}
        for name in (*self.heading, *self.names):
            if isinstance(content := self.layout.contents[name], Field):
                found[content.column] = found.get(content.column, False) or content.is_exact
        return found

    @cached_property
    def needed(self) -> list[str]:
        """The report columns that a file cannot do without."""
        layout, report = self.layout, self.layout.report
        implied = layout.unwritten_keys | ({"market"} if len(layout.market_names) == 1 else set())
        if self.is_long and self.holding(CODE):
            implied |= _implied_by_items(layout)
        start = ["interval_start"] if report.time_columns else []
        return [name for name in (*start, *report.key_names) if name not in implied]


def _implied_by_items(layout: Layout) -> set[str]:
    return set.intersection(*({*item.when, *item.spelt_keys} for item in layout.all_items))


@cache
def csv_form(layout: Layout) -> Form:
    if layout.csv_reshaped:
        return replace(csv_form(layout.csv_reshaped.layout), reshaped=layout.csv_reshaped)
    if layout.csv:
        return Form(layout, layout.csv.split(","))
    report = layout.report
    market = ["MARKET_RUN_ID"] if report.markets else []
    rest = _names(layout, _own_columns(layout), unlike="RESOURCE_NAME")
    if report.finest_grain.is_listing:
        return Form(layout, [*market, *rest, *(EFFECTIVE_PERIOD if report.time_columns else [])])
    hours = ["OPR_HR", "OPR_INTERVAL"] if _has_hours(layout) else []
    value = ["XML_DATA_ITEM", *(name for name in layout.item_cells if name != "UOM"), "VALUE"] if layout.items else []
    return Form(layout, [*GMT_PERIOD, "OPR_DT", *hours, *market, *_execution(layout), *rest, *value, "GROUP"])


@cache
def xml_form(layout: Layout) -> Form:
    """What is written. A version whose CSV has no place for a measure has none in its XML either."""
    form = loadable_xml_form(layout)
    if layout.xml:
        return form
    unsent = set(layout.report.measure_names) - {*csv_form(layout).carried, *layout.item_measures}
    return replace(form, names=[name for name in form.names if layout.column_of(name) not in unsent])


@cache
def loadable_xml_form(layout: Layout) -> Form:
    """What is read. Earlier releases wrote an element for every measure."""
    report = layout.report
    names = layout.xml.split(",") if layout.xml else _usual_elements(layout)
    heading = ["SYSTEM", "TZ", "REPORT", *(["MKT_TYPE"] if report.markets else []), *_execution(layout)]
    if layout.schema.by_series:
        heading += ["UOM"] if Form(layout, names).is_long else []
        heading += ["INTERVAL", "SEC_PER_INTERVAL"] if report.fits_in_days else []
    if layout.xml_header:
        heading = layout.xml_header.split(",")
    return Form(layout, names, [name for name in heading if name not in names], by_code=layout.xml_by_code)


def _usual_elements(layout: Layout) -> list[str]:
    report = layout.report
    resource = ["RESOURCE_NAME"] if "RESOURCE_NAME" in layout.fields else []
    said = {layout.column_of("RESOURCE_NAME"), *(_implied_by_items(layout) if layout.items else ())}
    rest = _names(layout, [column for column in _own_columns(layout) if column not in said])
    item, value = (["DATA_ITEM"], ["VALUE"]) if layout.items else ([], [])
    if report.finest_grain.is_listing:
        return [*item, *resource, *rest, *value, *(XML_EFFECTIVE_PERIOD if report.time_columns else [])]
    hours = ["INTERVAL_NUM"] if _has_hours(layout) else []
    return [*item, *resource, "OPR_DATE", *hours, *XML_PERIOD, *value, *rest]


def _execution(layout: Layout) -> list[str]:
    return ["EXECUTION_TYPE"] if layout.column_of("EXECUTION_TYPE") == "market" else []


def _has_hours(layout: Layout) -> bool:
    return layout.hourly or bool(layout.report.finest_grain.seconds)


def _own_columns(layout: Layout) -> list[str]:
    columns = (*layout.report.keys, *layout.report.measures)
    return [column.name for column in columns if column.name not in (*layout.unwritten_keys, *layout.item_measures)]


def _names(layout: Layout, columns: Sequence[str], unlike: str = "") -> list[str]:
    """For each column, its first exact name in `fields`, or else its own in capitals."""
    exact = [name for name in layout.fields if name != unlike and getattr(layout.contents[name], "is_exact", False)]
    return [next((name for name in exact if layout.column_of(name) == c), c.upper()) for c in columns]


def problem(layout: Layout) -> str | None:
    """What would stop a layout from being written, or from being loaded again."""
    report = layout.report
    declared = {*report.schema, "interval_start", "interval_end"}
    used = {*filter(None, map(layout.column_of, layout.fields)), *layout.item_measures, *layout.when, *layout.omits}
    used |= {key for item in layout.declared_items for key in (*item.when, *item.spelt_keys)}
    if strays := used - declared:
        return f"{report.slug} has no column {strays.pop()}"
    if strays := set(layout.market_names) - set(report.markets):
        return f"{report.slug} has no market {strays.pop()}"
    given = [
        *layout.csv.split(","),
        *layout.xml.split(","),
        *layout.xml_header.split(","),
        *map(str.upper, layout.filters),
    ]
    if unknown := [name for name in given if name and name not in layout.contents]:
        return f"nothing says what {unknown[0]} holds"
    if layout.hourly and report.grain is not Grain.DAY:
        return "only a daily report can be sent hourly"
    for kind, form in (("CSV", csv_form(layout)), ("XML", xml_form(layout))):
        if len(set(form.names)) < len(form.names):
            return f"its {kind} has two columns of one name"
        if missing := [name for name in form.needed if name not in form.carried]:
            return f"its {kind} has no column for {missing[0]}; add one, or fix it with `when`"
        if form.is_long and report.grouped and len(layout.item_measures) > 1:
            return f"its {kind} would split a group's rows into items; give each measure a column"
    return None
