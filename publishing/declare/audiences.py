"""Who may read a report's rows.

A publication lists its readers as rights ("public", "nda", "sc:ACME"), and a viewer holds rights.
One shared right opens it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Audience:
    kind: str
    column: str | None = None
    """The key column that names each row's owner. Without one, every holder of the kind reads every row."""


def owner_right(kind: str, code: str) -> str:
    return f"{kind}:{code}"


PUBLIC = Audience("public")
OPERATORS = Audience("operator")
SC = Audience("sc", "sc")
ALL_SCS = Audience("sc")
NDA = Audience("nda")
