"""The public resource listing, from the Master File."""

from datetime import date

import polars as pl

from cmri.reports.master_file import RESOURCES
from oasis.reports.atlas import MARKET_RESOURCES
from publishing import calendar, derive, gate
from publishing.declare.viewers import SYSTEM
from reference_levels.daily import ship

PUBLIC_FACTS = ("node", "aggregation_type", "resource_type")


def market_resources(_: date) -> pl.DataFrame:
    """A row for each stretch in which the public facts hold, so that no date betrays a change of SC or of terms."""
    start, end = pl.col("interval_start"), pl.col("interval_end")
    registered = gate.read(SYSTEM, RESOURCES).frame().with_columns(end.fill_null(calendar.FOREVER))
    edges = pl.concat(registered.select("resource", since=edge) for edge in (start, end)).unique().sort("since")
    stretches = edges.with_columns(until=pl.col("since").shift(-1).over("resource")).drop_nulls("until")
    in_force = (
        stretches.join(registered, on="resource")
        .filter(start <= pl.col("since"), end > pl.col("since"))
        .sort("resource", "since", start, "sc")
        .unique(["resource", "since"], keep="last", maintain_order=True)
    )
    changes = [pl.col(name).ne_missing(pl.col(name).shift()) for name in ("resource", *PUBLIC_FACTS)]
    return (
        in_force.with_columns(run=pl.any_horizontal(pl.col("since") != pl.col("until").shift(), *changes).cum_sum())
        .group_by("run", "resource", *PUBLIC_FACTS)
        .agg(interval_start=pl.col("since").min(), interval_end=pl.col("until").max())
        .filter(pl.col("resource_type") != "LOAD")
        .with_columns(pl.when(end < calendar.FOREVER).then(end))
        .drop("run")
    )


ship(derive.Derivation(output=MARKET_RESOURCES, inputs=(RESOURCES,), compute=market_resources))
