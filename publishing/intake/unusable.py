"""Cells that a reader knows to hold no true value, such as a spreadsheet's #N/A.

Such a cell travels as marked text, so that it is a fault only if its column is loaded. No real value has a NUL in it.
"""

MARK = "\x00!"
ERROR_WORDS = r"^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NULL!|NUM!|SPILL!|CALC!)$"
"""What is left of an error cell once the sheet is saved as text."""


def cell(shown: str, complaint: str) -> str:
    return f"{MARK}{shown[:60]!r} {complaint}"


def message(text: str | None) -> str | None:
    """None for an ordinary cell."""
    return text.removeprefix(MARK) if text and text.startswith(MARK) else None
