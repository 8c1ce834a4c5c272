"""Postings that tariff Section 6.5 is recalled to ask for, and for which the manual lists no report."""

from publishing.declare import Grain, Report, due, money, number, ship, text
from publishing.declare.vocabulary import CONSTRAINT

COMMITMENT_COST_TOTALS = ship(
    Report(
        slug="commitment-cost-totals",
        title="Start-Up and Minimum Load Cost Totals",
        group="Energy",
        description="The day's start-up and minimum load costs, summed over all resources.",
        grain=Grain.DAY,
        markets=("DAM", "RUC", "RTM"),
        measures=(
            money("start_up_cost", "Start-up costs of the commitments that the market made.", inferred=True),
            money("minimum_load_cost", "Minimum load costs of the same commitments.", inferred=True),
        ),
        obligations=(due("commit-totals"),),
        evidence="Tariff 6.5.6.1.2, recalled. No source gives its layout.",
    )
)

CONSTRAINT_ADJUSTMENTS = ship(
    Report(
        slug="constraint-adjustments",
        title="Manual Adjustments of Transmission Constraints",
        group="Transmission",
        description="Each time that the operator conformed a constraint's limit by hand, posted monthly.",
        grain=Grain.EVENT,
        keys=(CONSTRAINT.but(inferred=True),),
        measures=(
            number("adjusted_limit", "MW", "The limit while the adjustment lasted.", inferred=True),
            number("normal_limit", "MW", "The limit without it.", inferred=True),
            text("reason", "Why it was adjusted.", inferred=True),
        ),
        market_result=False,
        obligations=(due("conforming"),),
        evidence="Tariff 6.5.7, recalled. No source gives its layout.",
    )
)
