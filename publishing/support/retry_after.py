"""The Retry-After header of another server's reply."""

from collections.abc import Mapping

from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

LONGEST_SECONDS = 86_400


def seconds(headers: Mapping[str, str]) -> float:
    """The wait asked for, as a number or a date, up to a day. 0 if there is none, or it cannot be read."""
    try:
        return Retry(retry_after_max=LONGEST_SECONDS).parse_retry_after(headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        return 0
