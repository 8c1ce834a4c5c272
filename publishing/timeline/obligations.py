"""The obligations of tariff Section 6.5 and the Business Practice Manual for Market Instruments (BPM)."""

from publishing.calendar import Grain
from publishing.declare import Due, Report
from publishing.declare.catalogue import REPORTS
from publishing.timeline.declare import Basis, Feed, Obligation, Step

YEAR, QUARTER, MONTH, DAY, HOUR = Grain.YEAR, Grain.QUARTER, Grain.MONTH, Grain.DAY, Grain.HOUR
FMM_RUN, RTD_RUN = Grain.FIFTEEN_MINUTES, Grain.FIVE_MINUTES
CLAUSE_RECALLED = "The clause number is recalled."


def by(period: Grain, deadline: str, basis: Basis = "document") -> tuple[Step]:
    return (Step(period, deadline, basis),)


def at(period: Grain, usual_time: str, basis: Basis = "document") -> tuple[Step]:
    return (Step(period, usual_time, basis, usual=True),)


def again(period: Grain, *deadlines: str, usual: bool = False) -> tuple[Step, ...]:
    """A first publication, and a refresh of it by each later deadline."""
    names = [deadline.split()[0] for deadline in deadlines]
    return tuple(
        Step(period, deadline, name=name, usual=usual, repeats=before)
        for deadline, name, before in zip(deadlines, names, [None, *names], strict=False)
    )


def checks(period: Grain, *usual_times: str) -> tuple[Step, ...]:
    """Work that is done afresh at each of several times."""
    return tuple(
        Step(period, time, name=time.split()[-1], usual=True, repeats=before and before.split()[-1])
        for time, before in zip(usual_times, [None, *usual_times], strict=False)
    )


