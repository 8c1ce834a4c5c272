from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.http import Http404
from rest_framework import serializers

from publishing import actions, calendar, gate
from publishing.actions.base import at_the_console, count, find_obligation
from publishing.actions.effects import Done
from publishing.api import params
from publishing.api.actions import ACTIONS, Action
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.reads import previews
from publishing.reads.diff import diff
from publishing.support.faults import Refused
from publishing.timeline import tables
from publishing.timeline.holds import UNTIL_RESUMED
from publishing.timeline.obligations import OBLIGATIONS
from publishing.tracking import board
from publishing.tracking.status import DeadlineStatus

MAX_LISTED = 50


class Command(BaseCommand):
    help = "See the publication timeline, and act on it as an operator."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True, metavar="ACTION")
        show = verbs.add_parser("show", help="A trade date's statuses: in brief, or each period of some obligations.")
        show.add_argument("obligations", nargs="*")
        show.add_argument("--date", help="Today unless given.")
        verbs.add_parser("drafts", help="List the drafts that are waiting, held or were refused at release.")
        verbs.add_parser("draft", help="A draft's rows beside the published ones, as CSV.").add_argument(
            "number", type=int
        )
        latest = verbs.add_parser("publications", help=f"List a report's latest {MAX_LISTED} ledger entries.")
        latest.add_argument("report")
        latest.add_argument("--date", help="Only this trade date's.")
        differences = verbs.add_parser("diff", help="The rows that a publication changed, as CSV.")
        differences.add_argument("sequence", type=int)
        differences.add_argument("--against", type=int, help="The other version. Else what stood just before.")
        verbs.add_parser("docs", help="Refresh the tables in the timeline's page.").add_argument("page", type=Path)
        for name, action in ACTIONS.items():
            _describe(verbs.add_parser(name, help=action.summary, description=action.summary), action)

    def handle(self, *, verb: str, **options: Any) -> None:
        try:
            for line in _lines(verb, options):
                self.stdout.write(line)
        except (Refused, params.BadParameter, Http404, OSError) as error:
            raise CommandError(str(error)) from None
        except serializers.ValidationError as error:
            raise CommandError(_plain(error.detail)) from None


def _describe(parser: ArgumentParser, action: Action) -> None:
    fields = action.form().fields
    for name in dict.fromkeys([*action.subject, *fields]):
        field = fields[name]
        options: dict[str, Any] = {"help": field.help_text}
        if isinstance(field, serializers.ListField):
            options["nargs"] = "*" if name in action.subject and not field.required else "+"
        if isinstance(field, serializers.ChoiceField):
            options["choices"] = list(field.choices)
        if isinstance(field, serializers.BooleanField):
            options |= {"action": "store_true", "default": None}
        if name in action.subject:
            parser.add_argument(name, **options)
        else:
            parser.add_argument(f"--{name.replace('_', '-')}", required=field.required, **options)


def _plain(detail: object) -> str:
    if isinstance(detail, dict):
        return " ".join(f"{name}: " * isinstance(name, str) + _plain(inner) for name, inner in detail.items())
    return " ".join(map(_plain, detail)) if isinstance(detail, list) else str(detail)


def _lines(verb: str, options: dict[str, Any]) -> Iterator[str]:
    viewer = at_the_console()
    if verb == "show":
        day = params.parse_date("--date", options["date"]) if options["date"] else calendar.today()
        named = [find_obligation(name) for name in options["obligations"]]
        yield from map(_in_full, board.entries_on(day, named)) if named else _in_brief(board.entries_on(day))
    elif verb == "drafts":
        for draft in actions.pending_drafts(viewer):
            embargo = f", embargo {calendar.iso(draft.embargo)}" if draft.embargo else ""
            planned = "when its run is resumed" if draft.release_at == UNTIL_RESUMED else calendar.iso(draft.release_at)
            state = f"{draft.status}, planned for {planned}{embargo}"
            yield f"{draft} {' '.join(draft.owners)}: {count(draft.rows, 'row')}, {state} {draft.refusal}".strip()
    elif verb == "draft":
        yield previews.of_draft(viewer, actions.find_draft(viewer, options["number"])).as_csv()
    elif verb == "publications":
        yield from _latest(viewer, options["report"], options["date"])
    elif verb == "diff":
        yield diff(viewer, options["sequence"], options["against"]).rows.write_csv(datetime_format="%FT%T%.fZ")
    elif verb == "docs":
        options["page"].write_text(tables.refreshed(options["page"].read_text()))
    else:
        given = {name: options[name] for name in ACTIONS[verb].form().get_fields() if options[name] is not None}
        done = ACTIONS[verb].perform(viewer, given)
        yield done
        yield from (changes.as_csv() for changes in done.effects.changes) if isinstance(done, Done) else ()


def _latest(viewer: Viewer, slug: str, day: str | None) -> Iterator[str]:
    if slug not in REPORTS:
        raise Refused(f"There is no report {slug!r}.")
    entries = gate.ledger_for(viewer).filter(report=slug)
    if day:
        entries = entries.filter(trade_date=params.parse_date("--date", day))
    for entry in entries.select_related("target").order_by("-sequence")[:MAX_LISTED]:
        owners = [owner for owner in entry.owners if ":" in owner]
        subject = " ".join(filter(None, [entry.market, str(entry.trade_date or ""), *owners]))
        counts = f"{entry.added:,} added, {entry.changed:,} changed, {entry.removed:,} removed"
        detail = f" of {entry.target.sequence}" if entry.target else f"; {counts}"
        yield f"{entry.sequence}: {subject} {entry.kind}{detail}"


def _in_full(entry: DeadlineStatus) -> str:
    entry = entry.seen_by(SYSTEM)
    missing = entry.missing if entry.tells_missing else []
    lines = [f"{entry.slot}: due {calendar.iso(entry.due)}, {entry.status.label.lower()}"]
    return "\n".join([*lines, *(f"  missing {part}" for part in missing)])


def _in_brief(entries: list[DeadlineStatus]) -> Iterator[str]:
    for name in OBLIGATIONS:
        if own := [entry for entry in entries if entry.obligation.id == name]:
            counts = Counter(entry.status.label.lower() for entry in own)
            tally = ", ".join(f"{count} {status}" if len(own) > 1 else status for status, count in counts.items())
            yield f"{name:<18}{calendar.iso(own[0].due):<22}{tally}"
