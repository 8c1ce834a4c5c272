import sys
import time
from argparse import ArgumentParser
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.utils import timezone

from oasis.mirror import choosing, client, following, plan, status
from oasis.mirror.copying import Copier, FoundGridpost, Result
from oasis.mirror.feeds import Feed
from oasis.mirror.ledgers import copying, scanning, source
from oasis.mirror.ledgers import following as by_ledger
from oasis.mirror.plan import Request
from oasis.mirror.schedule import Schedule
from oasis.models import Period, SourceDate, Subscription, Upstream
from publishing import calendar, intake
from publishing.api import params
from publishing.intake import summary
from publishing.market import features
from publishing.support.faults import Refused

MAX_FAILURES_RUNNING = 5
LONGEST_PAUSE = 86_400
YEARS = range(1990, 2100)


class Command(BaseCommand):
    help = "Copy reports from another Gridpost or an OASIS server. Run it again to resume."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        many: dict[str, Any] = {"action": "append", "default": []}
        parser.add_argument("--from", dest="url", metavar="URL", help="The server's root. There is no default.")
        parser.add_argument("--report", metavar="SLUG,...", help="Slugs, OASIS querynames, or all.", **many)
        parser.add_argument("--market", metavar="NAME,...", help="By default, all of each report's markets.", **many)
        parser.add_argument("--node", metavar="NAME,...", help="By default, all nodes.", **many)
        parser.add_argument("--start", metavar="DATE", help="The first trade date.")
        parser.add_argument("--end", metavar="DATE", help="The last trade date. By default, today.")
        parser.add_argument("--date", metavar="DATE", help="One trade date.")
        parser.add_argument(
            "--pause", type=float, metavar="SECONDS", help="Between requests. By default 5, or 0 for a Gridpost."
        )
        parser.add_argument(
            "--token-file", metavar="FILE", help="Holds a token of the other Gridpost; - is standard input."
        )
        parser.add_argument("--map", metavar="MAP", help="A column map's file or name, for an unknown layout.")
        action = parser.add_mutually_exclusive_group()
        action.add_argument("--refetch", action="store_true", help="Fetch again what is already here, gaps too.")
        action.add_argument("--follow", action="store_true", help="Have Celery keep up, from --start or today.")
        action.add_argument("--unfollow", action="store_true", help="Stop following these reports, or all.")
        action.add_argument("--status", action="store_true", help="List what is copied, missing, failed and followed.")

    def handle(self, *, url: str | None, pause: float | None, **options: Any) -> None:
        try:
            url = client.base_url(url) if url else None
        except ValueError as error:
            raise CommandError(f"--from cannot be used: {error}.") from None
        if options["status"]:
            upstreams = Upstream.objects.filter(**{"url": url} if url else {}).order_by("url")
            lines = [line for upstream in upstreams for line in status.of_upstream(upstream)]
            self.stdout.write("\n".join(lines) or "Nothing has been mirrored.")
            return
        if not url:
            raise CommandError("Give the server with --from URL. There is no default.")
        if pause is not None and not 0 <= pause <= LONGEST_PAUSE:
            raise CommandError(f"--pause must be from 0 to {LONGEST_PAUSE} seconds.")
        reports, markets, nodes = (_listed(options[name]) for name in ("report", "market", "node"))
        markets = [market.upper() for market in markets]
        try:
            if options["unfollow"]:
                self._unfollow(url, reports, markets, nodes)
            elif not reports:
                raise CommandError("Name what to copy with --report, such as --report lmp-dam.")
            elif not self._by_protocol(url, pause, reports, markets, nodes, options):
                self._by_ledger(url, pause, choosing.wanted(reports, markets, nodes, *_dates(options)), options)
        except params.BadParameter as error:
            raise CommandError(str(error)) from None

    def _by_protocol(
        self,
        url: str,
        pause: float | None,
        reports: list[str],
        markets: list[str],
        nodes: list[str],
        options: dict[str, Any],
    ) -> bool:
        """Return False if this is for a Gridpost. An OASIS server is never asked for anything outside its protocol."""
        is_known = Upstream.objects.filter(url=url, has_feed=True).exists() and not options["map"]
        if is_known or options.get("token_file") or choosing.ALL in reports or not features.is_on("oasis"):
            return False
        try:
            feeds = choosing.choose(reports, markets, nodes)
        except choosing.NotServed:
            if Upstream.objects.filter(url=url, is_gridpost=True).exists():
                return False
            raise
        first, last = _dates(options)
        column_map = _column_map(options["map"], feeds) if options["map"] else None
        pace = {"pause": client.PAUSE.get() if pause is None else pause}
        upstream, _ = Upstream.objects.update_or_create(url=url, defaults=pace)
        requests = []
        for feed in feeds:
            requests += self._plan(
                upstream, feed, nodes if feed.by_node else [], first, last, options | {"map": column_map}
            )
        try:
            self._copy(upstream, requests, column_map)
        except FoundGridpost:
            self._say(f"{url} is a Gridpost, so its ledger is copied instead.")
            return False
        return True

    def _by_ledger(self, url: str, pause: float | None, wanted: scanning.Wanted, options: dict[str, Any]) -> None:
        if options["map"]:
            raise CommandError("--map is for an OASIS server's replies, and has no use in copying a Gridpost.")
        upstream, _ = Upstream.objects.get_or_create(url=url, defaults={"pause": pause or 0})
        if path := options.get("token_file"):
            upstream.token = _token(path, url)
        if not upstream.token and (private := wanted.private_reports):
            raise CommandError(f"{private[0]} is private. Give a token of the other Gridpost with --token-file.")
        upstream.pause = pause or 0
        server = source.Source(upstream, client.ATTEMPTS.get(), self._say)
        try:
            scanning.require_known(server, wanted)
            # Only now is the token kept, so that a mistyped one does not take the place of one that works.
            upstream.has_feed = upstream.is_gridpost = True
            upstream.save(update_fields=["pause", "token", "has_feed", "is_gridpost"])
            if options["follow"]:
                followed = by_ledger.follow(upstream, wanted)
                self.stdout.write(
                    f"Following {followed} from {wanted.first}, whenever the server's Celery worker runs."
                )
                wanted = scanning.Wanted(wanted.reports, wanted.markets, wanted.nodes, wanted.first)
            dates = scanning.scan_all(server, wanted, doubts=options["refetch"])
        except client.Failure as failure:
            may_be_oasis = not (features.is_on("oasis") or upstream.has_feed)
            hint = '\nAn OASIS server needs "oasis" among the features of the market.' if may_be_oasis else ""
            if str(failure).startswith("HTTP 401"):
                hint = "\nGive a valid token of that site with --token-file."
            raise CommandError(f"{url} cannot be copied as a Gridpost: {failure}{hint}") from None
        self._copy_dates(server, dates)

    def _copy_dates(self, server: source.Source, dates: list[SourceDate]) -> None:
        if not dates:
            self.stdout.write("Nothing to fetch: it is all here already.")
        running = 0
        for n, day in enumerate(dates, start=1):
            result = copying.bring_up_to_date(server, day)
            self._say(f"[{n}/{len(dates)}] {day}: {result}")
            running = running + 1 if result.failure else 0
            if running >= MAX_FAILURES_RUNNING or isinstance(result.failure, client.Unreachable):
                self._say("Stopping, since further requests are unlikely to do better.")
                break
        for line in status.of_dates(dates):
            self.stdout.write(line)
        if errors := [day.error for day in dates if day.failures]:
            raise CommandError(f"Not everything was copied: {errors[-1]}\nRun the same command again to resume.")

    def _plan(
        self, upstream: Upstream, feed: Feed, nodes: list[str], first: date, last: date, options: dict[str, Any]
    ) -> list[Request]:
        if options["follow"]:
            following.subscribe(upstream, feed, nodes, first, options["map"].text if options["map"] else "")
            self.stdout.write(f"Following {feed} from {first}, whenever the server's Celery worker runs.")
            return following.due(upstream, feed, nodes, first)
        is_wanted = (lambda *_: True) if options["refetch"] else Schedule(feed, timezone.now()).is_missing
        return plan.requests(upstream, feed, nodes, (calendar.at(first), calendar.at(last + calendar.DAY)), is_wanted)

    def _unfollow(self, url: str, reports: list[str], markets: list[str], nodes: list[str]) -> None:
        reports = [] if choosing.ALL in reports else reports
        upstream = Upstream.objects.filter(url=url, has_feed=True).first()
        ended = by_ledger.unfollow(upstream, choosing.wanted(reports, markets, nodes, date.min)) if upstream else []
        for name in ended:
            self.stdout.write(f"No longer following {name}.")
        if ended and reports:
            return
        feeds = choosing.choose(reports, markets, nodes)
        named = {(feed.report.slug, feed.market) for feed in feeds}
        found = Subscription.objects.filter(upstream__url=url, **{"nodes": sorted(nodes)} if nodes else {})
        ending = [followed for followed in found if not named or (followed.report, followed.market) in named]
        if not (ending or ended):
            raise CommandError("Nothing like that is being followed. --status lists what is.")
        for subscription in ending:
            subscription.delete()
            self.stdout.write(f"No longer following {subscription}.")

    def _copy(self, upstream: Upstream, requests: list[Request], column_map: intake.ColumnMap | None = None) -> None:
        if not requests:
            self.stdout.write("Nothing to fetch: it is all here already.")
            return
        self._say(f"{len(requests):,} requests to {upstream.url}, {upstream.pause:g} s apart.")
        copier, began = Copier(upstream, client.ATTEMPTS.get(), self._say, column_map), time.monotonic()
        periods: list[Period] = []
        running, draft_map = 0, ""
        results = ((n, result) for n, request in enumerate(requests, start=1) for result in copier.copy(request))
        for n, result in results:
            left = timedelta(seconds=round(max((time.monotonic() - began) / n, upstream.pause) * (len(requests) - n)))
            self._say(f"[{n}/{len(requests)}] {result.request}: {_outcome(result)}" + (f" ({left} left)" * bool(left)))
            for warning in result.receipt.warnings[:3]:
                self._say(f"  Warning: {warning}")
            periods += result.periods
            if isinstance(result.failure, Refused):
                draft_map = draft_map or result.failure.draft_map
            running = running + 1 if result.failure else 0
            if running >= MAX_FAILURES_RUNNING or isinstance(result.failure, client.Unreachable):
                self._say("Stopping, since further requests are unlikely to do better.")
                break
        for line in status.of_periods(periods):
            self.stdout.write(line)
        if draft_map:
            self._say(f"To copy these columns as they are, save this map, edit it, and add --map FILE.\n\n{draft_map}")
        if errors := [period.error for period in periods if period.failures]:
            raise CommandError(f"Not everything was copied: {errors[-1]}\nRun the same command again to resume.")

    def _say(self, line: str) -> None:
        self.stderr.write(line, style_func=str)


