"""Plays a test rig for docs/following.md: python -m lambent.examples.rig FOLDER CYCLES...

At each checkpoint it writes an oscilloscope's file for each actuator, and a row of the machine's
log. The coupon is simulated. It settles in its first cycles, and runs away towards a million.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.simulation.array import Plate

_SENSORS = {4: "CH2", 5: "CH3", 6: "CH4"}
# The last sensor comes loose, and its replacement is bonded better than it ever was.
_LOOSE_FROM, _NEW_FROM = 10_000, 20_000
_BETWEEN_FILES_S = 0.1


def record(folder: Path, cycles: int) -> None:
    """Write one checkpoint's files, one after the other."""
    damage = 0.3 * (1 - 0.5**cycles) + 0.005 * np.log10(1 + cycles) + 0.4 * (cycles / 1e6) ** 6
    bond = 1.3 if cycles >= _NEW_FROM else 0.5 if cycles >= _LOOSE_FROM else 1.0
    plate = Plate(6, seed=0, facing=True)
    delays_us = dict.fromkeys(plate.paths, 6 * damage)
    rows = pd.DataFrame(
        plate.record(cycles, 24, {6: bond}, cracking=1 - damage, delays_us=delays_us)
    )
    folder.mkdir(parents=True, exist_ok=True)
    log = pd.DataFrame(
        [{"cycles": cycles, "stiffness": round(52 * (1 - damage / 3), 2), "event": ""}]
    )
    log.to_csv(path := folder / "machine.csv", mode="a", header=not path.exists(), index=False)
    for actuator, own in rows.groupby("actuator"):
        burst = own["excitation"].iloc[0]
        signals = {"time": own["interval_s"].iloc[0] * np.arange(len(burst)), "CH1": burst}
        signals |= dict(zip(own["sensor"].map(_SENSORS), own["signal"], strict=True))
        file = folder / f"simulated_{cycles}cyc_A{actuator}_200kHz.csv"
        pd.DataFrame(signals).to_csv(file, index=False, float_format="%.6g")
        time.sleep(_BETWEEN_FILES_S)


if __name__ == "__main__":
    for count in sys.argv[2:]:
        record(Path(sys.argv[1]), int(count))
