"""The stresses at which a coupon ran up to those of its checkpoints that have no row."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

_NUMBER = r"(\d+\.?\d*(?:e[+-]\d+)?)"


@dataclass(frozen=True)
class LeftOutStresses:
    """Pairs of cycles and stress, in order. A file holds them as text, such as `300 to 5000`."""

    checkpoints: tuple[tuple[float, float], ...] = ()

    @classmethod
    def of(cls, checkpoints: Iterable[tuple[float, float]]) -> "LeftOutStresses":
        """Return those of these checkpoints that follow some cycles and state a stress."""
        stated = {(float(n), float(stress)) for n, stress in checkpoints if n > 0 and stress > 0}
        return cls(tuple(sorted(stated)))

    @classmethod
    def parse(cls, text: str) -> "LeftOutStresses":
        pairs = re.findall(f"{_NUMBER} to {_NUMBER}", text)
        return cls.of((float(cycles), float(stress)) for stress, cycles in pairs)

    def __str__(self) -> str:
        return "; ".join(f"{stress:.12g} to {cycles:.12g}" for cycles, stress in self.checkpoints)


NONE_LEFT_OUT = LeftOutStresses()


def as_stored(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with their column `left_out_stresses` as text, for a file."""
    return rows.assign(left_out_stresses=rows["left_out_stresses"].map(str))


def from_stored(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a file's rows with that column parsed. Older files lack it."""
    texts = rows.get("left_out_stresses", pd.Series("", rows.index))
    return rows.assign(left_out_stresses=texts.astype(object).map(LeftOutStresses.parse))
