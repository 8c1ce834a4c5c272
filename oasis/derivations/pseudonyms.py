"""Numbers that stand for participants, resources and nodes in public bids.

Each comes from a keyed hash, so it cannot be reversed or guessed without the installation's secret, and it never
changes. Nine digits fit the 32-bit columns that clients keep them in, but so few can collide: each number is therefore
claimed, under its name's hash, and a latecomer draws again.
"""

import hmac
from itertools import count

import polars as pl

from publishing.models import Fact

NUMBERS = range(100_000_000, 1_000_000_000)


def pseudonyms(kind: str, names: pl.Series) -> pl.Series:
    key = Fact.secret("pseudonyms").encode()

    def digest(*parts: object) -> str:
        return hmac.new(key, repr((kind, *parts)).encode(), "sha256").hexdigest()

    waiting = {name: digest(name) for name in names.unique()}
    numbers: dict[str, str] = {}
    for draw in count():
        if not waiting:
            break
        drawn = {name: NUMBERS[int(digest(name, draw), 16) % len(NUMBERS)] for name in waiting}
        claims = {name: f"pseudonym:{kind}:{number}" for name, number in drawn.items()}
        # In a fixed order, so that two workers cannot deadlock.
        ordered = sorted(claims, key=claims.__getitem__)
        Fact.objects.bulk_create([Fact(claims[name], waiting[name]) for name in ordered], ignore_conflicts=True)
        holders = dict(Fact.objects.filter(name__in=claims.values()).values_list("name", "value"))
        numbers |= {name: str(drawn[name]) for name in waiting if holders[claims[name]] == waiting[name]}
        waiting = {name: mark for name, mark in waiting.items() if name not in numbers}
    return names.replace_strict(numbers, return_dtype=pl.String)
