"""Reads NumPy's `.npy`: a vector, a matrix or a structured array, perhaps with the times."""

import io

import numpy as np

from lambent.data.formats.arrays import signals_among
from lambent.data.formats.base import File, Format, Signals


def read(file: File) -> Signals:
    return signals_among(file.path, {"": np.load(io.BytesIO(file.content), allow_pickle=False)})


FORMAT = Format("NumPy array file", lambda file: file.content.startswith(b"\x93NUMPY"), read)
