"""An inter-SC trade's status is the last entry of its audit trail."""

from datetime import date

import polars as pl

from cmri.reports.sibr import SIBR_TRADE_AUDIT, SIBR_TRADE_STATUS
from publishing.declare import Grain
from publishing.derive import Derivation, rows_on, ship


def latest_status(day: date) -> pl.DataFrame:
    trail = rows_on(SIBR_TRADE_AUDIT, day).sort("status_at", maintain_order=True)
    latest = trail.unique(SIBR_TRADE_STATUS.order, keep="last")
    return latest.select(*SIBR_TRADE_STATUS.order, *SIBR_TRADE_STATUS.measure_names)


ship(Derivation(output=SIBR_TRADE_STATUS, inputs=(SIBR_TRADE_AUDIT,), compute=latest_status, within=Grain.HOUR))
