"""Prices: locational marginal prices."""

from publishing.declare import Grain, Report, due, register
from publishing.declare.vocabulary import LMP_CHECKS, LMP_MEASURES, NODE

LMP_DAM = register(
    Report(
        slug="lmp-dam",
        title="Locational Marginal Prices (LMP)",
        group="Prices",
        description="Day-ahead hourly prices at each node. Residual unit commitment (RUC) prices have no components.",
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("dam-public"),),
        evidence="BPM 12.1",
    )
)

LMP_HASP = register(
    Report(
        slug="lmp-hasp",
        title="HASP Locational Marginal Prices (LMP)",
        group="Prices",
        description="Advisory prices from the hour-ahead scheduling process. A failed run leaves a gap for good.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("HASP",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("hasp-public"),),
        evidence="BPM 12.1",
    )
)

LMP_FMM = register(
    Report(
        slug="lmp-fmm",
        title="FMM Locational Marginal Prices (LMP)",
        group="Prices",
        description="Binding prices of the fifteen-minute market at each node.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("fmm-public"),),
        evidence="BPM 12.1",
    )
)

LMP_RTD = register(
    Report(
        slug="lmp-rtd",
        title="Interval Locational Marginal Prices (LMP)",
        group="Prices",
        description="Five-minute prices of real-time dispatch at each node.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=(NODE,),
        measures=LMP_MEASURES,
        checks=LMP_CHECKS,
        obligations=(due("rtd-public"),),
        evidence="BPM 12.1",
    )
)
