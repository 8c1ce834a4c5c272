import difflib
import getpass
import os
import sys
import tempfile
import threading
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from publishing import intake
from publishing.api import params
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.intake import limits, summary
from publishing.intake.reader import Progress
from publishing.reads import previews
from publishing.staging import Terms
from publishing.support.faults import MAX_FAULTS, Refused

PROGRESS_SECONDS = 2.0


class Command(BaseCommand):
    help = "Submit files. They are stored whole or not at all."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "files", nargs="+", metavar="FILE", help="CSV, xlsx, JSON, XML, Parquet, zip or gzip; - is standard input."
        )
        parser.add_argument("--report", metavar="SLUG", help="OASIS files are recognised without it.")
        parser.add_argument("--map", metavar="MAP", help="A column map: its file, or a name from `gridpost maps`.")
        parser.add_argument(
            "--save-draft", metavar="FILE", help="If a header is not recognised, write a draft map to this new file."
        )
        parser.add_argument("--reason", default="", metavar="TEXT", help="Why published values change.")
        parser.add_argument(
            "--release-at", metavar="TIME", help="Hold until this instant, such as 2026-07-14T13:00-07:00."
        )
        parser.add_argument(
            "--known-since", metavar="TIME", help="When the source first gave out rows that have no known_since."
        )
        parser.add_argument(
            "--replace", action="store_true", help="Remove what the files leave out of the intervals they cover."
        )
        parser.add_argument(
            "--accept-mismatch", action="store_true", help="Publish rows that fail a check, and record that."
        )
        parser.add_argument("--dry-run", action="store_true", help="Say what would change, and store nothing.")

    def handle(self, *, files: list[str], report: str | None, release_at: str | None, **options: Any) -> None:
        known_since = options.get("known_since")
        try:
            terms = Terms(
                submitter=f"{_user()} (command line)",
                release_at=params.parse_instant("--release-at", release_at) if release_at else None,
                known_since=params.parse_instant("--known-since", known_since) if known_since else None,
                **{name: options[name] for name in ("reason", "replace", "accept_mismatch", "dry_run")},
            )
            named = _report(report) if report else None
            with ExitStack() as stack, self._progress() as progress:
                column_map = _column_map(options["map"], named, stack)
                receipt = intake.load([_open(file, stack) for file in files], terms, named, progress, column_map)
        except Refused as error:
            more = f" These are the first {MAX_FAULTS} faults." if len(error.faults) == MAX_FAULTS else ""
            offer = _offer(error.draft_map, options["save_draft"]) if error.draft_map else ""
            raise CommandError(f"Nothing was stored.{more}\n{error}{offer}") from None
        except (params.BadParameter, OSError) as error:
            raise CommandError(f"Nothing was stored.\n{error}") from None
        for warning in receipt.warnings:
            self.stderr.write(f"Warning: {warning}")
        for line in summary.lines(receipt, dry_run=terms.dry_run):
            self.stdout.write(line)
        for changes in previews.of_samples(receipt.samples):
            self.stderr.write(f"The first changes to {changes.report.slug}:\n{changes.as_csv()}", style_func=str)

    @contextmanager
    def _progress(self) -> Iterator[Progress]:
        """A line every few seconds, from a thread, so that it goes on while the rows are being stored."""
        began, finished = time.monotonic(), threading.Event()
        state = ["Opening the files"]

        def note(file: str, share: float, rows: int) -> None:
            state[0] = f"Reading {file}: {share:.0%}, {rows:,} rows" if file else f"Checking and storing {rows:,} rows"

        def show() -> None:
            while not finished.wait(PROGRESS_SECONDS):
                self.stderr.write(f"{state[0]} ({time.monotonic() - began:.0f} s)", style_func=str)

        thread = threading.Thread(target=show, daemon=True)
        thread.start()
        try:
            yield note
        finally:
            finished.set()
            thread.join()


def _column_map(given: str | None, report: Report | None, stack: ExitStack) -> intake.ColumnMap | None:
    if given == "-":
        return intake.read_map(_open(given, stack), report)
    return intake.map_from_argument(given, report) if given else None


def _offer(draft: str, path: str | None) -> str:
    advice = "To load these columns as they are, save this map (--save-draft FILE does), edit it, and add --map FILE."
    if path:
        try:
            with Path(path).open("x", encoding="utf-8") as file:
                file.write(draft)
            return f"\nA draft map is in {path}. Edit it, and load again with --map {path}."
        except OSError as error:
            advice = f"The draft map could not be written to {path}: {error.strerror}."
    return f"\n{advice}\n\n{draft.rstrip()}"


def _report(slug: str) -> Report:
    if slug not in REPORTS:
        near = difflib.get_close_matches(slug, REPORTS)
        raise CommandError(
            f"There is no report called {slug!r}." + (f" The nearest: {', '.join(near)}." if near else "")
        )
    return REPORTS[slug]


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


def _open(file: str, stack: ExitStack) -> intake.Upload:
    try:
        stream = sys.stdin.buffer if file == "-" else stack.enter_context(Path(file).open("rb"))  # noqa: SIM115
    except OSError as error:
        raise Refused(f"{file}: {error.strerror}") from None
    name = "standard input" if file == "-" else file
    if stream.seekable():
        return intake.Upload(name, stream)
    copy, budget = stack.enter_context(tempfile.TemporaryFile()), limits.Budget()  # noqa: SIM115
    while chunk := stream.read(1 << 20):
        budget.spend(name, copy.write(chunk))
    return intake.Upload(name, copy)
