"""The credit that public data carries onto every figure and page that is made from it."""

from collections.abc import Iterable
from typing import NamedTuple


class Credit(NamedTuple):
    """Who made a data set, and on what terms it may be used.

    `citation` is short enough for a figure. `sentence` and `licence` are whole sentences.
    """

    citation: str
    sentence: str
    licence: str

    def __str__(self) -> str:
        return f"{self.sentence} {self.licence}"


def credits_of(*stored: Iterable[Iterable[str]]) -> list[Credit]:
    """Return each distinct credit in these lists, which may have come from JSON."""
    return list(dict.fromkeys(Credit(*credit) for credits in stored for credit in credits))


def cited(credits: Iterable[Credit]) -> str:
    """Return the line that stands under a figure, which is empty if no credit is due."""
    citations = "; ".join(credit.citation for credit in credits)
    return f"Data: {citations}" if citations else ""
