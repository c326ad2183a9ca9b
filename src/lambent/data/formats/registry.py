"""Reads a file of signals in whichever format its content shows."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from lambent.config import encoding_named
from lambent.data.formats import (
    gw_instek,
    hantek,
    hdf5,
    isf,
    keysight,
    labview,
    lecroy,
    matlab,
    npy,
    oscilloscope,
    plain,
    rigol,
    rohde_schwarz,
    siglent,
    tdms,
    tektronix,
    wav,
)
from lambent.data.formats.base import (
    LONGEST_INTERVAL_S,
    SAME_INTERVAL,
    File,
    Format,
    Signals,
    require_length,
)
from lambent.data.text.units import is_in_another_unit
from lambent.errors import InputError, refusal
from lambent.findings import FindingKind
from lambent.limits import MAX_BINARY_BYTES, MAX_CHANNELS, read_limited
from lambent.schema import Channel

_SHORTEST_INTERVAL_S = 1e-13

BINARY_FORMATS = (
    matlab.FORMAT,
    hdf5.FORMAT,
    tdms.FORMAT,
    npy.FORMAT,
    wav.FORMAT,
    isf.FORMAT,
    keysight.BINARY,
    lecroy.FORMAT,
    siglent.FORMAT,
    oscilloscope.FORMAT,
)
# The first that recognises a file reads it. Asking a text format decodes the file.
FORMATS = (
    *BINARY_FORMATS,
    labview.FORMAT,
    rigol.FORMAT,
    keysight.TEXT,
    hantek.FORMAT,
    gw_instek.FORMAT,
    tektronix.FORMAT,
    rohde_schwarz.FORMAT,
    plain.FORMAT,
)


def read_signals(
    path: str | Path, interval_s: float | None = None, encoding: str | None = None
) -> Signals:
    """Read every signal of an instrument's file.

    Parameters
    ----------
    path : the file. Its content shows its format; docs/instruments.md lists them.
    interval_s : the time between samples, for a file that does not state it.
    encoding : that of a text file which is not in Unicode, where Lambent would misjudge it.

    Returns
    -------
    Signals, with `signals` as {name: array} in the file's order, `interval_s` and `start_s`.

    Raises
    ------
    InputError, naming the file and the cause.
    """
    encoding = encoding and encoding_named(encoding, str(path))
    return signals_in(open_file(Path(path), encoding), interval_s)


def open_file(path: Path, encoding: str | None) -> File:
    """Read a file's bytes within the size limit."""
    return File(path, read_limited(path, MAX_BINARY_BYTES), encoding)


def stated_channel(path: Path) -> Channel | None:
    """Return what a file says of its channels, or None.

    Any fault in the file shows later, when it is read.
    """
    if path.suffix.lower() in (".csv", ".tsv", ".txt") or not path.is_file():
        return None
    with suppress(Exception), path.open("rb") as opened:
        opening = File(path, opened.read(1024))
        for file_format in FORMATS:
            if file_format.stated_channel and file_format.recognises(opening):
                return file_format.stated_channel(path)
    return None


def signals_in(file: File, interval_s: float | None) -> Signals:
    """Read a file's signals in the first format that recognises it, and check their interval."""
    if interval_s is not None and not 0 < interval_s < np.inf:
        raise refusal(file.path, f"interval_s is {interval_s}, but must be a time above 0")
    chosen = next(file_format for file_format in FORMATS if file_format.recognises(file))
    with damage_refused(file, chosen):
        signals = chosen.read(file)
    require_length(file.path, signals.samples)
    if len(signals.signals) > MAX_CHANNELS:
        raise refusal(file.path, f"has more than the limit of {MAX_CHANNELS:,} signals")
    if interval_s is not None:
        signals = _with_interval(signals, float(interval_s))
    if not 0 < signals.interval_s < np.inf or signals.interval_s == 1:
        cause = "does not state the time between its samples"
        cause += ", but for a placeholder of 1" if signals.interval_s == 1 else ""
        raise refusal(file.path, f"{cause}. Give it as interval_s, in a manifest as a column")
    if not _SHORTEST_INTERVAL_S < signals.interval_s <= LONGEST_INTERVAL_S:
        detail = (
            f"its samples are {signals.interval_s:.3g} s apart, as no ultrasonic recording's are"
        )
        advice = "if its times are in another unit, such as µs, give interval_s"
        return signals.noting(FindingKind.UNIT, f"{detail}; {advice}")
    return signals


def _with_interval(signals: Signals, interval_s: float) -> Signals:
    """Return the signals with the given interval, if the file states no usable one.

    The file's interval holds, unless it is a placeholder of 1 or only lacks its unit.
    """
    stated = signals.interval_s
    if not 0 < stated < np.inf:
        return replace(signals, interval_s=interval_s)
    if stated == 1 or is_in_another_unit(stated, interval_s):
        starts_s = {name: start * interval_s / stated for name, start in signals.starts_s.items()}
        start_s = signals.start_s * interval_s / stated
        return replace(signals, interval_s=interval_s, start_s=start_s, starts_s=starts_s)
    if abs(interval_s / stated - 1) <= SAME_INTERVAL:
        return signals
    detail = f"its own interval of {stated:.3g} s is used, not {interval_s:.3g}"
    return signals.noting(FindingKind.SAMPLING, detail)


@contextmanager
def damage_refused(file: File, expected: Format) -> Iterator[None]:
    """Turn any error that a library raises in reading the file into a refusal that names it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library raises a dozen kinds on damaged bytes
        message = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        cause = f"seems to be a damaged {expected.name}, or one that is cut short ({message})"
        raise refusal(file.path, cause) from error
