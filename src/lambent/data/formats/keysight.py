"""Reads Keysight's `.bin`, and the text of its Infiniium. InfiniiVision's text is plain."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from lambent.data.formats.base import File, Format, Signals, joined, require_one_segment
from lambent.data.formats.block import read_block
from lambent.data.formats.plain import columns_in, signals_in
from lambent.errors import refusal
from lambent.findings import FindingKind


def read_text(file: File) -> Signals:
    """Read the channels of an Infiniium text file."""
    block = read_block(file.text)
    # Only a first row with an empty first cell names the channels; the last one gives types.
    names = block.preamble[0] if block.preamble and not block.preamble[0][0] else []
    block = replace(block, titles=names, units=[])
    return signals_in(file, block, columns_in(file, block))


def read_binary(file: File) -> Signals:
    """Read the analogue channels of a `.bin` file.

    This uses RigolWFM's parser directly, since its `Wfm` keeps only channels 1 to 4.
    """
    from RigolWFM.agilent_agxx_bin import AgilentAgxxBin as Bin  # noqa: PLC0415

    waveforms = Bin.from_bytes(file.content).waveforms
    labels = [waveform.wfm_header.waveform_label.strip() for waveform in waveforms]
    require_one_segment(file.path, max(Counter(filter(None, labels)).values(), default=1))
    parts, others = [], []
    for number, (label, waveform) in enumerate(zip(labels, waveforms, strict=True), 1):
        header, name = waveform.wfm_header, re.sub(r"(?i)^ch(annel)? ?", "", label) or str(number)
        kinds = [buffer.data_header.buffer_type for buffer in waveform.buffers]
        if Bin.BufferTypeEnum.maximum_float32 in kinds:
            raise refusal(file.path, f"holds {name} as a peak-detect envelope, not as samples")
        is_timed = header.x_units in (Bin.UnitEnum.s, Bin.UnitEnum.unknown)
        if kinds != [Bin.BufferTypeEnum.normal_float32] or not is_timed or name.upper() == "EXT":
            others.append(name)
            continue
        values = np.frombuffer(waveform.buffers[0].data_raw, "<f4", header.n_pts).astype(float)
        parts.append(Signals({name: values}, header.x_increment, header.x_origin))
    if not parts:
        raise refusal(file.path, "holds no analogue channel over time")
    detail = f"{', '.join(others)}: no analogue channel over time, so not read"
    return joined(parts).noting(FindingKind.SIGNAL, detail) if others else joined(parts)


TEXT = Format("Keysight text file", lambda file: file.mentions("\nXInc:"), read_text)
BINARY = Format(
    "Keysight file", lambda file: re.match(rb"(?s)AG(01|03|10).{0,8}\0", file.content), read_binary
)
