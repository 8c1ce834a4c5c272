"""Checks on single values of a JSON body."""

LARGEST = 1e15


def is_number(value: object) -> bool:
    """JSON's true is no number, and nor is NaN, or one too large to calculate with."""
    return isinstance(value, int | float) and not isinstance(value, bool) and -LARGEST < value < LARGEST
