"""Reads a file of signals in whichever format its content shows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from lambent.config import encoding_named
from lambent.data.formats import (
    keysight,
    labview,
    lecroy,
    matlab,
    npy,
    open_guided_waves,
    oscilloscope,
    plain,
    rigol,
    rohde_schwarz,
    tdms,
    tektronix,
    wav,
)
from lambent.data.formats.base import SAME_INTERVAL, File, Format, Signals, require_length
from lambent.errors import InputError, refusal
from lambent.limits import MAX_BINARY_BYTES, MAX_CHANNELS, read_limited

BINARY_FORMATS = (
    matlab.FORMAT,
    open_guided_waves.FORMAT,
    tdms.FORMAT,
    npy.FORMAT,
    wav.FORMAT,
    oscilloscope.FORMAT,
)
# The first that recognises a file reads it. Asking a text format decodes the file.
FORMATS = (
    *BINARY_FORMATS,
    labview.FORMAT,
    rigol.FORMAT,
    keysight.FORMAT,
    lecroy.FORMAT,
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
    encoding : that of a text file which is not in UTF-8, UTF-16 or Windows-1252.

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
    return File(path, read_limited(path, MAX_BINARY_BYTES), encoding)


def signals_in(file: File, interval_s: float | None) -> Signals:
    if interval_s is not None and not 0 < interval_s < np.inf:
        raise refusal(file.path, f"interval_s is {interval_s}, but must be a time above 0")
    chosen = next(one for one in FORMATS if one.recognises(file))
    with damage_refused(file, chosen):
        found = chosen.read(file)
    require_length(file.path, found.samples)
    if len(found.signals) > MAX_CHANNELS:
        raise refusal(file.path, f"has more than the limit of {MAX_CHANNELS:,} signals")
    if not 0 < found.interval_s < np.inf:
        if interval_s is None:
            cause = "does not state the time between its samples"
            raise refusal(file.path, f"{cause}. Give it as interval_s, in a manifest as a column")
        return replace(found, interval_s=float(interval_s))
    if interval_s is not None and abs(interval_s / found.interval_s - 1) > SAME_INTERVAL:
        detail = f"its own interval of {found.interval_s:.3g} s is used, not {interval_s:.3g}"
        return replace(found, notes=(*found.notes, ("sampling", "flagged", detail)))
    return found


@contextmanager
def damage_refused(file: File, expected: Format) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library raises a dozen kinds on damaged bytes
        said = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        cause = f"cannot be read as a {expected.name}; it may be damaged or cut short ({said})"
        raise refusal(file.path, cause) from error
