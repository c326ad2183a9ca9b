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
from lambent.simulation.campaign import Plan, recordings_of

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
Files = list[tuple[str, dict[str, Any]]]


def write_archive(
    path: Path, samples: int = 2000, recordings: int | None = None, threads: int = 1
) -> None:
    """`recordings` is the number a coupon, at least 7; by default NASA's own 1,495 in all."""
    plans = [
        Plan(layup, serial, life, recordings or count, broken, seed)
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
            outer.writestr(f"__MACOSX/2. Composites/._Layup{layup}.zip", b"\0\5\x16\7")
            file.unlink()


def _mat(variables: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


def _write_layup(path: Path, plans: list[Plan], samples: int) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for plan in plans:
            root = plan.folder.split("/")[1]
            folder = f"{root}/{'PZTdata' if plan.name == 'L3S13' else 'PZT-data'}"
            for name, struct in _with_quirks(plan, samples):
                archive.writestr(f"{folder}/{name}", _mat({"coupon": struct}))
            for litter in (f"__MACOSX/{folder}/._{name}", f"{folder}/._{name}"):
                archive.writestr(litter, b"\0\5\x16\7")
            archive.writestr(
                f"{root}/StrainData/{plan.name}_10_1.mat", _mat({"strain": np.ones(9)})
            )
            archive.writestr(f"{root}/XRays/{plan.name}_0.jpg", b"simulated")
        if plans[0].layup == 3:
            archive.writestr("L3_S14_F/StrainData/L3S14_10_1.mat", _mat({"strain": np.ones(9)}))


def _with_quirks(plan: Plan, samples: int) -> Iterator[tuple[str, dict[str, Any]]]:
    previous: dict[str, Any] = {}
    for number, (name, struct) in enumerate(recordings_of(plan, samples)):
        coupon, cycles, *code = name.removesuffix(".mat").split("_")
        last = int(cycles) == plan.life
        if number % 3 == 2:
            struct["condition"] = _SPELLINGS[struct["condition"]][(number + plan.seed) // 3 % 3]
        if number == 0 and coupon in ("L2S18", "L3S13"):
            struct["condition"] = "Loaded" if coupon == "L2S18" else "baseline"
        if coupon == "L3S18" and code[0] in "03":
            struct["load"] = np.empty((0, 0))
        if coupon == "L1S12":
            del struct["XRay_data"]
        if coupon == "L2S11" and cycles == "0" and code[0] == "2":
            # Before the baseline, and at another gain.
            for channel in struct["path_data"][0]:
                channel["gain"], channel["signal_sensor"] = (
                    np.uint8(26),
                    channel["signal_sensor"] * 10**0.3,
                )
        elif coupon in _BASELINE_AT_CYCLE_1 and cycles == "0":
            cycles, struct["cycles"] = "1", np.uint8(1)
        if coupon == "L1S11" and last and code == ["3", "1"]:
            code = ["1", "9"]  # named as loaded, but traction free
        if coupon == "L1S18" and last and code == ["2", "1"]:
            cycles, code, struct["cycles"] = "10000", ["2", "9"], np.uint16(10000)
        if plan.serial == 20 and last and code == ["3", "1"]:
            struct["path_data"] = previous["path_data"]  # a duplicate
        if coupon == "L2S17" and number:
            struct["path_data"] = struct["path_data"][:, ::-1]
        if coupon == "L1S19" and last:
            for channel in struct["path_data"][0]:
                if channel["sensor"] == plan.broken:
                    channel["signal_sensor"] = np.zeros_like(channel["signal_sensor"])
        previous = struct
        yield "_".join([coupon, cycles, *code]) + ".mat", struct
