"""NumPy's `.npy`: a vector, a matrix or a structured array, perhaps with the times."""

import io

import numpy as np

from lambent.data.formats.axes import Origin, columns_of, signals_of
from lambent.data.formats.base import File, Format, Signals
from lambent.errors import refusal


def read(file: File) -> Signals:
    array = np.load(io.BytesIO(file.content), allow_pickle=False)
    fields = {name: array[name] for name in array.dtype.names or ()} or {"": array}
    columns = [
        column for name, own in fields.items() for column in columns_of(file.path, name, own)
    ]
    if not columns:
        cause = f"holds an array of {array.dtype} in the shape {array.shape}"
        raise refusal(file.path, f"{cause}, not real signals in one or two dimensions")
    return signals_of(columns, Origin(file.path))


FORMAT = Format("NumPy array file", lambda file: file.content.startswith(b"\x93NUMPY"), read)
