"""What a user's words name: feeds of an OASIS server, or reports of a Gridpost."""

import difflib
from collections.abc import Sequence
from datetime import date

from oasis.mirror.feeds import Feed, feeds_of
from oasis.mirror.ledgers.scanning import Wanted
from oasis.wire import registry
from publishing.api.params import BadParameter
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS

ALL = "all"


class NotServed(BadParameter):
    pass


def wanted(
    names: Sequence[str], markets: Sequence[str], nodes: Sequence[str], first: date, last: date = date.max
) -> Wanted:
    """For a Gridpost. No names, or `all`, means every report."""
    reports = [] if ALL in names else list(dict.fromkeys(report for name in names for report in _reports(name)))
    for report in reports:
        if report.generate:
            raise BadParameter("--report", f"{report.slug} is made on request, so it has no history to copy.")
    among = reports or list(REPORTS.values())
    own_names = []
    for market in markets:
        spellings = [{name: name for name in report.markets} | report.market_synonyms for report in among]
        if not (found := [spelling[market] for spelling in spellings if market in spelling]):
            raise BadParameter("--market", f"None of those reports has the market {market!r}.")
        own_names += found
    _require_nodes(nodes, can_choose=any("node" in report.key_names for report in among))
    return Wanted(sorted(report.slug for report in reports), sorted(set(own_names)), sorted(nodes), first, last)


def choose(names: Sequence[str], markets: Sequence[str], nodes: Sequence[str]) -> list[Feed]:
    """Reports by slug or queryname. `nodes` narrows those that can be asked for by node."""
    feeds = []
    for report in dict.fromkeys(report for name in names for report in _reports(name)):
        if not (served := feeds_of(report)):
            advice = "From a Gridpost, it comes with --report all or --token-file."
            raise NotServed("--report", f"The OASIS protocol does not give the history of {report.slug}. {advice}")
        chosen = [feed for feed in served if not (markets and feed.market) or _names(feed) & set(markets)]
        if not chosen:
            known = ", ".join(feed.market for feed in served)
            raise BadParameter("--market", f"{report.slug} has none of those markets. Choices: {known}.")
        feeds += [Feed(report, feed.market, bool(nodes and feed.node_parameter)) for feed in chosen]
    if strays := [market for market in markets if not any(market in _names(feed) for feed in feeds)]:
        raise BadParameter("--market", f"None of those reports has the market {strays[0]!r}.")
    _require_nodes(nodes, can_choose=any(feed.by_node for feed in feeds))
    return feeds


def _require_nodes(nodes: Sequence[str], *, can_choose: bool) -> None:
    if nodes and not can_choose:
        raise BadParameter("--node", "None of those reports can be asked for by node.")
    if any(node.upper() == "ALL" or not node.isprintable() for node in nodes):
        raise BadParameter("--node", "--node takes the names of nodes. Leave it out for all of them.")


def _names(feed: Feed) -> set[str]:
    return {feed.market, feed.layouts[0].market_names.get(feed.market, "")}


def _reports(name: str) -> list[Report]:
    if name in REPORTS:
        return [REPORTS[name]]
    if layouts := registry.LAYOUTS.get(name.upper()):
        return [layout.report for layout in layouts]
    near = difflib.get_close_matches(name, [slug for slug, report in REPORTS.items() if report.is_public])
    hint = f" The nearest: {', '.join(near)}." if near else ""
    raise BadParameter("--report", f"There is no report or queryname called {name!r}.{hint}")
