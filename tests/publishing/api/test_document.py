"""The OpenAPI document is built once."""

import json

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer


def test_the_kept_document_is_what_would_be_built_now_for_anyone(public, operator, monkeypatch):
    first = operator.get("/api/schema/")
    assert first["Content-Type"] == "application/vnd.oai.openapi+json"
    assert first.json() == json.loads(OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True)))

    monkeypatch.delattr(SchemaGenerator, "get_schema")
    assert public.get("/api/schema/").content == first.content
