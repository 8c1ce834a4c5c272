"""What a market run finds.

Prices and a plan for each resource depend only on the market and the interval, so a restart repeats them. The traders
bid around that plan, the awards follow the bids at those prices, and the resources that nobody bids make up the rest.
"""

import zlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from gridpost.demo import network, offers
from gridpost.demo.book import Book
from gridpost.demo.fleet import GENERATORS, INTERTIES, LOADS, RESOURCES
from publishing import calendar
from publishing.declare import Grain

# How far each run's view of the weather is from what comes.
FORECAST_ERROR = {"7DA": 3.0, "2DA": 1.6, "DAM": 1.0, "RUC": 1.0, "HASP": 0.5, "FMM": 0.3, "RTD": 0.15}
SAME_RUN = {"RTUC": "FMM", "STUC": "FMM", "RTM": "FMM", "RUC": "DAM"}
VOLATILITY = {"HASP": 2.0, "FMM": 3.0, "RTD": 5.0}
# Share of demand, and price in $/MW when energy costs $40.
RESERVES = {"RU": (0.015, 6.0), "RD": (0.02, 8.0), "SR": (0.03, 3.5), "NR": (0.03, 0.8)}
SUPPLY_CURVE = ((-6_000, -28), (-1, -4), (0, 14), (3_000, 33), (8_000, 47), (13_000, 68), (18_000, 120), (26_000, 420))
SPANS = dict(GENERATORS.group_by("kind").agg((pl.col("pmax") - pl.col("pmin")).sum().round(6)).rows())
DAY_AHEAD = ("7DA", "2DA", "DAM", "RUC")
BALANCING_KINDS = ("GAS", "HYDRO", "STORAGE")


