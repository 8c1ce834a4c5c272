"""The XML schema families."""

from dataclasses import dataclass

NAMESPACE = "http://www.caiso.com/soa/{name}_v{version}.xsd"
DISCLAIMER = "Published by Gridpost, which is independent of the California ISO. Any value may later be corrected."


@dataclass(frozen=True)
class Schema:
    name: str
    """What the namespace is named after, and usually the root element too."""
    releases: tuple[str, ...] = ("20131201",)
    """The release date of each version from 1. A later version is given the last one known."""
    prefix: str = "REPORT"
    """Of the `_ITEM`, `_HEADER` and `_DATA` elements."""
    by_series: bool = True
    """An item for each trade date and series, whose header describes the intervals."""
    by_record: bool = False
    """An item, with its own header, for each row. With neither, an item lasts until its header changes."""
    root: str = ""
    """The root element, where it is not `name`."""

    @property
    def root_element(self) -> str:
        return self.root or self.name

    def namespace(self, version: int) -> str:
        return NAMESPACE.format(name=self.name, version=version)

    def release(self, version: int) -> str:
        return self.releases[min(version, len(self.releases)) - 1]


REPORT = Schema(
    "OASISReport", ("20131201", "20141001", "20150101", "20161001", "20161201", "20171001", "20181001", "20190101")
)
MASTER = Schema(
    "OASISMaster", ("20131201", "20161001", "20161201", "20171001"), "ATLS", by_series=False, by_record=True
)
BID = Schema("OASISBid", by_series=False)
CB_BID = Schema("OASISCBBid", by_series=False)
CRR_BID = Schema("OASISCRRPublicBid", ("20131201", "20181001"), by_series=False)
CSP_OFFER_SET = Schema("OASISCSPOfferSet", ("20171001",), by_series=False)
