"""A seeded, simulated market's real-time runs: every node's price, and every resource's schedule and price."""

import io
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from benchmarks.prices import MEASURES, day_of_prices
from publishing import calendar
from publishing.calendar import Grain

AREAS = {"TAC_NORTH": "PGE-TAC", "TAC_ECNTR": "SCE-TAC", "TAC_SOUTH": "SDGE-TAC"}
LONG_AGO = calendar.at(date(2020, 1, 1))
Run = dict[str, pl.DataFrame]
"""Rows by report."""


class Market:
    def __init__(self, day: date, nodes: list[str], scs: int, resources: int) -> None:
        self.day, self.nodes, self.rng = day, nodes, np.random.default_rng(3)
        self.scs = [f"SC{number:03}" for number in range(scs)]
        numbers = np.arange(resources)
        self.units = pl.DataFrame(
            {
                "sc": [self.scs[number * scs // resources] for number in numbers],
                "resource": [f"UNIT_{number:04}" for number in numbers],
            }
        )
        self.sizes = self.rng.uniform(20, 400, resources).round()
        self.phases = self.rng.uniform(0, 6, resources)
        self._hour: tuple[int, list[pl.DataFrame]] = (-1, [])

    def listings(self) -> Run:
        count, units = self.units.height, self.units.with_columns(interval_start=LONG_AGO)
        technologies = pl.Series(np.resize(["WIND", "SOLAR", "STEAM", "HYDRO", "STORAGE"], count))
        return {
            "master-file-resources": units.with_columns(
                resource_type=pl.lit("GEN"), baa=pl.lit("CISO"), technology=technologies, pmax=self.sizes
            ),
            "resource-locations": units.with_columns(area=pl.Series(np.resize(list(AREAS), count))),
        }

    def rtd(self, number: int) -> Run:
        """The run that dispatches a day's numbered five minutes."""
        start, step = calendar.starts(self.day, Grain.FIVE_MINUTES)[number], timedelta(minutes=5)
        prices = self._prices(number)
        schedules = self._schedules(start, ("EN", "FRU", "FRD"))
        energy = schedules.filter(product="EN")
        ahead = [self._schedules(start + step * n, ("EN",)) for n in range(1, 13)]
        return {
            "lmp-rtd": prices,
            "rtd-schedules": schedules,
            "rtd-schedule-prices": self._resource_prices(prices),
            "dispatch-instructions": energy.select("interval_start", "sc", "resource", dot="mw"),
            "rtd-advisory-schedules": pl.concat(ahead).with_columns(run_start=start - step * 1.5),
        }

    def others(self, number: int) -> Run:
        """What else is due with that run: the forecast, the fifteen-minute market and the hour-ahead process."""
        start, quarter = calendar.starts(self.day, Grain.FIVE_MINUTES)[number], timedelta(minutes=15)
        markets = ["RTD"] if number % 3 else ["RTD", "RTUC"]
        forecasts = [
            {"interval_start": start, "market": market, "area": area, "mw": 9000.0 + number}
            for market in markets
            for area in AREAS.values()
        ]
        run = {"demand-forecast": pl.DataFrame(forecasts)}
        if number % 3 == 0:
            prices = self._prices(number)
            ahead = pl.concat(self._schedules(start + quarter * n, ("EN",)) for n in range(1, 5))
            run["lmp-fmm"], run["fmm-schedule-prices"] = prices, self._resource_prices(prices)
            run["fmm-schedules"] = self._schedules(start, ("EN", "FRU", "FRD")).with_columns(binding=pl.lit("Y"))
            run["rtuc-advisory-schedules"] = ahead.with_columns(run_start=start - quarter * 2.5, binding=pl.lit("N"))
        if number % 12 == 0:
            quarters = [self._prices(number + 3 * n) for n in range(4) if number + 3 * n < 288]
            schedules = pl.concat(self._schedules(start + quarter * n, ("EN",)) for n in range(4))
            run["lmp-hasp"], run["hasp-schedule-prices"] = (
                pl.concat(quarters),
                pl.concat(map(self._resource_prices, quarters)),
            )
            run["hasp-schedules"] = schedules.with_columns(binding=pl.lit("N"))
        return run

    def _prices(self, number: int) -> pl.DataFrame:
        hour = number // 12
        if self._hour[0] != hour:
            rows = day_of_prices(self.day, Grain.FIVE_MINUTES, self.nodes, slice(hour * 12, hour * 12 + 12))
            self._hour = hour, rows.partition_by("interval_start")
        return self._hour[1][number % 12]

    def _resource_prices(self, prices: pl.DataFrame) -> pl.DataFrame:
        at_units = (
            prices.select("interval_start", *MEASURES)
            .gather_every(prices.height // self.units.height)
            .head(self.units.height)
        )
        return self.units.hstack(at_units).with_columns(product=pl.lit("EN"))

    def _schedules(self, start: datetime, products: tuple[str, ...]) -> pl.DataFrame:
        swell = 0.6 + 0.3 * np.sin(start.timestamp() / 14_000 + self.phases)
        frames = []
        for product in products:
            share = (swell if product == "EN" else 0.05) + self.rng.normal(0, 0.01, len(self.sizes))
            mw = (self.sizes * share).clip(0).round(2)
            frames.append(
                self.units.with_columns(
                    interval_start=start, product=pl.lit(product), schedule_type=pl.lit("CLEARED"), mw=mw
                )
            )
        return pl.concat(frames)


def as_parquet(rows: pl.DataFrame) -> bytes:
    file = io.BytesIO()
    rows.write_parquet(file)
    return file.getvalue()