def _token(path: str, url: str) -> str:
    """It is not taken as an argument, which other users of the machine could read."""
    if not source.is_fit_for_a_token(url):
        raise CommandError("A token is sent only over https, or to this machine.")
    try:
        token = (sys.stdin.read() if path == "-" else Path(path).read_text()).strip()
    except (OSError, ValueError):
        # What was given may be the token itself, so it is not repeated.
        raise CommandError("--token-file must name a file that holds the token, or be - for standard input.") from None
    if not (token and token.isascii() and token.isprintable()) or " " in token:
        raise CommandError("--token-file must hold the token and nothing else.")
    return token


def _column_map(path: str, feeds: list[Feed]) -> intake.ColumnMap:
    if len({feed.report for feed in feeds}) > 1:
        raise CommandError("A map is for one report. Name only that one with --report.")
    try:
        return intake.map_from_argument(path, feeds[0].report)
    except Refused as error:
        raise CommandError(f"--map cannot be used: {error}") from None


def _outcome(result: Result) -> str:
    if result.failure:
        return f"failed: {result.failure}"
    return summary.counts(result.receipt.outcomes) if result.receipt.outcomes else "no data"


def _listed(given: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(name.strip() for text in given for name in text.split(",") if name.strip()))


def _dates(options: dict[str, Any]) -> tuple[date, date]:
    given = {name: params.parse_date(f"--{name}", options[name]) for name in ("start", "end", "date") if options[name]}
    if "date" in given and len(given) > 1:
        raise CommandError("Give --date, or --start and --end, but not both.")
    if options["follow"] and given.keys() - {"start"}:
        raise CommandError("--follow has no end. Give only --start.")
    if not (options["follow"] or given.keys() & {"start", "date"}):
        raise CommandError("Give the trade dates with --start and --end, or --date.")
    first = given.get("date") or given.get("start") or calendar.today()
    last = given.get("date") or given.get("end") or max(first, calendar.today())
    if last < first:
        raise CommandError("--end is before --start.")
    if first.year not in YEARS or last.year not in YEARS:
        raise CommandError(f"Trade dates must be in the years {YEARS[0]} to {YEARS[-1]}.")
    return first, last
