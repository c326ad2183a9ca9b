"""Reads LeCroy's `.trc`, in templates 1.0 and 2.x. Its text is plain."""

import re

import numpy as np

from lambent.data.formats.base import (
    File,
    Format,
    Signals,
    require_one_segment,
    require_time_axis,
)
from lambent.data.text.units import seconds, volts
from lambent.errors import refusal

# A transfer may put a short prefix before the descriptor.
_DESCRIPTOR = re.compile(rb"(?s)WAVEDESC.{8}(.{16})[\0\1]{2}([\0\1])\0")


def read(file: File) -> Signals:
    """Read the one channel of a `.trc` file, in volts.

    This uses RigolWFM's parsers directly, since its `Wfm` hides segments, sparsing and units.
    """
    from RigolWFM import (  # noqa: PLC0415
        lecroy_1_0_be_trc,
        lecroy_1_0_le_trc,
        lecroy_2_3_be_trc,
        lecroy_2_3_le_trc,
    )

    start = _DESCRIPTOR.search(file.content)
    assert start
    is_old, is_little = start[1].startswith(b"LECROY_1_0"), start[2] == b"\1"
    parser = {
        (True, True): lecroy_1_0_le_trc.Lecroy10LeTrc,
        (True, False): lecroy_1_0_be_trc.Lecroy10BeTrc,
        (False, True): lecroy_2_3_le_trc.Lecroy23LeTrc,
        (False, False): lecroy_2_3_be_trc.Lecroy23BeTrc,
    }[is_old, is_little]
    trace = parser.from_bytes(file.content[start.start() :])
    stated = trace.wavedesc
    require_one_segment(file.path, stated.subarray_count)
    time_unit, unit = (
        name.split(b"\0")[0].decode("latin-1") for name in (stated.hor_unit, stated.vert_unit)
    )
    require_time_axis(file.path, time_unit)
    # Models differ in whether they count these into the stated interval and start.
    if not is_old and (stated.sparsing_factor > 1 or stated.first_point > 0):
        cause = "states a SPARSING_FACTOR or a FIRST_POINT, which Lambent cannot safely apply"
        raise refusal(file.path, f"{cause}. Save the whole waveform")
    if stated.wave_array_2_len > 0:
        raise refusal(file.path, "holds a second array, as an envelope or a spectrum does")
    kind = ("<i2" if is_little else ">i2") if stated.is_16bit else "i1"
    counts = np.frombuffer(trace.wave_array_1, kind, stated.wave_array_count).astype(float)
    first, last = stated.first_valid_pnt, stated.last_valid_pnt
    first, last = (first, last) if 0 <= first < last else (0, len(counts))
    values = stated.vertical_gain * counts[first : last + 1] - stated.vertical_offset
    source, scale = int(stated.wave_source) - (1 if is_old else 0), seconds(time_unit) or 1.0
    return Signals(
        {f"CH{source + 1 if 0 <= source < 8 else 1}": (volts(unit) or 1.0) * values},
        scale * stated.horiz_interval,
        scale * (stated.horiz_offset + first * stated.horiz_interval),
    )


FORMAT = Format("LeCroy file", lambda file: _DESCRIPTOR.search(file.content[:8192]), read)
