"""Reads what a file states about a signal: its sampling, unit, scale and segments.

A statement is a line of a preamble, a scalar beside an array, or an attribute. One that bears on
the signal is either used or refused by name.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lambent.data.formats.base import (
    LONGEST_INTERVAL_S,
    MIN_SAMPLES,
    require_one_segment,
    require_time_axis,
)
from lambent.data.text.units import leading_number, quantity, seconds, split_title, volts
from lambent.errors import InputError, refusal

# Keys are matched in lower case, without spaces or punctuation. Earlier patterns win.
_INTERVAL = (
    "sampl(e|ing)(interval|period)|timeinterval|timestep|[dx]inc(r|rement)?|tinterval|hresolution",
    "dt|ts|delta[tx]|(wf)?increment|spacing",
)
_RATE = "sampl(e|ing)(rate|freq|frequency)|fs"
_START = (
    "xorg|xorigin|xzero|xstart|xoffset|hoffset|tstart|wfstartoffset",
    "[tx]0|start(time)?|timeoffset",
)
_TIME_UNIT = "([hx]|horizontal|time)units?|wfxunitstring|xdimension"
_UNIT = "([vy]|vertical)?units?(label|string)?"
_LENGTH = "(n|num|wf)?(samples|points)|recordlength|blocksize|segmentsize"
SEGMENTS = "(n|num|numberof)?(segments|frames|captures)|(segment|fastframe)count|blocknumber"
_DELAY = r".*(pretrig|delay).*|trig(ger)?(point|pos|position|offset|index)|horizontal(offset|pos.*)"
_NOT_VERTICAL = "(?!horizontal|time|trig|wf|[xh]|sampl|freq|.*disp)"
_COUNTS_TO_VOLTS = (
    rf"{_NOT_VERTICAL}.*(scal(e|ing)|mult|multiplier|factor|gain|range|lsb|sensitivity|resolution"
    "|per(count|bit|adc.*|level)|yinc(rement)?|offset|yorg|yorigin|yzero|yoff)"
)
# These describe the screen. The others may be meant for samples that are not whole numbers too.
_SCREEN = "vertical.*|vscale|probe.*|.*range"
_SPAN = "verticalscale|vscale|.*range"
_MOST_DIVISIONS = 12
_MULTIPLIER = "y?scal(e|ing)(factor)?|multiplier|ymult|calibrationfactor|addoffset"


@dataclass(frozen=True)
class Statements:
    """What a file states about a signal.

    `values` holds each statement's value under its key, both as the file writes them.
    """

    values: Mapping[str, str] = field(default_factory=dict)
    # The keys that have several different values, as one for each channel.
    varying: frozenset[str] = frozenset()

    def __or__(self, other: "Statements") -> "Statements":
        return Statements({**self.values, **other.values}, self.varying | other.varying)

    @cached_property
    def _plain_keys(self) -> dict[str, str]:
        return {key: re.sub(r"[\W_]", "", split_title(key)[0].casefold()) for key in self.values}

    def keys(self, *patterns: str) -> list[str]:
        """Return the keys that match any of the patterns, in the patterns' order."""
        plain = self._plain_keys
        return [key for pattern in patterns for key in plain if re.fullmatch(pattern, plain[key])]

    def without(self, pattern: str) -> "Statements":
        """Return the statements whose keys do not match the pattern."""
        unwanted = self.keys(pattern)
        return replace(self, values={k: v for k, v in self.values.items() if k not in unwanted})

    def text(self, pattern: str) -> str:
        """Return the value of the first key that matches, or an empty text."""
        return next((self.values[key] for key in self.keys(pattern)), "")

    def number(self, pattern: str) -> float:
        """Return the number that the first matching key's value begins with, or NaN."""
        return leading_number(self.text(pattern))[0]

    @cached_property
    def time_unit(self) -> str:
        """The stated unit of the horizontal axis, or an empty text."""
        unit = self.text(_UNIT)
        return self.text(_TIME_UNIT) or (unit if seconds(unit) else "")

    def _quantities(self, patterns: Iterable[str], rate: bool = False) -> list[float]:
        """Return the matching keys' values in seconds, or in hertz for a `rate`."""
        usual = self.time_unit if seconds(self.time_unit) and not rate else ""
        values = (
            quantity(self.values[key], split_title(key)[1] or usual, rate)
            for key in self.keys(*patterns)
        )
        return list(filter(math.isfinite, values))

    @cached_property
    def interval_s(self) -> float:
        """The time between samples, or NaN. A long interval may be that between captures."""
        from_rates = [1 / rate for rate in self._quantities([_RATE], rate=True) if rate > 0]
        intervals = [interval for interval in self._quantities(_INTERVAL) if interval > 0]
        short = (interval for interval in intervals if interval <= LONGEST_INTERVAL_S)
        return next(iter([*short, *from_rates, *intervals]), math.nan)

    @cached_property
    def start_s(self) -> float:
        """The time of the first sample, or 0 if it is not stated."""
        return next(iter(self._quantities(_START)), 0.0)

    def blocks(self, samples: int) -> int:
        """Return how many records of the stated length a signal is made of."""
        length = self.number(_LENGTH)
        return int(samples // length) if length >= MIN_SAMPLES and samples % length == 0 else 1

    def require_one_trace(self, path: Path, has_times: bool) -> None:
        """Refuse several segments, an axis other than time, and a delay that nothing applies."""
        if math.isfinite(segments := self.number(SEGMENTS)):
            require_one_segment(path, int(segments))
        require_time_axis(path, self.time_unit)
        sampling = () if has_times else (*_INTERVAL, _RATE, *_START, _DELAY)
        for key in sorted(self.varying.intersection(self.keys(_UNIT, _MULTIPLIER, *sampling))):
            cause = f"states several values of {key}, and nothing shows which is whose"
            raise refusal(path, f"{cause}. Save each signal in a struct with its own")
        if not has_times and not self._quantities(_START):
            for key in self._active(_DELAY):
                raise self._unused(path, key, "Add a column of times, or state the start as Tstart")

    def in_volts(self, path: Path, values: np.ndarray, titled_unit: str) -> np.ndarray:
        """Return the samples scaled as stated. A unit in the signal's own title is trusted."""
        unit = titled_unit or self.text(_UNIT)
        if re.fullmatch(r"\W*db[a-zµ]*\W*", unit, re.IGNORECASE):
            raise refusal(path, f"has a signal in {unit}; a trace must be on a linear scale")
        scale = volts(unit)
        if not (titled_unit and scale) and (scaling := self._active(_COUNTS_TO_VOLTS)):
            is_counts = np.ptp(values) > 0 and bool((values == np.round(values)).all())
            if (
                is_counts and self.number("yinc") > 0 and not self.varying.intersection(scaling)
            ):  # Keysight's
                values = values * self.number("yinc") + np.nan_to_num(self.number("yorg"))
                scaling = []
            elif not is_counts:
                scaling = [] if scale else self._active(_MULTIPLIER)
            # Whole numbers that would not fit on the stated screen are counts, not volts.
            screens = [
                key for key in self.keys(_SCREEN) if scale and self._fits(key, values * scale)
            ]
            for key in scaling:
                if key not in screens:
                    raise self._unused(path, key, "Save the signal in volts, without that entry")
        return values if scale in (None, 1) else scale * values

    def _fits(self, key: str, volts_shown: np.ndarray) -> bool:
        """Return whether these volts could lie on the screen that the key describes."""
        if key not in self.keys(_SPAN):
            return True
        size, unit = leading_number(self.values[key])
        return not np.ptp(volts_shown) > _MOST_DIVISIONS * size * (
            volts(unit.partition("/")[0]) or 1
        )

    def _active(self, pattern: str) -> list[str]:
        """Return the matching keys whose value changes something, unlike a factor of 1."""
        shifts = self.keys(_DELAY, ".*(offset|off|org|origin|zero)")
        numbers = {key: leading_number(self.values[key])[0] for key in self.keys(pattern)}
        return [
            key
            for key, number in numbers.items()
            if key in self.varying or (abs(number) > 0 and (number != 1 or key in shifts))
        ]

    def _unused(self, path: Path, key: str, advice: str) -> InputError:
        """Return the error that refuses a statement which Lambent cannot safely apply."""
        cause = f"states {key} as {self.values[key][:40]}, which Lambent cannot safely apply"
        return refusal(path, f"{cause}. {advice}")
