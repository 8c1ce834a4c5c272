from publishing.market import current, spelling
from publishing.market.features import Feature


class BidsConfig(Feature):
    default = True
    name = "participants.bids"

    feature = "bids"
    needs_markets = ("DAM",)
    needs_reports = (
        *("master-file-resources", "cost-verified-bids", "sibr-transactions", "sibr-bid-audit"),
        *("sibr-bid-closes", "sibr-bid-revalidations", "sibr-distribution-locations"),
    )

    def lacks(self) -> list[str]:
        """Bids are for whole hours. Those of RTM build on the day-ahead award of the same hour."""
        from publishing.timeline.obligations import RUN_RESULTS

        market, found = current(), []
        if market.close_of("DAM") and not spelling.counts_days(market.close_of("DAM")):
            found.append('one close of DAM for each day, such as "D-1 12:00"')
        if market.close_of("RTM") and "DAM" not in RUN_RESULTS:
            found.append("an obligation for the results of DAM, which open RTM")
        if market.close_of("RTM") and set(market.market("DAM").interval.values()) - {60}:
            found.append("the intervals of DAM to be 60m on every date, to take bids for RTM too")
        return found
