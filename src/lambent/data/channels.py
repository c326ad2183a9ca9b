"""Reads a channel from the ways in which a manifest may give it."""

import re
from dataclasses import replace

from lambent.schema import Channel, Transducer

_FREQUENCY = re.compile(
    r"(?:\bf ?=? ?)?((?<![-\d,])\d+,\d(?!\d)|\d+(?:\.\d+)?)[ _]?([kM])Hz", re.IGNORECASE
)
_ENDS = re.compile(r"(.+?)\s*( to |_to_|->|→|-|–|>)\s*(.+)")


def transducer(text: str) -> Transducer:
    """Return a transducer's name, as an int if it is a whole number such as 3 or 3.0."""
    whole = re.fullmatch(r"([0-9]{1,9})(?:[.,]0)?", text)
    return int(whole[1]) if whole else text


def channel_of(spelling: str) -> Channel:
    """Return the channel that a user names, as in `1-3`, `1 to 3 @ 150 kHz` or `left`."""
    label, frequency_khz = spelling, None
    if match := _FREQUENCY.search(spelling):
        frequency_khz = float(match[1].replace(",", ".")) * (1e3 if match[2] in "Mm" else 1)
        label = _FREQUENCY.sub("", spelling, 1).strip(" ,;:_@/-()[]").removesuffix(" at")
    ends = _ENDS.fullmatch(label)
    # PZT-1 is one transducer's name, not a path from PZT to 1.
    if ends and (ends[2] != "-" or _has_digit(ends[1]) == _has_digit(ends[3])):
        return Channel(transducer(ends[1]), transducer(ends[3]), frequency_khz, spelling=spelling)
    return Channel(frequency_khz=frequency_khz, label=label, spelling=spelling)


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def overlaid(base: Channel, over: Channel) -> Channel:
    """Return a channel with the fields that `over` states, and otherwise those of `base`."""
    stated = {
        name: value
        for name in ("actuator", "sensor", "frequency_khz", "label", "spelling")
        if (value := getattr(over, name)) not in (None, "")
    }
    channel = replace(base, **stated)
    return replace(channel, label="") if channel.has_ends else channel
