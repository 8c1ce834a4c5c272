import getpass
from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from publishing import calendar, intake, params
from publishing.declare.catalogue import REPORTS
from publishing.faults import Refused
from publishing.staging import Terms


class Command(BaseCommand):
    help = "Submit files. They are stored whole or not at all."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE", type=Path)
        parser.add_argument("--report", metavar="SLUG", help="OASIS files are recognised without it.")
        parser.add_argument("--reason", default="", metavar="TEXT", help="Why published values change.")
        parser.add_argument(
            "--release-at", metavar="TIME", help="Hold until this instant, such as 2026-07-14T13:00-07:00."
        )
        parser.add_argument(
            "--replace", action="store_true", help="Remove what the files leave out of the intervals they cover."
        )
        parser.add_argument(
            "--accept-mismatch", action="store_true", help="Publish rows that fail a check, and record that."
        )
        parser.add_argument("--dry-run", action="store_true", help="Say what would change, and store nothing.")

    def handle(self, *, files: list[Path], report: str | None, release_at: str | None, **options: Any) -> None:
        if report and report not in REPORTS:
            raise CommandError(f"There is no report called {report!r}.")
        try:
            terms = Terms(
                submitter=f"{getpass.getuser()} (command line)",
                release_at=params.parse_instant("--release-at", release_at) if release_at else None,
                **{name: options[name] for name in ("reason", "replace", "accept_mismatch", "dry_run")},
            )
            with ExitStack() as stack:
                uploads = [intake.Upload(str(file), stack.enter_context(file.open("rb"))) for file in files]
                receipt = intake.load(uploads, terms, REPORTS.get(report or ""))
        except (Refused, params.BadParameter, OSError) as error:
            raise CommandError(f"Nothing was stored.\n{error}") from None
        for warning in receipt.warnings:
            self.stderr.write(f"Warning: {warning}")
        for outcome in receipt.outcomes:
            until = f" until {calendar.iso(outcome.release_at)}" if outcome.release_at else ""
            counts = f"{outcome.added} added, {outcome.changed} changed, {outcome.removed} removed"
            self.stdout.write(
                f"{outcome.report} {outcome.market} {outcome.trade_date}: {outcome.status}{until}; {counts}"
            )
