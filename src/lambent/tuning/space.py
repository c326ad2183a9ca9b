"""A search space, as plain values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Range:
    """From `low` to `high`. A logarithmic range from 0 starts at 10⁻⁵ of its top."""

    low: float
    high: float
    whole: bool = False
    log: bool = False


Space = dict[str, Range | tuple[str, ...]]
