"""Transmission Constraints: the network model, for those who signed the non-disclosure agreement."""

from functools import partial

from cmri.columns import tab
from publishing.declare import NDA, AfterPublication, Grain, due, flag, instant, number, ship, text
from publishing.declare.vocabulary import AREA

# 2DA is the list made before the day-ahead market, and DAM the one that the market used.
report = partial(
    tab("Transmission Constraints"),
    audiences=(NDA,),
    grain=Grain.DAY,
    markets=("DAM", "2DA"),
    obligations=(due("constraints-pre", "2DA"), due("constraints-post", "DAM")),
    needs_reason=False,
    retention=AfterPublication(90),
)

ENFORCED = flag("enforced", "Whether the market enforces it.")
COMPETITIVE = flag("competitive", "Whether it counts as competitive in market power mitigation.")
EQUIPMENT = text("equipment", "Line, transformer or other device.")
NOMOGRAM = text("nomogram", "Nomogram: a limit on a weighted sum of flows and outputs.")
CURVE = (text("curve_id", "Curve of the nomogram."), text("segment_id", "Segment of that curve."))

FLOWGATE_CONSTRAINTS = ship(
    report(
        slug="flowgate-constraints",
        title="Flowgate Constraints",
        description="Every flowgate in the market model, and whether it is enforced.",
        keys=(
            text("flowgate", "Monitored line, transformer or corridor."),
            text("flowgate_type", "LINE, XFMR transformer, PHSH phase shifter, SERD series device or TCOR corridor."),
        ),
        measures=(ENFORCED, COMPETITIVE),
        evidence="BPM 10.2.1",
    )
)

CORRIDOR_CONSTRAINTS = ship(
    report(
        slug="corridor-constraints",
        title="Transmission Corridor Constraints",
        description="The equipment that makes up each transmission corridor.",
        keys=(text("corridor", "Transmission corridor."), EQUIPMENT),
        measures=(
            text("equipment_type", "LINE, XFMR transformer, PHSH phase shifter or SERD series device."),
            text("from_station", "Station at one end."),
            text("to_station", "Station at the other end."),
        ),
        evidence="BPM 10.2.2",
    )
)

NOMOGRAM_ENFORCEMENTS = ship(
    report(
        slug="nomogram-enforcements",
        title="Nomogram Constraint Enforcements",
        description="Every active nomogram, enforced or not.",
        keys=(NOMOGRAM, *CURVE),
        measures=(
            ENFORCED,
            COMPETITIVE,
            text("constraint_type", "LE for an upper limit, GE for a lower one."),
            instant("effective_start", "When it takes effect."),
            instant("effective_end", "When it stops applying."),
        ),
        evidence="BPM 10.2.3",
    )
)

NOMOGRAM_DEFINITIONS = ship(
    report(
        slug="nomogram-definitions",
        title="Nomogram Constraint Definitions",
        description="The terms of each nomogram.",
        keys=(
            NOMOGRAM,
            text("variable", "The flow or output in this term."),
            text("variable_type", "TCR corridor flow, AGR aggregated generator or G generator."),
            *CURVE,
        ),
        measures=(number("coefficient", "ratio", "Weight of the variable."),),
        evidence="BPM 10.2.4",
    )
)

TRANSMISSION_CONTINGENCIES = ship(
    report(
        slug="transmission-contingencies",
        title="Transmission Contingencies",
        description="The outages that the market guards against, with a row for each device lost.",
        keys=(text("contingency", "Title of the contingency."), EQUIPMENT),
        measures=(
            ENFORCED,
            AREA,
            text("station", "Station of the equipment."),
            number("voltage", "kV", "Voltage of the equipment."),
        ),
        evidence="BPM 10.2.5",
    )
)
