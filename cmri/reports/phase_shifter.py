"""Phase Shifter: tap positions chosen by the market."""

from functools import partial

from cmri.columns import inferred, tab
from publishing.declare import Grain, number, ship
from publishing.declare.vocabulary import RESOURCE, RUN_START, SC_ID

report = partial(tab("Phase Shifter"), measures=(number("tap_position", "step", "Optimized tap position."),))

DEVICE = inferred(SC_ID, RESOURCE.but(description="Phase-shifting transformer."))

TAP_POSITION = ship(
    report(
        slug="tap-position",
        title="Tap Position",
        description="Tap positions in binding intervals.",
        grain={"DAM": Grain.HOUR, "RTUC": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=DEVICE,
    )
)

ADVISORY_TAP_POSITION = ship(
    report(
        slug="advisory-tap-position",
        title="Advisory Tap Position",
        description="Tap positions in each run's advisory intervals.",
        grain={"RTUC": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=inferred(RUN_START, *DEVICE),
        needs_reason=False,
    )
)

CONTINGENCY_TAP_POSITION = ship(
    report(
        slug="contingency-tap-position",
        title="Contingency Dispatch Tap Position",
        description="Tap positions set by a contingency (RTCD) or disturbance (RTDD) dispatch.",
        grain=Grain.TEN_MINUTES,
        markets=("RTCD", "RTDD"),
        keys=DEVICE,
    )
)
