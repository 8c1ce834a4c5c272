"""A request's body: JSON, or one file sent as the body or in a form."""

import json
import re
from codecs import BOM_UTF8
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.http import HttpRequest, QueryDict

from participants.core import limits, senders
from publishing.api import params
from publishing.intake.sources import printable
from publishing.support.conf import SWITCHES
from publishing.support.faults import BadParameter, Fault, Refused

OPTIONS = ("sc", "dry_run")
STARTS_AS_JSON = re.compile(rb"\s*[{\[]")
ODD_ESCAPE = re.compile(r"\\u(0000|[dD][89a-fA-F])")
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


@dataclass
class Body:
    name: str
    content: bytes
    options: QueryDict
    """From the query string and the form."""
    warnings: list[Fault] = field(default_factory=list)
    """What was doubtful in its file, once that has been read."""

    def warn(self, warning: Fault) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    @property
    def is_json(self) -> bool:
        return bool(STARTS_AS_JSON.match(self.content.removeprefix(BOM_UTF8)))

    @cached_property
    def document(self) -> dict[str, Any]:
        """The JSON object. Its text can be stored in PostgreSQL; a number may still be NaN or infinite."""
        try:
            text = self.content.decode("utf-8-sig")
            document = json.loads(text, object_pairs_hook=_without_repeats)
            if ODD_ESCAPE.search(text):
                _refuse_unstorable(document)
        except json.JSONDecodeError as error:
            raise Refused(Fault(f"this is not JSON: {error.msg}", self.name, error.lineno, str(error.colno))) from None
        except RecursionError:
            raise Refused(Fault("the JSON is nested too deeply", self.name)) from None
        except ValueError as error:
            raise Refused(Fault(f"this is not JSON that can be read: {error}", self.name)) from None
        if not isinstance(document, dict):
            raise Refused(Fault("the JSON must be one object", self.name))
        return document

    @property
    def sc(self) -> object:
        given = params.single(self.options, "sc")
        named = self.document.get("sc") if self.is_json else None
        if given and named and given != named:
            raise BadParameter("sc", "sc is given twice, and differs.")
        return named or given

    @property
    def dry_run(self) -> bool:
        given = params.single(self.options, "dry_run").lower() or "false"
        named = self.document.get("dry_run", False) if self.is_json else False
        if given not in SWITCHES or not isinstance(named, bool):
            raise BadParameter("dry_run", "dry_run must be true or false.", ["true", "false"])
        return SWITCHES[given] or named

    def refuse_unknown(self, fields: Collection[str]) -> None:
        """A misspelt `dry_run` must not be taken for a real submission."""
        allowed = list(dict.fromkeys([*OPTIONS, *fields]))
        for name in self.document:
            if name not in allowed:
                raise BadParameter(name[:100], f"There is no field {name[:100]!r}. Use {', '.join(allowed)}.", allowed)

    def items(self, field: str) -> list[Any]:
        """The list that is the document's only field, besides the options."""
        self.refuse_unknown([field])
        items = self.document.get(field)
        if not isinstance(items, list):
            raise BadParameter(field, f"{field} must be a list.")
        limits.check(limits.SEND_ITEMS, len(items), field)
        return items


def receive(request: HttpRequest, also: Collection[str] = ()) -> Body:
    """Takes Django's request or DRF's. `also` names the route's own options."""
    senders.require_right(request)
    request = getattr(request, "_request", request)
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal() or not int(length):
        raise Refused("Send JSON or a file, with a Content-Length.")
    limits.check(limits.SEND_BYTES, int(length), "bytes")
    options = request.GET.copy()
    if request.content_type == "multipart/form-data":
        options.update(request.POST)
        options.pop("csrfmiddlewaretoken", None)
        files = [file for _, files in request.FILES.lists() for file in files]
        if len(files) != 1:
            raise Refused(f"The form must have one file, and has {len(files)}.")
        name, content = printable(files[0].name or "upload"), files[0].read()
    else:
        name, content = "body", request.read()
        if len(content) != int(length):
            raise Refused(f"The body stopped after {len(content):,} of {int(length):,} bytes.")
    params.refuse_unknown(options, [*OPTIONS, *also])
    return Body(name, content, options)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen = set()
        for name, _ in pairs:
            if name in seen:
                raise ValueError(f"an object gives {name[:100]!r} twice")
            seen.add(name)
    return found


def _refuse_unstorable(value: object) -> None:
    if isinstance(value, str) and UNSTORABLE.search(value):
        raise ValueError(f"{value[:100]!r} has a null character, or half of a surrogate pair")
    if isinstance(value, dict):
        _refuse_unstorable([*value, *value.values()])
    elif isinstance(value, list):
        for item in value:
            _refuse_unstorable(item)
