from argparse import ArgumentParser
from collections.abc import Collection
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from publishing import ledger
from publishing.actions.base import acting, at_the_console, words
from publishing.api import params
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.repairs import pruning
from publishing.support.faults import Refused
from publishing.tracking import watch


class Command(BaseCommand):
    help = "Delete published rows for good. Without --yes it only says what would go."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--report", action="append", metavar="SLUG", help="May be repeated. Needed with --before.")
        which = parser.add_mutually_exclusive_group(required=True)
        which.add_argument("--expired", action="store_true", help="What retention already hides.")
        which.add_argument("--before", metavar="DATE", help="Every trade date before this one, expired or not.")
        parser.add_argument("--reason", required=True, metavar="TEXT", help="It goes in the ledger.")
        parser.add_argument("--yes", action="store_true", help="Really delete.")

    def handle(self, *, report: list[str] | None, before: str | None, reason: str, yes: bool, **_: Any) -> None:
        if unknown := set(report or ()) - REPORTS.keys():
            raise CommandError(f"There is no report called {min(unknown)!r}.")
        if before is not None and not report:
            raise CommandError("--before needs --report.")
        slugs = [slug for slug in report or REPORTS if ledger.last_of(slug)[0]]
        try:
            reason = words("reason", reason)
            day = None if before is None else params.parse_date("--before", before)
            if yes:
                # Deadlines are judged by their rows, so settle them while those are still there.
                watch.watch()
            total = sum(self._prune(REPORTS[slug], day, reason, yes) for slug in slugs)
            self._prune_tables(report or (), day, reason, yes)
        except (Refused, params.BadParameter) as error:
            raise CommandError(str(error)) from None
        self.stdout.write(f"Deleted the rows of {total} publications." if yes else "Nothing was deleted: add --yes.")

    def _prune_tables(self, slugs: Collection[str], before: date | None, reason: str, yes: bool) -> None:
        for table, rows in pruning.rows_to_prune(slugs, before):
            if count := rows.count():
                if yes:
                    with acting(at_the_console(), "prune", f"{count:,} {table.title}: {reason!r}"):
                        rows.delete()
                self.stdout.write(f"{table.title}: {count:,}")

    def _prune(self, report: Report, before: date | None, reason: str, yes: bool) -> int:
        viewer, count = at_the_console(), 0
        doomed = pruning.releases_to_prune(report, before)
        # A date at a time, so that locks are short and an interrupted run leaves whole dates.
        for day in list(doomed.order_by("trade_date").values_list("trade_date", flat=True).distinct()):
            targets = list(doomed.filter(trade_date=day).order_by("sequence"))
            if yes:
                with acting(viewer, "prune", f"{report.slug} {day or ''}: {reason!r}"):
                    pruning.prune(targets, reason=reason, submitter=viewer.name)
            self.stdout.write(f"{report.slug} {day or 'listing'}: {len(targets)} publications")
            count += len(targets)
        return count
