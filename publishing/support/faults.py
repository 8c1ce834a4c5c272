"""Why a submission was refused, and where."""

import errno
from collections.abc import Collection, Iterable
from dataclasses import dataclass

MAX_FAULTS = 20
FULL_DISK = "The server's disk is full. Nothing was stored. Try again later."


@dataclass(frozen=True)
class Fault:
    message: str
    file: str = ""
    line: int | None = None
    column: str = ""

    def __str__(self) -> str:
        parts = [self.file, f"line {self.line}" if self.line else "", f"column {self.column}" if self.column else ""]
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


class Refused(Exception):
    """Nothing was stored. Carries the first faults found."""

    draft_map = ""
    """A column map to start from, if a header was not recognised."""

    def __init__(self, faults: Iterable[Fault] | Fault | str) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        found = [faults] if isinstance(faults, Fault) else list(faults)
        files = list(dict.fromkeys(fault.file for fault in found))
        self.faults = sorted(found, key=lambda fault: (files.index(fault.file), fault.line or 0))[:MAX_FAULTS]
        super().__init__("\n".join(map(str, self.faults)))


class OverLimit(Refused):
    """The input is larger than a setting allows. The message names the setting."""


class BadParameter(Exception):
    """A request names something that cannot be had. `choices` are the valid values."""

    code = "bad_parameter"

    def __init__(self, parameter: str, message: str, choices: Collection[str] = ()) -> None:
        super().__init__(message)
        self.parameter, self.choices = parameter, list(choices)


class Superseded(Exception):
    """An answer that comes in parts can no longer be of one moment, because a repair came between them."""


def is_full_disk(failure: BaseException | None) -> bool:
    return isinstance(failure, OSError) and failure.errno in (errno.ENOSPC, errno.EDQUOT)
