"""Writes a simulated archive with the shape and every known quirk of NASA's, for rehearsals."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.io import savemat

from lambent.files import atomic
from lambent.simulation.campaign import CouponTest, recordings_of

# Layup, serial, last cycle, recordings and broken sensor of NASA's twelve coupons.
INVENTORY = (
    (1, 11, 227_000, 145, 0), (1, 12, 100_000, 109, 0), (1, 18, 1_650_000, 180, 0),
    (1, 19, 125_000, 82, 8), (2, 11, 207_000, 128, 0), (2, 17, 900_000, 108, 0),
    (2, 18, 1_250_000, 110, 11), (2, 20, 1_250_000, 107, 7), (3, 11, 150_000, 122, 0),
    (3, 13, 300_000, 147, 0), (3, 18, 895_000, 134, 0), (3, 20, 750_000, 123, 0),
)  # fmt: skip
_SPELLINGS = {
    "Loaded": ["loaded", "Loaeded", ""],
    "Clamped": ["Clamaped", "Clmaped", ""],
    "Traction Free": ["Traction free", "Traction  Free", "Traction Free "],
}
_BASELINE_AT_CYCLE_1 = ("L2S11", "L2S17", "L2S20")
_MISNAMED = ("L1S11", "L1S12", "L1S19", "L2S11", "L2S17", "L3S11", "L3S13")
_DUPLICATED = ("L2S20", "L3S18", "L3S20")
_EMPTY_LOADS = {"L1S18": 5, "L2S17": 5, "L2S18": 5, "L2S20": 4, "L3S18": 5, "L3S20": 5}
_GAUGED = ("L1S11", "L1S12", "L2S11")
_BEFORE_BASELINE = 12
_APPLE_DOUBLE = b"\0\5\x16\7"
# X-rays of this size a recording take the archive past 4 GiB, as NASA's is.
_XRAY_BYTES_A_SAMPLE = 380

Struct = dict[str, Any]


def write_archive(
    path: Path, samples: int = 2000, recordings: int | None = None, threads: int = 1
) -> None:
    """Write a simulated archive of nested ZIP files, like NASA's.

    `recordings` is the number for each coupon, at least 7. By default there are 1,495 in all, as
    NASA has.
    """
    plans = [
        CouponTest(layup, serial, life, recordings or count, broken, seed)
        for seed, (layup, serial, life, count, broken) in enumerate(INVENTORY)
    ]
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as outer:
        inner = {layup: draft.with_suffix(f".{layup}.zip") for layup in (1, 2, 3)}
        Parallel(threads)(
            delayed(_write_layup)(file, [plan for plan in plans if plan.layup == layup], samples)
            for layup, file in inner.items()
        )
        for layup, file in inner.items():
            outer.write(file, f"2. Composites/Layup{layup}.zip")
            outer.writestr(f"__MACOSX/2. Composites/._Layup{layup}.zip", _APPLE_DOUBLE)
            file.unlink()


def _mat(variables: Struct) -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


def _write_layup(path: Path, plans: list[CouponTest], samples: int) -> None:
    strain = _mat({"strain": np.ones(9)})
    with zipfile.ZipFile(path, "w") as archive:
        for plan in plans:
            root = plan.folder.split("/")[1]
            folder = f"{root}/{'PZTdata' if plan.name == 'L3S13' else 'PZT-data'}"
            for name, struct in _with_quirks(plan, samples):
                archive.writestr(f"{folder}/{name}", _mat({"coupon": struct}))
            archive.writestr(f"__MACOSX/{folder}/._{name}", _APPLE_DOUBLE)
            archive.writestr(f"{folder}/._{name}", _APPLE_DOUBLE)
            archive.writestr(f"{root}/StrainData/{plan.name}_10_1.mat", strain)
            xrays = bytes(_XRAY_BYTES_A_SAMPLE * samples * plan.recordings)
            archive.writestr(f"{root}/XRays/{plan.name}_0.jpg", xrays)
            archive.writestr(f"{root}/{plan.name}.xlsx", b"a simulated logbook")
            archive.writestr(f"{root}/{plan.name}.pdf", b"a simulated data sheet")
        if plans[0].layup == 3:
            archive.writestr("L3_S14_F/StrainData/L3S14_10_1.mat", strain)


def _with_quirks(plan: CouponTest, samples: int) -> Iterator[tuple[str, Struct]]:
    """Yield each recording's file name and struct, with the quirks of NASA's coupon."""
    previous: Struct = {}
    for number, (name, struct) in enumerate(recordings_of(plan, samples)):
        code = name.removesuffix(".mat").split("_", 2)[2]
        last = struct["cycles"] == plan.life
        _spoil_fields(plan, number, struct)
        _spoil_signals(plan, number, struct)
        if plan.name in _DUPLICATED and last and code == "3_1":
            struct["path_data"] = previous["path_data"]
        if plan.name in _MISNAMED and last and code == "3_1":
            code = "1_9"  # named as loaded, but traction free
        if plan.name == "L1S18" and last and code == "2_1":
            struct["cycles"], code = np.uint16(10_000), "2_9"
        if _precedes_baseline(plan, number):
            struct["cycles"], code = np.uint8(number > 1), f"{code[0]}_{number}"
        elif plan.name in _BASELINE_AT_CYCLE_1 and struct["cycles"] == 0:
            struct["cycles"], code = np.uint8(1), f"{code[0]}_{50 + number}" if number else code
        previous = struct
        yield f"{plan.name}_{struct['cycles']}_{code}.mat", struct


def _precedes_baseline(plan: CouponTest, number: int) -> bool:
    return plan.name == "L2S11" and 0 < number <= min(_BEFORE_BASELINE, plan.recordings // 7)


def _spoil_fields(plan: CouponTest, number: int, struct: Struct) -> None:
    if number % 3 == 2:
        struct["condition"] = _SPELLINGS[struct["condition"]][(number + plan.seed) // 3 % 3]
    if number == 0 and plan.name in ("L2S18", "L3S13"):
        struct["condition"] = "Loaded" if plan.name == "L2S18" else "baseline"
    if number % 20 == 0 and number // 20 < _EMPTY_LOADS.get(plan.name, 0):
        struct["load"] = np.empty((0, 0))
    if plan.name not in _GAUGED or struct["cycles"] > 100_000:
        struct["straingage_data"]["stiffness_degradation"] = np.uint8(0)
    if plan.name == "L1S12":
        del struct["XRay_data"]


def _spoil_signals(plan: CouponTest, number: int, struct: Struct) -> None:
    if _precedes_baseline(plan, number):
        for channel in struct["path_data"][0]:  # 6 dB more gain, and 0.8 of the drive
            channel["gain"], channel["amplitude"] = np.uint8(26), np.uint8(52)
            channel["signal_sensor"] = channel["signal_sensor"] * 10**0.3 * 0.8
            channel["signal_actuator"] = np.rint(channel["signal_actuator"] * 0.8)
    if plan.name == "L2S17" and number:
        struct["path_data"] = struct["path_data"][:, ::-1]
    if plan.name == "L1S19" and struct["cycles"] == plan.life:
        for channel in struct["path_data"][0]:
            if channel["sensor"] == plan.broken:
                channel["signal_sensor"] = np.zeros_like(channel["signal_sensor"])
