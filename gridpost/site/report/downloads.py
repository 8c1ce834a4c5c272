"""The selection's rows through the API: links, and code that fetches them."""

import json
import shlex
from dataclasses import dataclass

from django.http import HttpRequest

from gridpost.site.report.selection import Selection
from publishing.access.sharing import REQUIRE_SIGN_IN
from publishing.api import params
from publishing.render import FORMATS
from publishing.web import links

PUBLIC_PYTHON = """import pandas as pd

url = {url}
rows = pd.read_csv(url)"""
PRIVATE_PYTHON = """import os
import pandas as pd

url = {url}
headers = {{"Authorization": "Bearer " + os.environ["GRIDPOST_TOKEN"]}}
rows = pd.read_csv(url, storage_options=headers)"""


@dataclass
class Downloads:
    urls: dict[str, str]
    curl: str
    python: str


def downloads_for(request: HttpRequest, selection: Selection) -> Downloads:
    report = selection.report
    given = {name: list(filter(None, selection.params.getlist(name))) for name in [*params.names(report), "resample"]}
    given["coverage"] = ["true"] if given["resample"] else []
    urls = {extension: links.to_rows(report, extension, **given) for extension in FORMATS}
    csv = request.build_absolute_uri(urls["csv"])
    is_open = report.is_public and not REQUIRE_SIGN_IN.get()
    token = "" if is_open else ' -H "Authorization: Bearer $GRIDPOST_TOKEN"'
    return Downloads(
        urls,
        curl=f"curl --fail{token} -o {report.slug}.csv \\\n  {shlex.quote(csv)}",
        python=(PUBLIC_PYTHON if is_open else PRIVATE_PYTHON).format(url=json.dumps(csv)),
    )