# fmt: off
DAY_AHEAD = (
    Obligation("demand-7da", "6.5.2.3.1.1", "Hourly demand forecast, seven days ahead",
               at(DAY, "D-7 09:00", "chosen"), note="The day is documented; the time is that of its peak."),
    Obligation("demand-peak", "BPM 12.3", "Peak demand forecast and its hour",
               again(DAY, *(f"D-{days} 09:00" for days in range(7, 0, -1)), usual=True)),
    Obligation("usage-7da", "BPM 12.2", "Interface capacity and use", by(DAY, "D-7"),
               note="Refreshed on outages and market results, with no further deadline."),
    Obligation("demand-2da", "6.5.2.3.1.2", "Updated demand forecast", by(DAY, "D-2 18:00")),
    Obligation("network-2da", "6.5.2.3.2", "Network conditions and transfer capability", by(DAY, "D-2 18:00")),
    Obligation("as-req-2da", "6.5.2.3.3", "Ancillary service needs and regional limits", by(DAY, "D-2 18:00")),
    Obligation("fuel-index", "6.5.2.3.4", "Gas and greenhouse gas indices", by(DAY, "D-1", "chosen"),
               note="The tariff asks for them once they are available."),
    Obligation("els", "6.5.2.3.5", "Commitments of extremely long-start resources", by(DAY, "D-2 15:00")),
    Obligation("ruc-2da", "6.5.2.3.7; BPM 10.1", "Advisory residual unit commitment",
               (Step(DAY, "D-2 18:00", optional=True),), note="The run ends between 14:00 and 18:00."),
    Obligation("constraints-pre", "6.5.10; BPM 10.2.1-5", "Constraint lists before the day-ahead market",
               by(DAY, "D-2 18:00")),
    Obligation("bid-revalidation", "BPM 8.1", "Revalidation of bids against fresh reference data", (
        Step(DAY, "D-1 03:10", name="first", markets=("DAM",), usual=True),
        Step(DAY, "D-1 09:10", name="update", markets=("DAM",), usual=True, repeats="first"),
        Step(DAY, "D-1 22:10", name="real-time", markets=("RTM",), usual=True),
    ), for_senders=True),
    Obligation("bid-close", "BPM 8.1", "Close of bidding, and the clean set", (
        Step(DAY, "D-1 10:00", name="day-ahead", markets=("DAM",), usual=True),
        Step(HOUR, "H-75", name="real-time", markets=("RTM",), usual=True),
    ), for_senders=True),
    Obligation("gen-outages", "BPM 12.4", "Generation outages by hub and fuel", at(DAY, "D-1 05:00")),
    Obligation("renewables-da", "6.5.12; BPM 12.3", "Day-ahead wind and solar forecast",
               at(DAY, "D-1 07:00", "chosen"), note="Owed before the market; 07:00 follows the gridstatus library."),
    Obligation("default-bids", "6.5.3.1.3", "Default energy bids and validated contract rights",
               by(DAY, "D-1 10:00", "recalled"), earliest="D-1 05:00", note="The clause and embargo are recalled."),
    Obligation("outages-da", "6.5.3.2.1", "Transmission outages, day-ahead", by(DAY, "D-1 10:00", "recalled"),
               note=CLAUSE_RECALLED),
    Obligation("etc-tor", "Appendix L.1.4", "Capacity reserved for existing contracts and ownership rights", (
        Step(DAY, "D-1 10:00", "chosen", name="day-ahead", markets=("DAM",)),
        Step(HOUR, "H-75", "chosen", name="real-time", markets=("RTM",)),
    ), note="Owed in advance of each market, which is taken as by its close."),
    Obligation("atc-pwt", "BPM 12.2", "Transfer capability for priority wheel-throughs", by(DAY, "D-7", "chosen"),
               note="Published daily for seven days ahead, with no time given."),
    Obligation("trades-da", "BPM 9.1.1", "Checks and close of day-ahead Inter-SC Trades",
               checks(DAY, *(f"D-1 {minutes // 60:02}:{minutes % 60:02}" for minutes in range(360, 661, 20))),
               for_senders=True),
    Obligation("dam-sc", "6.5.3.1", "Day-ahead schedules, awards, prices and commitments of each participant",
               by(DAY, "D-1 13:00"), run="DAM", note=CLAUSE_RECALLED),
    Obligation("dam-public", "6.5.3.2.2", "Day-ahead prices and totals", by(DAY, "D-1 13:00"), run="DAM",
               note="The clause number and its list of reports are recalled."),
    Obligation("dam-virtual", "BPM 12.1, 12.4", "Virtual award totals, nodal limits and the market summary",
               at(DAY, "D-1 13:00"), run="DAM"),
    Obligation("constraints-post", "6.5.10; BPM 10.2.1-5", "Constraint lists after the day-ahead market",
               by(DAY, "dam-public+60"), run="DAM"),
    Obligation("commitment-costs", "BPM 10.1", "Default start-up, minimum load and transition bids", (
        Step(DAY, "D-1 02:30", name="first", markets=("DAM",), usual=True),
        Step(DAY, "D-1 09:00", name="update", markets=("DAM",), usual=True, optional=True, repeats="first"),
        Step(DAY, "D-1 22:00", name="real-time", markets=("RTM",), usual=True),
    ), note="The clock times are documented; the day and each one's market are chosen."),
)

