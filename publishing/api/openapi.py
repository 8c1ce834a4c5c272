"""Each report's route in the OpenAPI document, from its declaration."""

from typing import Any

from publishing.api import params, questions
from publishing.api.base import PROBLEM
from publishing.api.rows import MAX_PAGE_ROWS
from publishing.declare import Column, Report, Type
from publishing.declare.catalogue import REPORTS
from publishing.declare.columns import KNOWN_SINCE, KNOWN_UNTIL
from publishing.market import current, reworded
from publishing.reads import resample
from publishing.reads.questions import OPERATORS
from publishing.render import DOWNLOADS

TYPES = {
    Type.TEXT: {"type": "string"},
    Type.NUMBER: {"type": "number"},
    Type.INTEGER: {"type": "integer"},
    Type.BOOLEAN: {"type": "boolean"},
    Type.INSTANT: {"type": "string", "format": "date-time"},
    Type.DATE: {"type": "string", "format": "date"},
}
MEANINGS = {
    "start": "An instant, or the first trade date.",
    "end": "An instant (excluded), or the last trade date (included).",
    "date": "One trade date, or today, yesterday, tomorrow or latest.",
    "as_of": "An instant: the rows as they stood then.",
    "versions": "Every version of each row, oldest first, with known_since and known_until.",
    "known_at": "Each row as it had been issued by an instant, or by a time from its trade date, such as D-1 10:00.",
    "limit": "Rows in a JSON page. With sort, the top rows in any format.",
    "after": "The cursor in a JSON page's `next` link.",
    "resample": "Average prices and MW, and sum energy and money, over longer intervals.",
    "aggregate": "With resample: another function.",
    "hour_ending": "Only these hours, such as 18,19 or 7-22.",
    "columns": "Only these, in this order.",
    "sort": "Columns, each with - for descending.",
    "tz": "The clock of the times.",
    "comparisons": "Filters on numbers, applied after resampling.",
    "coverage": "With resample: add the column coverage to CSV, XML and Parquet. JSON always has it.",
}


def add_reports(result: dict[str, Any], **_: object) -> dict[str, Any]:
    for report in REPORTS.values():
        get = _operation(report)
        result["paths"][f"/api/v1/{report.section}/{report.slug}.{{format}}"] = {
            "get": get,
            "post": _by_post(report, get),
        }
    return result


def _operation(report: Report) -> dict[str, Any]:
    schemas: dict[str, dict[str, Any]] = {name: {"type": "string"} for name in [*params.names(report), "after"]}
    schemas |= {
        name: {"type": "string"} for name in ["columns", "sort", *["hour_ending"] * questions.has_hours(report)]
    }
    schemas["tz"] = {"type": "string", "enum": ["utc", "market"]}
    if not report.generate:
        schemas |= {"versions": {"type": "string", "enum": ["all"]}, "known_at": {"type": "string"}}
    if numbers := questions.comparable((*report.keys, *report.measures)):
        # An object's properties are sent as parameters of their own.
        tests = {f"{name}__{operator}": {"type": "number"} for name in numbers for operator in OPERATORS}
        schemas["comparisons"] = {"type": "object", "properties": tests, "additionalProperties": False}
    schemas["limit"] = {"type": "integer", "minimum": 1, "maximum": MAX_PAGE_ROWS}
    if resample.choices(report):
        schemas["resample"] = {"type": "string", "enum": resample.choices(report)}
        schemas["aggregate"] = {"type": "string", "enum": list(resample.AGGREGATES)}
        schemas["coverage"] = {"type": "string", "enum": ["true", "false"]}
    meanings = {key.name: f"{key.description} Separate values with commas." for key in report.key_columns} | MEANINGS
    columns = resample.with_coverage(report).columns if resample.choices(report) else report.columns
    columns += () if report.generate else (KNOWN_SINCE, KNOWN_UNTIL)
    row = {"type": "object", "properties": {column.name: _property(column) for column in columns}}
    page = {
        "rows": {"type": "array", "items": row},
        "next": {"type": "string", "nullable": True},
        "why": {"type": "object", "description": "With no rows: a code and a message."},
        "notices": {"type": "array", "items": {"type": "object"}, "description": "Absent dates and partial rows."},
    }
    content: dict[str, Any] = {found.content_type.partition(";")[0]: {} for found in DOWNLOADS.values()}
    content["application/json"] = {"schema": {"type": "object", "properties": page}}
    problem = {"description": "A problem.", "content": {PROBLEM: {"schema": {"$ref": "#/components/schemas/Problem"}}}}
    return {
        "operationId": report.slug,
        "summary": report.title,
        "description": report.description,
        "tags": [f"{current().sections.public if report.is_public else current().sections.private}: {report.group}"],
        "security": [] if report.is_public else [{"bearer": []}],
        "parameters": [
            {"name": "format", "in": "path", "required": True, "schema": {"type": "string", "enum": list(DOWNLOADS)}},
            *({"name": n, "in": "query", "description": meanings[n], "schema": s} for n, s in schemas.items()),
        ],
        "responses": {
            "200": {"description": "Rows, in order of time and then key.", "content": content},
            "304": {"description": "Unchanged since the ETag given."},
            "default": problem,
        },
    }


def _by_post(report: Report, get: dict[str, Any]) -> dict[str, Any]:
    in_path, *in_query = get["parameters"]
    properties = {parameter["name"]: parameter["schema"] for parameter in in_query}
    comparisons = properties.pop("comparisons", {})
    properties |= comparisons.get("properties", {})
    for key in report.key_columns:
        properties[key.name] = {"type": "array", "minItems": 1, "items": TYPES[key.type]}
    body = {"type": "object", "properties": properties, "additionalProperties": False}
    return {
        **get,
        "operationId": f"{report.slug}-by-post",
        "description": "The same rows as GET, for lists too long for a URL.",
        "parameters": [in_path],
        "requestBody": {"required": True, "content": {"application/json": {"schema": body}}},
        "responses": {"200": {"description": "As for GET."}, "default": get["responses"]["default"]},
    }


def _property(column: Column) -> dict[str, Any]:
    unit = f" Unit: {column.unit}." if column.unit else ""
    return {**TYPES[column.type], "nullable": True, "description": column.description + unit}


def reword(result: dict[str, Any], **_: object) -> dict[str, Any]:
    """Put the routes' descriptions in the market's own words. Those of the reports already are."""
    reports = {f"/api/v1/{report.section}/{report.slug}.{{format}}" for report in REPORTS.values()}
    _reword([result.get("components"), *(item for path, item in result["paths"].items() if path not in reports)])
    return result


def _reword(item: object) -> None:
    if isinstance(item, list):
        for each in item:
            _reword(each)
    elif isinstance(item, dict):
        item |= {key: reworded(item[key]) for key in ("summary", "description") if isinstance(item.get(key), str)}
        if isinstance(item.get("tags"), list):
            item["tags"] = [reworded(tag) for tag in item["tags"]]
        _reword(list(item.values()))
