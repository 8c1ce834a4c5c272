"""Text in the market's own words and currency.

The shipped reports are written in the words of the default market. For any other, `markets/words.toml` and the
definition's own `[words]` say what takes the place of each such phrase.
"""

import re
import tomllib
from decimal import Decimal
from functools import cache

from publishing.market.loading import SHIPPED, current


def reworded(text: str) -> str:
    """Never give it what a user wrote."""
    words, pattern = _words()
    return pattern.sub(lambda found: words[found[0]], text) if words else text


def amount(digits: str) -> str:
    """Put the currency before a figure: €5, or AUD 5."""
    sign = current().currency_sign
    return f"{sign} {digits}" if sign.isalpha() else f"{sign}{digits}"


def money(value: float | Decimal) -> str:
    return amount(f"{value:,.2f}")


def attachment(name: str) -> str:
    """Return the Content-Disposition of a download, whose name says what market it came from."""
    return f'attachment; filename="{current().file_name(name)}"'


@cache
def _words() -> tuple[dict[str, str], re.Pattern[str]]:
    market = current()
    plain = {} if market.keeps_shipped_words else tomllib.loads((SHIPPED / "words.toml").read_text(encoding="utf-8"))
    own = {
        "Participant": market.participant,
        # A common noun takes a small letter inside a sentence, and a term of art keeps its capitals.
        "participant": market.participant.lower() if market.participant[1:].islower() else market.participant,
        "currency": market.currency,
        "sign": market.currency_sign,
        "name": market.name,
    }
    words = {phrase: text.format(**own) for phrase, text in plain.items()} | market.words
    longest_first = sorted(words, key=len, reverse=True)
    return words, re.compile("|".join(map(_whole, longest_first)))


def _whole(phrase: str) -> str:
    before = r"(?<![\w-])" if phrase[0].isalnum() else ""
    after = r"(?!\w)" if phrase[-1].isalnum() else ""
    return before + re.escape(phrase) + after
