"""Dispersion beside DLR's Displam, and beside a real recording: python benchmarks/dispersion.py

Displam is no dependency. Install it apart with `pip install displam`, and name its program with
--displam. Without that, only the recording is compared.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import seconds

import lambent
from lambent.config import load_config

FREQUENCIES_KHZ = np.linspace(50, 440, 40)


def displam(program: str, angles: list[float], direction_deg: float, folder: Path) -> pd.DataFrame:
    """Return Displam's phase speeds. It refuses a direction along which a ply is symmetric."""
    ply = load_config()["ply"]
    constants = " ".join(
        str(ply[key]) for key in ("e1_gpa", "e2_gpa", "g12_gpa", "g23_gpa", "nu12")
    )
    lines = ["LAYUP", *(f"ply {ply['thickness_mm']} {angle}" for angle in angles)]
    lines += ["WAVE", f"pa {direction_deg + 0.01}", "ia 90", "RANGE", "cp 0.3 10 200"]
    lines += [
        f"fq {FREQUENCIES_KHZ[0] / 1000} {FREQUENCIES_KHZ[-1] / 1000} {len(FREQUENCIES_KHZ) - 1}"
    ]
    lines += ["MATERIAL", f"ply 5 {ply['density_kg_m3'] / 1000} {constants}", ""]
    (folder / "sample.inp").write_text("\n".join(lines))
    (folder / "disp.txt").unlink(missing_ok=True)  # it may stop, and leave the last one in place
    subprocess.run([program], cwd=folder, check=True, capture_output=True)
    table = pd.read_csv(
        folder / "disp.txt", sep=r"\s+", skiprows=1, header=None, usecols=[0, 1], encoding="latin-1"
    )
    return pd.DataFrame(
        {"khz": 1000 * table[0] / (ply["thickness_mm"] * len(angles)), "phase": table[1]}
    )


def beside_displam(program: str) -> None:
    layups = load_config()["nasa_layups"] | {"unsymmetric": [0, 30, -60, 90, 15, 45]}
    with tempfile.TemporaryDirectory() as scratch:
        for name, angles in layups.items():
            given = program, angles, 20, Path(scratch)
            theirs, ratio = displam(*given), seconds(displam, *given)
            ratio /= seconds(lambent.dispersion, angles, FREQUENCIES_KHZ, 20, repeats=7)
            ours = lambent.dispersion(angles, theirs["khz"].unique(), 20.01)
            pairs = ours.merge(theirs, left_on="frequency_khz", right_on="khz")
            apart = (
                (pairs["phase_km_s"] / pairs["phase"] - 1)
                .abs()
                .groupby([pairs["khz"], pairs["mode"]])
                .min()
            )
            print(f"Layup {name}: {ratio:.0f} times as fast, and within {apart.max():.3%}")


def beside_the_recording(folder: Path) -> None:
    """Set the onsets on the six straight paths against S0, with one distance for all."""
    windows = lambent.check(folder).windows
    straight = windows["channel"].str.extract(r"(\d+) kHz, (\d+) to (\d+)").astype(int)
    windows = windows.assign(khz=straight[0])[straight[1] + straight[2] == 13]
    table = windows.groupby("khz")[["gate_us", "opens_us", "flight_us"]].median()
    table["s0_km_s"] = (
        lambent.dispersion("1", table.index).query("mode == 'S0'")["group_km_s"].to_numpy()
    )
    table["distance_mm"] = table["flight_us"] * table["s0_km_s"]
    table["is_gated"] = table["opens_us"] < table["gate_us"] + 1000 / table.index
    fitted = table.query("not is_gated")["distance_mm"].median()
    print(f"The rows are {fitted:.0f} mm apart.")
    print(table.assign(expected_us=fitted / table["s0_km_s"]).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--displam", metavar="PROGRAM")
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    arguments = parser.parse_args()
    if arguments.displam:
        beside_displam(arguments.displam)
    beside_the_recording(arguments.data / "nasa")
