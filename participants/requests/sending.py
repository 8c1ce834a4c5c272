"""The ways in that the API and the pages share."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from participants.core import senders
from participants.core.messages import Outcome
from participants.core.senders import Sender
from participants.requests import records, workflow
from participants.requests.evidence import File
from participants.requests.levels import automated, claims, manual, overrides
from participants.requests.master_file import decisions
from participants.requests.models import ChangeRequest
from publishing.access.viewers import viewer_of
from publishing.declare.viewers import Viewer
from publishing.support.faults import BadParameter

KINDS = ("automated", "manual", "claim", "override")


def change_master_file(
    sender: Sender,
    document: Mapping[str, Any],
    files: Sequence[File] = (),
    *,
    based_on: str | None = None,
    dry_run: bool = False,
    arrived_at: datetime | None = None,
) -> Outcome:
    judge = partial(decisions.judge, sender, document, arrived_at or timezone.now(), based_on)
    workflow.pass_deadlines()
    return records.receive(sender, judge, files, dry_run=dry_run, more=decisions.dates_of)


def change_levels(
    sender: Sender,
    document: Mapping[str, Any],
    files: Sequence[File] = (),
    *,
    dry_run: bool = False,
    arrived_at: datetime | None = None,
) -> Outcome:
    kind = document.get("kind", "automated")
    if kind not in KINDS:
        raise BadParameter("kind", f"kind must be one of {', '.join(KINDS)}.", KINDS)
    now = arrived_at or timezone.now()
    workflow.pass_deadlines()
    judges = {
        "automated": partial(automated.judge, sender, document, now, dry_run=dry_run),
        "manual": partial(manual.judge, sender, document, now, has_evidence=bool(files)),
        "claim": partial(claims.judge, sender, document, now, has_evidence=bool(files)),
        "override": partial(overrides.judge, sender, document, now),
    }
    return records.receive(sender, judges[kind], files, dry_run=dry_run)


def actor_for(http_request: HttpRequest, request: ChangeRequest, step: workflow.Step) -> Viewer:
    """Raises what the API answers with 401, 403 or 429."""
    if not step.by_operator:
        return senders.admit(http_request, request.sc).viewer
    viewer = viewer_of(http_request)
    senders.require_operator(viewer, f"{step.name} a request")
    return viewer
