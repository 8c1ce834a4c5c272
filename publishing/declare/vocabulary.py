"""Columns that public and private reports share, so that one thing has one name."""

import polars as pl

from publishing.declare.columns import instant, integer, price, text
from publishing.declare.report import Check
from publishing.market import amount, current, reworded

NODE = text("node", "Pricing node, aggregated pricing node or scheduling point.")
AREA = text("area", reworded("Transmission Access Charge (TAC) area, another balancing area, or a system total."))
BAA = text("baa", "Balancing authority area.")
SC_ID = text("sc", f"{current().participant}.")
RESOURCE = text("resource", "Market resource.")
CONFIGURATION = text("configuration", "Configuration of a multi-stage generator; otherwise empty.", optional=True)
PRODUCT = text("product", "Market product: EN energy, RU and RD regulation, SR spin, NR non-spin, and others.")
INTERFACE = text("interface", "Transmission interface.")
TIE = text("tie", "Intertie.")
DIRECTION = text("direction", "Direction of flow: I for import, E for export.")
CONSTRAINT = text("constraint", "Transmission constraint.")
CONSTRAINT_CAUSE = text("constraint_cause", "Base Case, or the contingency that made it bind.", optional=True)
AS_REGION = text("as_region", "Ancillary service region.")
AS_TYPE = text("as_type", "Ancillary service: RU and RD regulation, SR spin, NR non-spin, RMU and RMD mileage.")
RAMP_TYPE = text("ramp_type", "Direction of ramp: UP or DOWN.")
SNAPSHOT = text("snapshot", "When it was taken: DA, or T75MIN, T55MIN or T40MIN before the hour.")
FUEL_REGION = text("fuel_region", "Gas fuel region.")
RUN_START = instant("run_start", "When the market run that gave this result started.")
SEGMENT = integer("segment", "Position in the curve, from 1.")
FORMER_NAMES = text("former_names", "Its earlier names, with semicolons between them. A filter on one finds them all.")
"""A public listing with this measure renames what its first key names, in every report with a key of that name."""

LMP = price("lmp", "MWh", "Locational marginal price: the sum of the four components.")
ENERGY = price("energy", "MWh", "Marginal cost of energy (MCE).")
CONGESTION = price("congestion", "MWh", "Marginal cost of congestion (MCC).")
LOSS = price("loss", "MWh", "Marginal cost of losses (MCL).")
GHG = price("ghg", "MWh", "Marginal greenhouse gas cost (MGHG). Empty where the source left it out.")
LMP_MEASURES = (LMP, ENERGY, CONGESTION, LOSS, GHG)


def beyond(gap: pl.Expr, tolerance: float) -> pl.Expr:
    """Rounded first, so that binary noise cannot push an exact cent over the line."""
    return gap.abs().round(9) > tolerance


_GAP = pl.col("lmp") - pl.col("energy") - pl.col("congestion") - pl.col("loss")

_CENT = amount("0.01")
LMP_CHECKS = (
    Check(
        "lmp {lmp} is more than " + _CENT + " from energy {energy} + congestion {congestion} + loss {loss} + ghg {ghg}",
        beyond(_GAP - pl.col("ghg"), 0.01),
    ),
    Check(
        "lmp {lmp} is more than "
        + _CENT
        + " from energy {energy} + congestion {congestion} + loss {loss}, and has no ghg",
        pl.col("ghg").is_null() & beyond(_GAP, 0.01),
        only_warns=True,
    ),
)
