import shlex
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.template.defaultfilters import pluralize

from gridpost.services import database
from publishing import derive
from publishing.declare.catalogue import REPORTS, SHIPPED
from publishing.market import current, loading
from publishing.timeline.obligations import OBLIGATIONS
from publishing.web import wording

START = loading.SHIPPED / "start"


class Command(BaseCommand):
    help = "Start a market's definition, check one, or list the reports that ship."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        verbs.add_parser("new", help="Write a commented start in a folder.").add_argument("folder", type=Path)
        check = verbs.add_parser("check", help="Name every fault, with its file and key. It changes nothing.")
        check.add_argument("folder", nargs="?", help=f"By default, the one that {loading.MARKET.name} names.")
        verbs.add_parser("reports", help="List the reports that ship, with their markets.")

    def handle(self, *, verb: str, **options: Any) -> None:
        lines = _new(options["folder"]) if verb == "new" else _check() if verb == "check" else _reports()
        for line in lines:
            self.stdout.write(line)


def _new(folder: Path) -> Iterator[str]:
    files = {folder / source.stem: source for source in sorted(START.glob("*.txt"))}
    if taken := next((file for file in files if file.exists()), None):
        raise CommandError(f"{taken} is there already. Nothing was changed.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, source in files.items():
            file.write_bytes(source.read_bytes())
    except OSError as error:
        raise CommandError(f"Could not write {error.filename}: {error.strerror}.") from None
    yield f"Wrote {' and '.join(map(str, files))}. Edit them, and then:"
    yield f"  export {loading.MARKET.name}={shlex.quote(str(folder.resolve()))}"
    yield "  gridpost market check"


def _check() -> Iterator[str]:
    """Start-up has already stopped on any fault of the definition itself."""
    market = current()
    has_checked_rows = database.check_market()
    counts = (
        f"{len(REPORTS)} report{pluralize(len(REPORTS))}, {len(OBLIGATIONS)} obligation{pluralize(len(OBLIGATIONS))}"
    )
    yield f"{market.name} is sound: {counts}, and {', '.join(market.features) or 'no further features'}."
    if not has_checked_rows:
        yield "Note: the stored rows are of an earlier release. Start-up checks them once it has migrated them."
    for slug, cause in derive.NOT_DERIVED.items():
        yield f"Note: {slug} is not derived here, since {cause}. Load it instead."
    results = {name for report in REPORTS.values() if report.market_result for name in report.markets}
    for name in sorted(results & market.markets.keys()):
        if not (market.close_of(name) or market.market(name).embargo):
            yield f"Note: {name} has no close, so its results go out as soon as they are loaded."


def _reports() -> Iterator[str]:
    for slug, report in sorted(SHIPPED.items()):
        readers = "public" if report.is_public else "private"
        yield f"{slug:<40}{readers:<9}{report.title} ({', '.join([wording.cadence(report).lower(), *report.markets])})"
