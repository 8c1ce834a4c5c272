from publishing.market import current
from publishing.market.features import Feature


class TradesConfig(Feature):
    default = True
    name = "participants.trades"

    feature = "trades"
    needs_markets = ("DAM",)
    needs_shipped_intervals = ("DAM", "HASP")
    needs_reports = (
        *("master-file-resources", "da-generation-results"),
        *("sibr-trade-audit", "sibr-trade-checks", "sibr-trade-status"),
    )

    def lacks(self) -> list[str]:
        """A trade is confirmed against the schedules of the run that follows its close."""
        from publishing.declare.catalogue import REPORTS
        from publishing.timeline.obligations import RUN_RESULTS

        has_real_time = bool(current().close_of("RTM"))
        runs = ["DAM", "HASP"] if has_real_time else ["DAM"]
        found = [f"an obligation for the results of {run}" for run in runs if run not in RUN_RESULTS]
        if has_real_time and "hasp-schedules" not in REPORTS:
            found.append('the report "hasp-schedules", to take trades for RTM too')
        return found
