"""Every page that links lead to, and every route that takes no argument."""

import html
import re
from collections import deque
from urllib.parse import parse_qs, urljoin, urlsplit

from django.urls import URLResolver, get_resolver

from publishing.declare.catalogue import REPORTS
from tests.support import body

CAISO = re.compile(
    r"CAISO|Californ|Pacific|\bOASIS\b|CMRI|SIBR|[Tt]ariff|\bBPM\b|Scheduling Coord|\bSCs?\b|\bTAC\b|[NS]P15|NERC|WECC"
    r"|[Dd]ollar|\bUSD\b|\$(?!GRIDPOST_TOKEN|TOKEN|ref\b)"
)
CAISO_RUNS = re.compile(r"\b(RUC|HASP|FMM|RTUC|RTD|RTCD|dam-public|rtd-public)\b")
LINK = re.compile(r'(?:href|src)="([^"#]*)')


def routes(resolver=None, prefix=""):
    for entry in (resolver or get_resolver()).url_patterns:
        pattern = prefix + str(entry.pattern)
        if isinstance(entry, URLResolver):
            yield from routes(entry, pattern)
        elif not re.search(r"[<(^]", pattern):
            yield "/" + pattern


def starts():
    yield from routes()
    for slug, report in REPORTS.items():
        yield f"/{report.section}/{slug}/"
        yield f"/templates/{slug}.csv"
        yield from (f"/api/v1/{report.section}/{slug}.{extension}" for extension in ("csv", "json", "xml"))
    yield "/no-such-page/"


def crawl(client, first=None, within="/"):
    """Yield each address, its reply and its text. A link is followed if it has a path or a parameter that is new."""
    waiting, seen = deque(first or starts()), set()
    while waiting:
        url = waiting.popleft()
        parts = urlsplit(url)
        path = re.sub(r"\d+", "0", parts.path)
        kinds = {(path, name) for name in ["", *parse_qs(parts.query)]}
        if kinds <= seen or not url.startswith(within) or parts.netloc or url.startswith(("/static/", "/readyz")):
            continue
        seen |= kinds
        response = client.get(url)
        is_text = re.match(r"text/|.*\b(json|xml|openapi)\b", response.get("Content-Type", ""))
        content = body(response)
        text = content.decode() if is_text else ""
        yield url, response, text
        if "html" in response.get("Content-Type", "") and not url.startswith("/admin/"):
            waiting += [urljoin(url, html.unescape(link)) for link in LINK.findall(text)]


def complaints(client, words, first=None, within="/"):
    given, found = set(first or starts()), []
    for url, response, text in crawl(client, first, within):
        # A route may need a parameter, a right or a POST. A link must lead somewhere.
        if response.status_code >= 500 or (response.status_code in (400, 404) and url not in given):
            found.append(f"{url}: {response.status_code}")
        for pattern in words:
            found += [f"{url}: {text[max(m.start() - 50, 0) : m.end() + 30]!r}" for m in pattern.finditer(text)][:4]
    # The same words on many pages are one complaint.
    return list(
        {complaint.partition(": ")[2] if "'" in complaint else complaint: complaint for complaint in found}.values()
    )