REAL_TIME = (
    Obligation("trades-screening", "6.5.4.1.1", "Screening of real-time Inter-SC Trades", by(HOUR, "H-135"),
               for_senders=True, note="Each trade is screened as it arrives. The hour's first check is the record."),
    Obligation("trades-validation", "6.5.4.1.2; BPM 9.1.1", "Checks and close of real-time Inter-SC Trades",
               checks(HOUR, *(f"H-{minutes}" for minutes in (*range(180, 45, -20), 45))),
               for_senders=True, note="The tariff begins at H-135, and the manual at H-180."),
    Obligation("outages-rt", "6.5.4.2.1", "Transmission outages, real-time", by(HOUR, "H-105")),
    Obligation("base-tests", "BPM 12.1, 12.4", "Ramp inputs, base interchange and losses",
               again(HOUR, "H-75", "H-55", "H-40", usual=True)),
    Obligation("rtuc-advisory", "BPM 10.1.1", "Advisory schedules of real-time unit commitment",
               by(FMM_RUN, "H-45"), run="HASP", note="H-52.5 is the custom; the HASP deadline is what is owed."),
    Obligation("hasp-sc", "6.5.4.1.5, 8.7", "Hour-ahead schedules and awards of each participant",
               by(HOUR, "H-45"), run="HASP"),
    Obligation("hasp-public", "6.5.4.2.2", "Hour-ahead advisory prices and totals", by(HOUR, "H-40"), run="HASP"),
    Obligation("as-limits-rt", "8.3.3.3", "Ancillary service limits used in real time", by(HOUR, "H-40", "chosen"),
               run="HASP", note="Owed after the hour's market closes, which is taken as with its public results."),
    Obligation("atc-rt", "Appendix L.2", "Real-time available transfer capability", by(HOUR, "H-40", "chosen"),
               run="HASP", note="Owed with the hour's market close, which is taken as with its public results."),
    Obligation("fmm-sc", "34.4, 8.7", "Fifteen-minute schedules and awards of each participant",
               by(FMM_RUN, "I-22.5"), run="FMM"),
    Obligation("fmm-public", "6.5.5.2.2", "Fifteen-minute prices and totals", by(FMM_RUN, "I", "chosen"), run="FMM"),
    Obligation("rtd-sc", "34.5.1; BPM 11.1", "Five-minute dispatch and prices of each participant",
               by(RTD_RUN, "I-2.5", "chosen"), run="RTD"),
    Obligation("rtd-public", "6.5.5.2; BPM 12.1, 12.3", "Five-minute prices and demand forecast",
               by(RTD_RUN, "I", "chosen"), run="RTD", note=CLAUSE_RECALLED),
    Obligation("renewables-rt", "BPM 12.3", "Wind and solar forecast before each real-time run", (
        Step(HOUR, "H-67.5", name="HASP", markets=("HASP",)),
        Step(FMM_RUN, "I-37.5", name="FMM", markets=("FMM", "RTUC")),
        Step(RTD_RUN, "I-7.5", name="RTD", markets=("RTD",)),
    )),
    Obligation("contingency", "BPM 12.1", "Ten-minute contingency prices", ()),
    Obligation("gas-burn", "BPM 10.1", "Gas burn estimates", (
        Step(DAY, "D-2 18:00", "chosen", name="2DA", markets=("2DA",), optional=True),
        Step(DAY, "D-1 13:00", "chosen", name="DAM", markets=("DAM", "RUC")),
        Step(FMM_RUN, "I-22.5", "chosen", name="real-time", markets=("RTUC", "STUC", "FMM")),
    ), note="Owed when each run ends, which is taken as the deadline for that run's results."),
)

AFTERWARDS = (
    Obligation("virtual-net", "BPM 12.4", "Net cleared virtual MW by node", by(DAY, "D", "chosen"),
               earliest="D 21:45"),
    Obligation("t1-public", "BPM 12.1, 12.3, 12.4, 12.8", "The day's actuals and totals", by(DAY, "D+1")),
    Obligation("t1-sc", "BPM 10.1", "Resource movement and expected energy", by(DAY, "D+1"),
               note="The day for expected energy is recalled."),
    Obligation("protected-t3", "6.5.10; BPM 10.2.6-8", "Load distribution factors, shift factors and limits",
               by(DAY, "D+3 06:00"), earliest="D+3", note="The embargo is chosen."),
    Obligation("mileage", "8.2.3.1", "Seven-day average of instructed mileage", by(DAY, "D+7")),
    Obligation("commit-totals", "6.5.6.1.2", "Start-up and minimum load cost totals", by(DAY, "D+7", "recalled"),
               note=CLAUSE_RECALLED),
    Obligation("bids", "6.5.6.1.1; BPM 12.7", "Physical and virtual bids, under pseudonyms",
               by(DAY, "D+90", "chosen"), earliest="D+90"),
    Obligation("crr-bids", "BPM 12.7", "Congestion revenue right bids, under pseudonyms",
               by(MONTH, "D+90, Q+1", "chosen"), earliest="D+90, Q 24:00",
               note="The manual counts 90 days from a monthly auction's close, and waits for a season's end. "
                    "This chosen embargo counts from the term's start, so it is never earlier than either."),
    Obligation("uplift-zonal", "BPM 12.4", "Uplift by zone, day and category", again(MONTH, "M+18", "M+120")),
    Obligation("operator-commit", "BPM 12.4", "Commitments made by the operator", by(MONTH, "M+25")),
    Obligation("uplift-resource", "BPM 12.4", "Uplift by resource", again(MONTH, "M+80", "M+120"),
               earliest="M+80", note="It names resources, so it waits for the day that the manual gives."),
    Obligation("capacity-offers", "BPM 12.1", "Offers in capacity solicitations", by(MONTH, "M+16mo", "chosen"),
               earliest="M+15mo 24:00"),
    Obligation("conforming", "6.5.7", "Manual adjustments of constraints", by(MONTH, "M+1mo", "chosen"),
               note="The obligation itself is recalled."),
    Obligation("ace", "BPM 12.1", "Last year's area control error", by(YEAR, "Y+31")),
    Obligation("virtual-ref", "6.5.2.3.6", "Reference prices for virtual bids", by(QUARTER, "D-1")),
    Obligation("opportunity-costs", "BPM Attachment N.4", "Monthly opportunity costs", by(MONTH, "D-1")),
    Obligation("crr", "6.5.1", "Congestion revenue right auction results and network model",
               by(MONTH, "D-1", "chosen"), note="The obligation itself is recalled."),
)
# fmt: on