@dataclass(frozen=True)
class Run:
    """One market over some intervals. Arrays have a row for each interval."""

    market: str
    grain: Grain
    start: datetime
    end: datetime
    book: Book | None = None
    """Without one, everybody's bid is the usual one."""

    @cached_property
    def starts(self) -> pl.Series:
        step = timedelta(seconds=self.grain.seconds or 0)
        return pl.datetime_range(self.start, self.end, step, closed="left", time_unit="us", eager=True)

    def table(self, keys: pl.DataFrame, **measures: np.ndarray | float) -> pl.DataFrame:
        """A row for each interval and key. A measure is spread over whichever of the two it lacks."""
        shape = (len(self.starts), keys.height)
        rows = keys[np.tile(np.arange(keys.height), shape[0])]
        return rows.with_columns(
            interval_start=self.starts.gather(np.repeat(np.arange(shape[0]), keys.height)),
            market=pl.lit(self.market),
            **{name: np.broadcast_to(values, shape).ravel() for name, values in measures.items()},
        )

    @property
    def _view(self) -> str:
        return SAME_RUN.get(self.market, self.market)

    @cached_property
    def _middles(self) -> pl.Series:
        # HASP has reports by the hour and by the quarter, which agree only if it runs in hourly blocks.
        grain = Grain.HOUR if self.market == "HASP" else self.grain
        return self.starts.dt.truncate(grain.value) + timedelta(seconds=(grain.seconds or 0) / 2)

    @cached_property
    def _local(self) -> pl.Series:
        return pl.select(calendar.local(pl.lit(self._middles))).to_series()

    @cached_property
    def _clock(self) -> np.ndarray:
        return (self._local.dt.hour() + self._local.dt.minute() / 60).to_numpy()[:, None].astype(float)

    @cached_property
    def _summer(self) -> np.ndarray:
        """1 at midsummer and 0 at midwinter."""
        day = self._local.dt.ordinal_day().to_numpy()[:, None]
        return np.asarray((1 + np.cos((day - 180) * 2 * np.pi / 365)) / 2)

    def wave(self, name: str, hours: float) -> np.ndarray:
        """Smooth noise, mostly within 1 of zero, that turns in about so many hours."""
        chance = np.random.default_rng([network.SEED, zlib.crc32(name.encode())])
        periods, phases = hours * chance.uniform(0.5, 2.5, 5), chance.uniform(0, 2 * np.pi, 5)
        elapsed = self._middles.dt.epoch("s").to_numpy()[:, None] / 3600
        return np.asarray(np.sin(2 * np.pi * elapsed / periods + phases).sum(axis=1, keepdims=True) / 3)

    def _weather(self, name: str, hours: float, error: float) -> np.ndarray:
        missed = FORECAST_ERROR.get(self._view, 0) * self.wave(f"{name} {self._view}", 9)
        return np.asarray(self.wave(name, hours) + error * missed)

    def _around(self, hour: float, width: float) -> np.ndarray:
        return np.asarray(np.exp(-((((self._clock - hour + 12) % 24 - 12) / width) ** 2)))

    @cached_property
    def demand(self) -> np.ndarray:
        """For the whole system, losses included."""
        daily = 2_600 * self._around(7.8, 2.4) + (8_200 + 4_500 * self._summer) * self._around(18.8, 3.9)
        level = 20_500 + 2_000 * self._summer + daily - 1_200 * self._around(3, 2.5)
        return np.asarray(level * (1 + 0.04 * self._weather("heat", 70, 0.4))).round()

    @cached_property
    def sun(self) -> np.ndarray:
        height = 1 - ((self._clock - 12 - 0.9 * self._summer) / (4.9 + 2.2 * self._summer)) ** 2
        clear = 0.88 + 0.1 * self._weather("cloud", 40, 0.5)
        return np.asarray((height.clip(0) ** 0.7 * clear * (0.78 + 0.22 * self._summer)).clip(0, 1))

    @cached_property
    def wind(self) -> np.ndarray:
        return np.asarray((0.3 + 0.1 * self._around(22, 5) + 0.2 * self._weather("wind", 30, 0.3)).clip(0.02, 0.95))

    @cached_property
    def _strain(self) -> np.ndarray:
        """Demand net of wind and sun: -1 at its slackest, 1 at its tightest."""
        return np.asarray(
            np.tanh((self.demand - self.sun * SPANS["SOLAR"] - self.wind * SPANS["WIND"] - 18_500) / 9_000)
        )

    @cached_property
    def _planned_interchange(self) -> np.ndarray:
        is_import = (INTERTIES["direction"] == "I").to_numpy()
        total = np.where(is_import, 4_800 + 2_600 * self._strain, 1_300 - 900 * self._strain)
        return np.asarray(total * INTERTIES["share"].to_numpy()).round(2)

    @cached_property
    def _loading(self) -> dict[str, np.ndarray]:
        """How far each kind is from its minimum to its maximum, before gas makes up the rest."""
        storage = 0.5 + 0.16 * self._around(19, 2.8) - 0.22 * self._around(12.3, 2.6)
        return {"SOLAR": self.sun, "WIND": self.wind, "HYDRO": 0.4 + 0.38 * self._strain, "STORAGE": storage}

    @cached_property
    def _shortfall(self) -> np.ndarray:
        """What gas must add to its minimum. Below zero, that much solar is curtailed."""
        inward = self._planned_interchange @ np.where(INTERTIES["direction"] == "I", 1, -1)[:, None]
        others = sum(loading * SPANS[kind] for kind, loading in self._loading.items())
        return np.asarray(self.demand - inward - others - GENERATORS["pmin"].to_numpy().sum())

    @cached_property
    def _planned_generation(self) -> np.ndarray:
        loading = self._loading | {
            "DEMAND_RESPONSE": np.zeros_like(self.demand),
            "GAS": self._shortfall.clip(0) / SPANS["GAS"],
            "SOLAR": self.sun + self._shortfall.clip(max=0) / SPANS["SOLAR"],
        }
        least, most = GENERATORS["pmin"].to_numpy(), GENERATORS["pmax"].to_numpy()
        return np.asarray(least + np.hstack([loading[kind] for kind in GENERATORS["kind"]]) * (most - least)).round(2)

    @cached_property
    def _plan(self) -> np.ndarray:
        """A column for each of `RESOURCES`. Generation and interchange meet demand."""
        loads = (self.demand * LOADS["share"].to_numpy()).round(2)
        return np.hstack([self._planned_generation, loads, self._planned_interchange])

    @property
    def _resource_prices(self) -> np.ndarray:
        return self.prices["lmp"][:, network.positions(RESOURCES["node"])]

    @property
    def bid_market(self) -> str:
        return "DAM" if self.market in DAY_AHEAD else "RTM"

    @property
    def hours(self) -> list[datetime]:
        return self.starts.dt.truncate("1h").unique(maintain_order=True).to_list()

    @cached_property
    def usual_bids(self) -> pl.DataFrame:
        """Real-time bids go by the hour-ahead view."""
        view, hours = "DAM" if self.bid_market == "DAM" else "HASP", self.hours
        hourly = shared(Run(view, Grain.HOUR, hours[0], hours[-1] + calendar.HOUR))
        return hourly._bids_around_the_plan

    @cached_property
    def _bids_around_the_plan(self) -> pl.DataFrame:
        expected = self.table(RESOURCES, plan=self._plan, lmp=self._resource_prices)
        return offers.usual(expected.rename({"interval_start": "hour"}))

    @cached_property
    def _bid_awards(self) -> dict[str, np.ndarray]:
        bids = self.book.over(self.usual_bids, self.bid_market, self.hours) if self.book else self.usual_bids
        priced = self.table(RESOURCES.select("resource"), lmp=self._resource_prices)
        awarded = offers.awards(bids, priced.with_columns(hour=pl.col("interval_start").dt.truncate("1h")))
        return {name: awarded[name].to_numpy().reshape(self._plan.shape) for name in awarded.columns}

    @cached_property
    def awards(self) -> np.ndarray:
        """A column for each of `RESOURCES`. They balance, unless the bids ask more than the others can make up."""
        follows_bids = RESOURCES["follows_bids"].to_numpy()
        awarded = np.where(follows_bids, self._bid_awards["mw"], self._plan)
        lacking = awarded @ np.where(RESOURCES["is_demand"], 1, -1)[:, None]
        limit = np.where(lacking > 0, RESOURCES["pmax"].to_numpy(), RESOURCES["pmin"].to_numpy())
        room = (limit - awarded) * (~follows_bids & RESOURCES["kind"].is_in(BALANCING_KINDS).to_numpy())
        used = (abs(lacking) / abs(room.sum(axis=1, keepdims=True)).clip(1)).clip(max=1)
        return np.asarray(awarded + used * room).round(2)

    @property
    def self_scheduled(self) -> np.ndarray:
        """The part of `awards` that was self-scheduled."""
        own = self._bid_awards["self_scheduled"]
        return np.where(own > 0, np.minimum(own, self.awards), own)

    @property
    def generation(self) -> np.ndarray:
        return self.of(GENERATORS, self.awards)

    @property
    def loads(self) -> np.ndarray:
        return self.of(LOADS, self.awards)

    @property
    def interchange(self) -> np.ndarray:
        return self.of(INTERTIES, self.awards)

    @staticmethod
    def of(resources: pl.DataFrame, values: np.ndarray) -> np.ndarray:
        """From a column for each of `RESOURCES`, take those of some resources."""
        return values[:, resources["resource"].cast(pl.Enum(RESOURCES["resource"])).to_physical().to_numpy()]

    @cached_property
    def energy_price(self) -> np.ndarray:
        base = np.interp(self._shortfall, *np.array(SUPPLY_CURVE).T) * (1 + 0.08 * self.wave("gas", 110))
        swing = VOLATILITY.get(self._view, 0)
        scarcity = (self.wave("ramp shortage", 0.7) - 0.8).clip(0) * self._strain.clip(0) * 22 * swing**2
        return np.asarray(base + swing * self.wave(f"price {self._view}", 0.8) + scarcity).round(5)

    @cached_property
    def shadow_prices(self) -> np.ndarray:
        """A column for each of `network.CONSTRAINTS`; zero where it does not bind."""
        stress = (
            48 * (self.sun - 0.42),
            34 * (self._around(18.8, 2.2) - 0.5),
            40 * (self._around(17.5, 2) - 0.6),
            30 * (self._strain - 0.45),
        )
        felt = [
            level * (1 + 0.4 * self._weather(constraint.name, 31, 0.8)).clip(0)
            for level, constraint in zip(stress, network.CONSTRAINTS, strict=True)
        ]
        return np.hstack(felt).clip(0).round(5)

    @cached_property
    def prices(self) -> dict[str, np.ndarray]:
        """The LMP and its components, with a column for each of `network.NODES`."""
        signs = np.array([constraint.sign for constraint in network.CONSTRAINTS])
        congestion = ((self.shadow_prices * signs) @ network.SHIFT_FACTORS).round(5)
        loss = (self.energy_price * network.LOSS_FACTORS).round(5)
        energy = np.broadcast_to(self.energy_price, loss.shape)
        lmp = (energy + congestion + loss).round(5)
        return {"lmp": lmp, "energy": energy, "congestion": congestion, "loss": loss, "ghg": np.zeros_like(loss)}

    @cached_property
    def reserves(self) -> np.ndarray:
        """A column for each of `RESERVES`."""
        return np.asarray(self.demand * [share for share, _ in RESERVES.values()]).round()

    @cached_property
    def reserve_prices(self) -> np.ndarray:
        tightness = np.maximum(self.energy_price / 40, 0.2)
        scale = np.where([name == "RD" for name in RESERVES], 0.4 + 2 * self.sun, tightness**2)
        return np.asarray(scale * [price for _, price in RESERVES.values()]).clip(max=248).round(2)


@lru_cache(maxsize=12)
def shared(run: Run) -> Run:
    """Return an equal run that is already worked out, if there is one. Many reports come from each."""
    return run
