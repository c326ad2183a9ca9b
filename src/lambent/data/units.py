"""Reads the units that people and instruments write in a header."""

import re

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
_TITLE = re.compile(r"(.*?)\s*(?:[\[(]\s*([^\[(]*?)\s*[\])]|(?:^in |\sin |^|[\s_/])([^\s_/]+))")


def _scale(pattern: re.Pattern[str], unit: str) -> float | None:
    found = pattern.fullmatch(unit.casefold().strip("[() ]"))
    return _PREFIXES[found[1]] if found else None


def seconds(unit: str) -> float | None:
    """How many seconds the unit is, if it is one of time."""
    return _scale(_SECONDS, unit)


def volts(unit: str) -> float | None:
    return _scale(_VOLTS, unit)


def hertz(unit: str) -> float | None:
    found = _RATE.fullmatch(unit.casefold().strip("[() ]"))
    return {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}[found[1]] if found else None


def is_unit(cell: str) -> bool:
    return bool(seconds(cell) or volts(cell) or _ANY.fullmatch(cell.casefold()))


def split_title(title: str) -> tuple[str, str]:
    """A column's name and its unit of time, voltage or rate, from `Time (ms)` or `C1 in V`."""
    found = _TITLE.fullmatch(title) if len(title) < 200 else None
    unit = found and (found[2] or found[3])
    if found and unit and (seconds(unit) or volts(unit) or hertz(unit)):
        return found[1], unit
    return title, ""