SECTIONS = {"Before and with the day-ahead market": DAY_AHEAD, "Real time": REAL_TIME, "Afterwards": AFTERWARDS}
OBLIGATIONS = {obligation.id: obligation for section in SECTIONS.values() for obligation in section}

RUN_OF_MARKET = {"DAM": "DAM", "RUC": "DAM", "HASP": "HASP", "FMM": "FMM", "RTUC": "FMM", "RTD": "RTD"}
RUN_RESULTS = {
    run: (OBLIGATIONS[f"{run.lower()}-public"], OBLIGATIONS[f"{run.lower()}-sc"]) for run in RUN_OF_MARKET.values()
}
"""The obligations to publish each run's public and private results."""


def obligations_of(report: Report, market: str) -> list[Obligation]:
    """Those that cannot be met without it."""
    return [OBLIGATIONS[named.obligation] for named in _named(report, market) if not named.optional]


def listed_under(report: Report, market: str) -> list[Obligation]:
    """Those too for which it is optional. A run's result that names no obligation is optional under its run's."""
    if named := _named(report, market):
        return [OBLIGATIONS[each.obligation] for each in named]
    if report.market_result and market in RUN_OF_MARKET:
        public, private = RUN_RESULTS[RUN_OF_MARKET[market]]
        return [public if report.is_public else private]
    return []


def _named(report: Report, market: str) -> list[Due]:
    return [named for named in report.obligations if not named.markets or market in named.markets]


def run_of(report: Report, market: str) -> str:
    """The market run that it goes out with, or an empty string."""
    for obligation in listed_under(report, market):
        if obligation.run:
            return obligation.run
    return RUN_OF_MARKET.get(market, "") if report.market_result else ""


def optional_feeds(obligation: Obligation) -> list[Feed]:
    required = obligation.feeds()
    return [feed for feed in _every_feed() if obligation in listed_under(*feed) and feed not in required]


def feeds_of_run(run: str) -> list[Feed]:
    return [feed for feed in _every_feed() if run_of(*feed) == run]


def feeds_timed_by(obligation: Obligation) -> list[Feed]:
    """All whose release can depend on the obligation's times."""
    own = [feed for feed in _every_feed() if obligation in listed_under(*feed)]
    return [*own, *feeds_of_run(obligation.run)] if obligation.run else own


def _every_feed() -> list[Feed]:
    return [Feed(report, market) for report in REPORTS.values() for market in report.markets or ("",)]


def steps_of(report: Report, market: str) -> list[tuple[Obligation, Step]]:
    return _steps(obligations_of(report, market), market)


def listed_steps(report: Report, market: str) -> list[tuple[Obligation, Step]]:
    return _steps(listed_under(report, market), market)


def _steps(obligations: list[Obligation], market: str) -> list[tuple[Obligation, Step]]:
    return [
        (obligation, step)
        for obligation in obligations
        for step in obligation.steps
        if not step.markets or market in step.markets
    ]


def is_refreshed(report: Report, market: str) -> bool:
    return any(step.repeats for _, step in steps_of(report, market))
