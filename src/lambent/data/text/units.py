"""Reads the titles and units that people and instruments write in a header."""

import math
import re

from lambent.data.text.numbers import is_number, proven_mark

_PREFIXES = {
    "": 1.0, "p": 1e-12, "pico": 1e-12, "n": 1e-9, "nano": 1e-9, "u": 1e-6, "μ": 1e-6,
    "micro": 1e-6, "m": 1e-3, "milli": 1e-3, "k": 1e3, "kilo": 1e3,
}  # fmt: skip
_PREFIX = f"({'|'.join(_PREFIXES)})"
_SECONDS = re.compile(rf"{_PREFIX}(?:s|secs?|seconds?)")
_VOLTS = re.compile(rf"{_PREFIX}(?:v|volts?)")
_RATE = re.compile(r"([kmg]?)(?:hz|sa?/s|sps)")
_ANY = re.compile(
    r"[\[(].*[\])]|°?[cfk]|°|%|#|deg\w*|cycles?|counts?|number|no\.?|text|days?|h|hours?|min|kips?"
    r"|lbf?|[kp]si|in|db|a\.?u\.?|sequence|samples?|rad|ppm|[kmgμunc]?(?:[mgnvajsε]|pa|hz|ah|e|l)"
    r"(?:\^?[23²³])?(?:[/·*]\S+)?"
)
# A unit is in brackets or at the end of a title: Time (ms), C1 in V, time_us, timeUs, or alone.
_TITLES = (
    re.compile(r"(.*?)\s*[\[(]\s*([^\[(]*?)\s*[\])].*"),
    re.compile(r"(.*?)(?:^in |\sin |^|[\s_/]+)([^\s_/]+)_?"),
    re.compile(r"(time)([A-Z]\w+)"),
)
_TIME = r"(?:time|zeit|tempo|tiempo|temps|tijd|tid|czas)(?:[ _]?\d+)?|t"
_INDEX = r"(?:index|idx|samples?|sequence|points?|n|nr|no|i)(?:[ _](?:index|number|no))?\.?"
_MULTIPLES = re.compile(
    r".*[\[(](?:.*(?:000|1e\+?\d|10 ?(?:\^|\*\*|[²³⁴⁵⁶⁷⁸⁹])|thousand|million"
    r"|kilo|mega).*|[×x ]*[km] ?(?:c|cyc\w*)?\.?)[\])]",
    re.IGNORECASE,
)
_QUANTITY = re.compile(
    r"([-+]?(?:\d[\d.,]*(?: \d{3}\b)*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\s,;\d]*).*"
)


def _scale(pattern: re.Pattern[str], unit: str) -> float | None:
    match = pattern.fullmatch(unit.casefold().strip("[() ]"))
    return _PREFIXES[match[1]] if match else None


def seconds(unit: str) -> float | None:
    """Return how many seconds the unit is, or None if it is no unit of time."""
    return _scale(_SECONDS, unit)


def volts(unit: str) -> float | None:
    """Return how many volts the unit is, or None if it is no unit of voltage."""
    return _scale(_VOLTS, unit)


def hertz(unit: str) -> float | None:
    """Return how many hertz the unit is, or None if it is no unit of frequency or rate."""
    match = _RATE.fullmatch(unit.casefold().strip("[() ]"))
    return {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}[match[1]] if match else None


def is_unit(cell: str) -> bool:
    return bool(seconds(cell) or volts(cell) or _ANY.fullmatch(cell.casefold()))


def split_title(title: str) -> tuple[str, str]:
    """Split a title such as `Time (ms)` or `C1 in V` into its name and its unit.

    Only a unit of time, voltage or rate is split off.
    """
    for pattern in _TITLES:
        match = pattern.fullmatch(title[:200])
        if match and (seconds(match[2]) or volts(match[2]) or hertz(match[2])):
            return match[1], match[2]
    return title, ""


def is_word_for_time(title: str) -> bool:
    return bool(re.fullmatch(_TIME, title, re.IGNORECASE))


def names_time(title: str, unit: str) -> bool:
    """Return whether a column's title or its unit suggests that it holds times."""
    return is_word_for_time(title) or bool(
        re.fullmatch("x|x.axis|x.value", title, re.IGNORECASE) or seconds(unit)
    )


def names_an_index(title: str) -> bool:
    """Return whether a column's title suggests that it numbers the samples."""
    return bool(re.fullmatch(_INDEX, title, re.IGNORECASE))


def names_an_axis(title: str, unit: str) -> bool:
    """Return whether a column's title or its unit suggests times or sample numbers."""
    return names_time(title, unit) or names_an_index(title)


def leading_number(text: str) -> tuple[float, str]:
    """Return the number that a text begins with, and its unit. An ambiguous number is NaN."""
    if not (match := _QUANTITY.fullmatch(text.strip().replace("−", "-"))):
        return math.nan, ""
    number = match[1].rstrip(",")
    mark = proven_mark([number]) or ("." if "," not in number else None)
    if not (mark and is_number(number)):
        return math.nan, ""
    return float(re.sub(f"[^-0-9eE{mark}]", "", number).replace(",", ".")), match[2]


def quantity(text: str, unit: str = "", rate: bool = False) -> float:
    """Return the seconds, or the hertz of a `rate`, that a text begins with, or else NaN."""
    number, written = leading_number(text)
    scale = (hertz if rate else seconds)(written or unit) if written or unit else 1.0
    return number * (scale or math.nan)


def is_in_another_unit(interval: float, seconds_apart: float) -> bool:
    """Return whether `interval` is `seconds_apart` counted in ms, µs, ns or ps."""
    return any(abs(interval / seconds_apart / 1000**power - 1) < 0.01 for power in (1, 2, 3, 4))


def counts_multiples(title: str) -> bool:
    """Return whether a title gives a count in thousands or more, as `cycles (×1000)`."""
    return bool(_MULTIPLES.fullmatch(title[:200].strip()))
