"""Reads WAV files through SciPy. Whole-number samples become shares of their full scale."""

import io
import re
import warnings

import numpy as np
from scipy.io import wavfile

from lambent.data.formats.base import File, Format, Signals, require_length


def read(file: File) -> Signals:
    """Read each channel of a WAV file as a signal, numbered from 1."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", "Reached EOF prematurely")
        rate_hz, samples = wavfile.read(io.BytesIO(file.content))
    require_length(file.path, len(samples))
    values = samples.reshape(len(samples), -1).T.astype(float)
    if samples.dtype.kind in "iu":
        values = values / 2 ** (8 * samples.itemsize - 1) - (1 if samples.dtype.kind == "u" else 0)
    return Signals(
        {str(number): np.array(channel) for number, channel in enumerate(values, 1)}, 1 / rate_hz
    )


FORMAT = Format(
    "WAV file", lambda file: re.match(rb"(?s)(RIF[FX]|RF64).{4}WAVE", file.content), read
)
