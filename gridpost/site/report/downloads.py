"""The selection's rows through the API: links, and code that fetches them."""

import json
import shlex
from dataclasses import dataclass

from django.http import HttpRequest

from gridpost.site.report.selection import Selection
from publishing.access.sharing import REQUIRE_SIGN_IN
from publishing.api import params, questions
from publishing.reads.questions import MAX_SORTED
from publishing.render import DOWNLOADS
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


def downloads_for(request: HttpRequest, selection: Selection, count: int = 0) -> Downloads:
    """`count` is that of the page's rows. A file of more than can be sorted comes in its usual order."""
    report = selection.report
    names = [*params.names(report), *questions.names(selection.params)]
    given = {name: list(filter(None, selection.params.getlist(name))) for name in names}
    given["coverage"] = ["true"] if given["resample"] and not given["columns"] else []
    if not selection.question.sort or count > MAX_SORTED:
        given["sort"] = []
    urls = {extension: links.to_rows(report, extension, **given) for extension in DOWNLOADS}
    csv = request.build_absolute_uri(urls["csv"])
    is_open = report.is_public and not REQUIRE_SIGN_IN.get()
    token = "" if is_open else ' -H "Authorization: Bearer $GRIDPOST_TOKEN"'
    return Downloads(
        urls,
        curl=f"curl --fail{token} -o {report.slug}.csv \\\n  {shlex.quote(csv)}",
        python=(PUBLIC_PYTHON if is_open else PRIVATE_PYTHON).format(url=json.dumps(csv)),
    )
