"""Wording that the messages about a case share."""

from collections.abc import Iterable
from difflib import get_close_matches

DECIMAL_COMMA = "If a comma stands inside a number, write 0.5 for 0,5 and 1000 for 1,000."
_SHOWN_LENGTH = 60


def shown(value: object) -> str:
    """A user's value, short and on one line."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 3] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the known word that is nearest to `word`, or else with all of them."""
    by_folded = {name.casefold(): name for name in known}
    if near := get_close_matches(word[:_SHOWN_LENGTH].casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[near[0]]}'?"
    return f"Choose from: {', '.join(by_folded.values())}."
