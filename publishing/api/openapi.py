"""Each report's route in the OpenAPI document, from its declaration."""

from typing import Any

from publishing.api import params
from publishing.api.base import PROBLEM
from publishing.api.rows import MAX_PAGE_ROWS
from publishing.declare import Column, Report, Type
from publishing.declare.catalogue import REPORTS
from publishing.market import current, reworded
from publishing.reads import resample
from publishing.render import FORMATS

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
    "date": "One trade date.",
    "as_of": "An instant: the rows as they stood then.",
    "limit": "Rows in a JSON page.",
    "after": "The cursor in a JSON page's `next` link.",
    "resample": "Average prices and MW, and sum energy and money, over longer intervals.",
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
    schemas["limit"] = {"type": "integer", "minimum": 1, "maximum": MAX_PAGE_ROWS}
    if resample.choices(report):
        schemas["resample"] = {"type": "string", "enum": resample.choices(report)}
        schemas["coverage"] = {"type": "string", "enum": ["true", "false"]}
    meanings = {key.name: f"{key.description} Separate values with commas." for key in report.key_columns} | MEANINGS
    row = {"type": "object", "properties": {column.name: _property(column) for column in report.columns}}
    if resample.choices(report):
        row["properties"] = {c.name: _property(c) for c in resample.with_coverage(report).columns}
    page = {
        "rows": {"type": "array", "items": row},
        "next": {"type": "string", "nullable": True},
        "why": {"type": "object", "description": "With no rows: a code and a message."},
        "notices": {"type": "array", "items": {"type": "object"}, "description": "Absent dates and partial rows."},
    }
    content: dict[str, Any] = {found.content_type.partition(";")[0]: {} for found in FORMATS.values()}
    content["application/json"] = {"schema": {"type": "object", "properties": page}}
    problem = {"description": "A problem.", "content": {PROBLEM: {"schema": {"$ref": "#/components/schemas/Problem"}}}}
    return {
        "operationId": report.slug,
        "summary": report.title,
        "description": report.description,
        "tags": [f"{current().sections.public if report.is_public else current().sections.private}: {report.group}"],
        "security": [] if report.is_public else [{"bearer": []}],
        "parameters": [
            {"name": "format", "in": "path", "required": True, "schema": {"type": "string", "enum": list(FORMATS)}},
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
