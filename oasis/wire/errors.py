"""OASIS errors. Each is an HTTP 200 with a zip that holds one XML file."""

from datetime import UTC, datetime
from xml.sax.saxutils import escape

from oasis.wire.schemas import DISCLAIMER, REPORT

NO_DATA, BAD_PARAMETER, BAD_DATETIME, TOO_LARGE = 1000, 1001, 1002, 1004
EMPTY_QUERY, NO_SUCH_GROUP, BAD_VERSION = 1011, 1016, 1020

# Clients match on these words.
DESCRIPTIONS = {
    NO_DATA: "No data returned for the specified selection",
    BAD_PARAMETER: "Invalid Parameters of the given report name",
    BAD_DATETIME: "Invalid datetime format, please use valid datetime format",
    EMPTY_QUERY: "Empty Query; Please Enter Report Name, Startdate, EndDate and Other Parameters",
    NO_SUCH_GROUP: "GROUPID Does Not Exist, Please Use Valid GROUPID Name",
    BAD_VERSION: "Version parameter is missing or is invalid",
}


class OasisError(Exception):
    def __init__(self, code: int, cause: str) -> None:
        super().__init__(cause)
        self.code, self.cause = code, cause

    def document(self, now: datetime) -> bytes:
        """Clients look for the m: prefix, for ERROR as RTO's third child, and for the code in the first 600 bytes."""
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<m:OASISReport xmlns:m="{REPORT.namespace(1)}">\n'
            "<m:MessageHeader>\n"
            f"\t<m:TimeDate>{now.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.{now.microsecond // 1000:03}Z</m:TimeDate>\n"
            "\t<m:Source>OASIS</m:Source>\n"
            f"\t<m:Version>v{REPORT.release(1)}</m:Version>\n"
            "</m:MessageHeader>\n<m:MessagePayload>\n<m:RTO>\n<m:name>CAISO</m:name>\n"
            f"<m:DISCLAIMER_ITEM>\n<m:DISCLAIMER>{DISCLAIMER}</m:DISCLAIMER>\n</m:DISCLAIMER_ITEM>\n"
            f"<m:ERROR>\n<m:ERR_CODE>{self.code}</m:ERR_CODE>\n"
            f"<m:ERR_DESC>{escape(DESCRIPTIONS.get(self.code, self.cause))}</m:ERR_DESC>\n</m:ERROR>\n\n"
            "</m:RTO>\n</m:MessagePayload>\n</m:OASISReport>"
        ).encode()
