"""Seeded, simulated prices with the structure of real ones.

Energy is one wandering curve for all nodes. Losses are a drifting share of it at each node. Congestion is shift factors
times the shadow prices of a few constraints that bind now and then. Everything has five decimals, and the LMP is
rounded apart from its components, so it misses their sum by a last digit as real files do.
"""

from datetime import date

import numpy as np
import polars as pl

from publishing import calendar
from publishing.calendar import Grain

MEASURES = ("lmp", "energy", "congestion", "loss", "ghg")
CONSTRAINTS = 12


def node_names(count: int) -> list[str]:
    rng = np.random.default_rng(1)
    letters = rng.choice(list("ABCDEFGHIKLMNOPRSTUVWY"), (count, 7))
    return sorted(f"{''.join(row)}_{n % 7 + 1}_N{n % 211:03}" for n, row in enumerate(letters))


def day_of_prices(day: date, grain: Grain, nodes: list[str], intervals: slice = slice(None)) -> pl.DataFrame:
    """Rows in order of node, then time."""
    starts = calendar.starts(day, grain)
    grid, rng = np.random.default_rng(2), np.random.default_rng([day.toordinal(), len(starts)])
    hours = np.arange(len(starts)) * 24 / len(starts)
    shape = 38 - 22 * np.exp(-(((hours - 12.5) / 3) ** 2)) + 28 * np.exp(-(((hours - 19) / 1.8) ** 2))
    spikes = (rng.random(len(starts)) < 0.004) * rng.exponential(300, len(starts))
    energy = (shape + rng.normal(0, 0.7, len(starts)).cumsum() + rng.normal(0, 1.5, len(starts)) + spikes)[intervals]

    binding = np.abs(hours - rng.uniform(0, 24, (CONSTRAINTS, 1))) < rng.exponential(1.2, (CONSTRAINTS, 1))
    shadow_prices = (binding * rng.gamma(2, 20, binding.shape))[:, intervals]
    shift_factors = grid.normal(0, 0.15, (len(nodes), CONSTRAINTS)) * (grid.random((len(nodes), CONSTRAINTS)) < 0.3)
    drift = np.sin(hours[intervals] / 4 + rng.uniform(0, 6, (len(nodes), 1))) * 0.006
    loss_factors = np.round(grid.normal(-0.01, 0.03, (len(nodes), 1)) + drift, 4)
    outside = grid.random((len(nodes), 1)) < 0.3
    parts = {
        "energy": np.broadcast_to(energy, loss_factors.shape),
        "congestion": shift_factors @ shadow_prices,
        "loss": loss_factors * energy,
        "ghg": outside * -np.maximum(rng.normal(0, 6, len(starts)), 0)[intervals],
    }
    values = {name: np.round(part, 5).ravel() + 0.0 for name, part in {"lmp": sum(parts.values()), **parts}.items()}
    times = pl.Series(starts[intervals], dtype=calendar.INSTANT)
    return pl.DataFrame(
        {
            "interval_start": times.gather(np.tile(np.arange(len(times)), len(nodes))),
            "node": pl.Series(nodes).gather(np.repeat(np.arange(len(nodes)), len(times))),
            **values,
        }
    )
