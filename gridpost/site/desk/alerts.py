"""Where each alert's cause can be seen or mended. An alert's key names its cause, so old alerts have links too."""

import re
from datetime import datetime
from typing import NamedTuple

from django.urls import NoReverseMatch, reverse

from gridpost.site.desk import advice, offers
from publishing import actions, calendar, gate
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.timeline.models import Alert, Webhook
from publishing.timeline.obligations import OBLIGATIONS
from publishing.web import links

DATE = r"\d{4}-\d\d-\d\d"
OUTBOX_PAGES = {"bid": "bids", "trade": "trades", "dispatch": "dispatch"}


class Shown(NamedTuple):
    alert: Alert
    subject: str
    body: advice.Advice
    cause: str
    """An address. It is empty if no page shows the cause."""


def shown(viewer: Viewer, alert: Alert) -> Shown:
    try:
        cause = _cause(viewer, alert)
    except NoReverseMatch:
        # The feature has been turned off since.
        cause = ""
    return Shown(alert, advice.with_titles(alert.subject).text, advice.of(alert.body), cause)


def _cause(viewer: Viewer, alert: Alert) -> str:
    key = alert.key
    if found := re.match(rf"(?:near|missed):([^:]+):[^:]*:({DATE}T[\d:.]+Z)", key):
        day = calendar.trade_date(datetime.fromisoformat(found[2]))
        return offers.address(reverse("timeline"), date=day, obligation=found[1] if found[1] in OBLIGATIONS else "")
    if found := re.fullmatch(r"(?:refused|release failed):(\d+)", key):
        return _submission(viewer, int(found[1]))
    if found := re.match(r"request (\S+) ", key):
        return reverse("change-request", args=[found[1]])
    if found := re.match(r"(?:outbox fault|set aside):[^:]*(bid|trade|dispatch)", key):
        return reverse(OUTBOX_PAGES[found[1]])
    if found := re.match(r"webhook (\d+) ", key):
        owner = Webhook.objects.filter(pk=found[1]).values_list("user", flat=True).first()
        return reverse("admin:auth_user_change", args=[owner]) if owner else ""
    if key.startswith("token "):
        return reverse("admin:access_token_changelist")
    if key.startswith("inbox "):
        return reverse("desk-upload")
    if key.startswith("opportunity-costs "):
        return _report("opportunity-cost-runs")
    return _report(f"{key} {alert.subject}")


def _submission(viewer: Viewer, number: int) -> str:
    if draft := actions.pending_drafts(viewer).filter(submission=number).order_by("-refusal", "pk").first():
        return offers.address(reverse("desk-draft", args=[draft.pk]))
    sequence = gate.ledger_for(viewer).filter(submission=number).values_list("sequence", flat=True).first()
    return offers.address(reverse("publication", args=[sequence])) if sequence else ""


def _report(text: str) -> str:
    """The first report that the text names, on the date that follows the name."""
    for found in re.finditer(rf"([\w-]+)(?:[: ]({DATE}))?", text):
        if report := REPORTS.get(found[1]):
            return offers.address(links.to_report(report), date=found[2] if report.time_columns else None)
    return ""
