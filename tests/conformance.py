"""Every JSON reply that a test gets from the API is checked against the OpenAPI document, which may omit no field."""

import json
import re
from functools import cache

import jsonschema
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.settings import patched_settings


def middleware(get_response):
    def checked(request):
        response = get_response(request)
        if request.path.startswith("/api/v1/") and response.get("Content-Type") == "application/json":
            validator = _validator(_route(request.path), request.method.lower(), response.status_code)
            if validator and not response.streaming and response.content and "Content-Encoding" not in response:
                faults = [
                    f"{fault.json_path}: {fault.message[:200]}"
                    for fault in validator.iter_errors(json.loads(response.content))
                ]
                assert not faults, f"{request.method} {request.path} differs from the schema: {faults[:3]}"
        return response

    return checked


@cache
def _document():
    # The reports' own routes are made from their declarations, and are left to the schema-driven tests.
    with patched_settings({"POSTPROCESSING_HOOKS": []}):
        return _closed(SchemaGenerator().get_schema(public=True))


def _closed(schema):
    """Turn OpenAPI 3.0 into JSON Schema in which an object has no fields but those that are declared."""
    if isinstance(schema, list):
        return [_closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    found = {name: _closed(value) for name, value in schema.items()}
    if found.get("type") == "object" and "properties" in found:
        found.setdefault("additionalProperties", False)
    return {"anyOf": [found, {"type": "null"}]} if found.pop("nullable", False) else found


@cache
def _patterns():
    paths = sorted(_document()["paths"], key=lambda path: path.count("{"))
    return {path: re.compile(re.sub(r"\{\w+\}", "[^/]+", path)) for path in paths}


def _route(path):
    return next((route for route, pattern in _patterns().items() if pattern.fullmatch(path)), None)


@cache
def _validator(route, method, status):
    operation = _document()["paths"].get(route, {}).get(method)
    if operation is None:
        return None
    assert str(status) in operation["responses"], f"The schema has no {status} for {method} {route}."
    schema = operation["responses"][str(status)].get("content", {}).get("application/json", {}).get("schema")
    return schema and jsonschema.Draft4Validator({**schema, "components": _document()["components"]})
