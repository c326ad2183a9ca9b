"""Reads recordings in the layout of NASA's CFRP composites data set."""

import hashlib
import os
import re
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from lambent.data.conditions import condition_of, settle_condition
from lambent.data.formats import matlab
from lambent.data.formats.mat_variables import Struct, load_variables, number, structs
from lambent.data.formats.nasa_coupon import coupon_of, path_signals
from lambent.data.formats.registry import damage_refused, open_file
from lambent.data.traces import recording_of
from lambent.errors import refusal
from lambent.findings import Action, Finding, FindingKind
from lambent.names import natural_key
from lambent.schema import CONDITION_CODES, SIMULATED, Entry, Mark, Recording

STIFFNESS_LOSS = "stiffness_loss"
_NAME = re.compile(r"(?P<coupon>.+?)_(?P<cycles>\d+)_(?P<code>\d)(?:_(?P<repeat>\d+))?")
_COUPON = re.compile(r"L(\d+)_?S(\d+)", re.IGNORECASE)
# The first load ramps are logged as cycles 1 to 3.
_PRISTINE_CYCLES = 3
_MISLABELLED = re.compile(r"L1S18_10000_")


def is_recording(path: PurePath) -> bool:
    """Return whether a path is a PZT recording.

    Strain data is `.mat` too, and so are the hidden copies that macOS leaves in an archive.
    """
    folders = [re.sub(r"[^a-z]", "", part.lower()) for part in path.parts[:-1]]
    if path.suffix.lower() != ".mat" or path.name.startswith(".") or "macosx" in folders:
        return False
    if "pztdata" in folders:
        return True
    strain = any("strain" in name for name in [*folders, path.name.lower()])
    return not strain and bool(_NAME.fullmatch(path.stem))


def list_folder(root: Path, target: str | None = None) -> list[Entry]:
    """List the recordings under a folder, or a single file, as far as their names tell."""
    if root.is_file():
        return [_entry(root, root.name, target)]
    paths = [
        Path(folder, name).relative_to(root)
        for folder, _, names in os.walk(root, followlinks=True)
        for name in names
    ]
    files = [path.as_posix() for path in paths if is_recording(path)]
    return [_entry(root / file, file, target) for file in sorted(files, key=natural_key)]


def _entry(path: Path, file: str, target: str | None) -> Entry:
    """Return the entry that a file's name describes."""
    name = _NAME.fullmatch(path.stem)
    known = _COUPON.match(path.stem) or (None if name else _COUPON.search(file))
    if known:
        coupon = f"L{known[1]}S{known[2]}"
    else:
        coupon = name["coupon"] if name else path.absolute().parent.parent.name
    return Entry(
        coupon=coupon,
        file=file,
        paths=(path,),
        cycles=float(name["cycles"]) if name else np.nan,
        condition=CONDITION_CODES.get(name["code"]) if name else None,
        layup=known[1] if known else None,
        mark=Mark.BASELINE if name and name["code"] == "0" else Mark.NONE,
        nasa=bool(known),
        labels={target: np.nan} if target == STIFFNESS_LOSS else {},
    )


def read_mat(entry: Entry) -> Recording:
    """Read the recording in a MAT file of NASA's layout."""
    file = open_file(entry.paths[0], None)
    if not matlab.FORMAT.recognises(file):
        raise refusal(file.path, "is not a MATLAB file of version 5 or later")
    with damage_refused(file, matlab.FORMAT):
        if not (coupon := coupon_of(load_variables(file.path, file.content))):
            cause = "holds no struct 'coupon' with a field 'path_data'"
            raise refusal(file.path, f"{cause}. List other MAT files in a manifest")
        signals = path_signals(file.path, coupon)
        entry, notes = _described(entry, coupon)
    if np.isnan(entry.cycles):
        raise refusal(file.path, "has no cycle count, in its name or inside")
    shots, sha256 = list(signals.shots.values()), hashlib.sha256(file.content).hexdigest()
    recording = recording_of(entry, shots, signals.interval_s, [0.0] * len(shots), sha256, notes)
    return replace(recording, simulated=_text(coupon, "comment") == SIMULATED)


def _text(fields: Struct, name: str) -> str:
    return " ".join(map(str, np.ravel(fields.get(name, []))))


def _stiffness_loss(fields: Struct, undamaged: bool) -> float:
    """Return the stiffness loss that the strain gauges measured, or NaN.

    NASA stored a zero where it had no reading, so after the baseline a zero is no label.
    """
    gauges = structs(fields.get("straingage_data"))
    loss = number(gauges[0], "stiffness_degradation") if gauges else np.nan
    return loss if np.isfinite(loss) and (loss or undamaged) else np.nan


def _described(entry: Entry, fields: Struct) -> tuple[Entry, list[Finding]]:
    """Return the entry with the file's stored facts in place of its name's, and the findings."""
    notes: list[Finding] = []
    cycles, load_kips = number(fields, "cycles"), number(fields, "load")
    if not 0 <= cycles < np.inf:
        cycles = entry.cycles
    elif np.isnan(entry.cycles):
        notes.append(Finding(FindingKind.NAME, "the name does not follow the pattern"))
    elif cycles != entry.cycles:
        detail = f"the name says {entry.cycles:.0f} cycles; the stored {cycles:.0f} is used"
        notes.append(Finding(FindingKind.NAME, detail, Action.CORRECTED))

    text = _text(fields, "condition")
    written = condition_of(text, 0.75)
    condition = (
        "baseline" if entry.marked else settle_condition(entry.condition, written, load_kips)
    )
    if not entry.marked:
        if written and text.strip().casefold() != written:
            notes.append(
                Finding(
                    FindingKind.SPELLING, f"condition {text!r} read as {written}", Action.CORRECTED
                )
            )
        if {entry.condition, written} - {None, condition}:
            detail = (
                f"the name says {entry.condition or 'nothing'}, the text {written or 'nothing'} "
                f"and the load {load_kips:g} kips; taken as {condition}"
            )
            notes.append(Finding(FindingKind.NAME, detail, Action.CORRECTED))
    if np.isnan(load_kips):
        fate = "left missing" if condition == "loaded" else "taken as 0"
        notes.append(Finding(FindingKind.LOAD, f"no load is stored; {fate}", Action.CORRECTED))
    if _MISLABELLED.match(entry.paths[0].name):
        notes.append(
            Finding(FindingKind.LABEL, "may belong to the missing 100,000-cycle checkpoint")
        )
    entry = replace(
        entry,
        cycles=cycles,
        condition=condition,
        load_kips=load_kips,
        stress=number(fields, "stress"),
        runout=number(fields, "runout"),
        mark=entry.mark or (Mark.PRISTINE if cycles <= _PRISTINE_CYCLES else Mark.NONE),
        labels={
            name: _stiffness_loss(fields, entry.marked or cycles == 0) for name in entry.labels
        },
    )
    return entry, notes
