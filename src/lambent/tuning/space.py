"""A search space, as plain values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Range:
    """The values of a setting from `low` to `high`, which are integers if `whole`.

    A logarithmic range from 0 starts at 10⁻⁵ of its top.
    """

    low: float
    high: float
    whole: bool = False
    log: bool = False


Space = dict[str, Range | tuple[str, ...]]
