"""The names that a page opens on when the reader has chosen none."""

from publishing.market import current
from publishing.support.conf import Setting

HUBS = Setting[tuple[str, ...]](
    "GRIDPOST_HUBS",
    current().hubs,
    "The nodes that the home page shows, and that price reports open on.",
)
SYSTEM_AREA = Setting("GRIDPOST_SYSTEM_AREA", current().system.area, "The area whose demand the home page shows.")


def among(key: str, names: list[str]) -> list[str]:
    wanted = {"node": HUBS.get(), "area": (SYSTEM_AREA.get(),)}.get(key, ())
    return [name for name in wanted if name in names]


def short(node: str) -> str:
    """NP15, for the trading hub TH_NP15_GEN-APND."""
    return node.removeprefix("TH_").removesuffix("_GEN-APND") if node in HUBS.get() else node
