"""What a report's page shows before the reader has chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class FirstView:
    measures: tuple[str, ...] = ()
    """The measure to chart. Several, of one unit, are drawn together for the series in which the first is largest."""
    filters: Mapping[str, str] = field(default_factory=dict)
    """A value for some text keys. Each applies if the address leaves that key out, and the value has rows."""
    has_chart: bool = True
    """False where the table says it all."""


TABLE_ONLY = FirstView(has_chart=False)


def opens_on(*measures: str, **filters: str) -> FirstView:
    return FirstView(measures, filters)
