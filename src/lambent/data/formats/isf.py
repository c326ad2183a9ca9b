"""Reads Tektronix's `.isf`: the oscilloscope's answer to a query for a preamble and a curve.

RigolWFM is not used: it takes every sample for a signed integer, and strips line ends from them.
"""

import re
from collections.abc import Iterator

import numpy as np

from lambent.data.formats.base import (
    File,
    Format,
    Signals,
    joined,
    require_one_segment,
    require_time_axis,
)
from lambent.data.text.units import seconds, volts
from lambent.errors import refusal

_CURVE = re.compile(rb":CURVE? +(?:#([1-9]))?")
_ENTRY = re.compile(r'(\w+) +("[^"]*"|[^;]*)')
# A key may be written in full or shortened to this.
_KEYS = "BYT_N|BYT_O|BN_F|WFI|NR_P|NR_FR|PT_F|PT_O|XUN|XIN|XZE|YUN|YMU|YOF|YZE"
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def read(file: File) -> Signals:
    """Read each curve of an `.isf` file as a signal in volts."""
    parts = [_signals(file, stated, counts) for stated, counts in _curves(file)]
    names = [name for part in parts for name in part.signals]
    require_one_segment(file.path, max(map(names.count, names)))
    return joined(parts)


def _curves(file: File) -> Iterator[tuple[dict[str, str], np.ndarray]]:
    """Yield each preamble with its samples. A file of all channels has one after another."""
    content, end = file.content, 0
    while curve := _CURVE.search(content, end):
        entries = _ENTRY.findall(content[end : curve.start()].decode("latin-1"))
        keys = ((re.match(_KEYS, key.upper()), value) for key, value in entries)
        stated = {key[0]: value.strip('" ') for key, value in keys if key}
        if curve[1] is None:  # the samples are written as text
            digits = re.match(rb"[-+\d.eE, ]*", content[curve.end() :])
            assert digits
            counts, end = np.array(digits[0].split(b","), float), curve.end() + digits.end()
        else:
            start = curve.end() + int(curve[1])
            end = start + int(content[curve.end() : start])
            if end > len(content):
                raise refusal(file.path, "is cut short: it has fewer samples than it states")
            order = "<" if stated.get("BYT_O") == "LSB" else ">"
            kind = f"{order}{_KINDS[stated['BN_F']]}{int(stated['BYT_N'])}"
            counts = np.frombuffer(content[start:end], kind).astype(float)
        yield stated, counts


def _signals(file: File, stated: dict[str, str], counts: np.ndarray) -> Signals:
    """Return one curve as a signal, scaled and timed as its preamble states."""
    points = int(stated.get("NR_P", len(counts)))
    if len(counts) < points:
        raise refusal(file.path, "is cut short: it has fewer samples than it states")
    require_one_segment(file.path, max(int(stated.get("NR_FR", 1)), len(counts) // points))
    require_time_axis(file.path, stated.get("XUN", ""))
    offset, zero, first, start = (
        float(stated.get(key, 0)) for key in ("YOF", "YZE", "PT_O", "XZE")
    )
    values = (counts[:points] - offset) * float(stated["YMU"]) + zero
    scale = seconds(stated.get("XUN", "")) or 1.0
    interval_s = scale * float(stated["XIN"])
    start_s = scale * start - first * interval_s
    if stated.get("PT_F", "Y").startswith("ENV"):  # each pair is a least and a greatest value
        values, interval_s = values.reshape(-1, 2).mean(axis=1), 2 * interval_s
    name = re.split(r"\W", stated.get("WFI", ""))[0].upper() or "CH1"
    return Signals({name: (volts(stated.get("YUN", "")) or 1.0) * values}, interval_s, start_s)


def _recognises(file: File) -> bool:
    curve = _CURVE.search(file.content[:8192])
    return bool(curve and re.search(rb"XINC?R? ", file.content[: curve.start()]))


FORMAT = Format("Tektronix ISF file", _recognises, read)
