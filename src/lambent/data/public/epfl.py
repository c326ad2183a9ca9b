"""Composite coupons that EPFL's CCLab ran to failure. They hold stiffness and creep, not waves."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.credit import Credit
from lambent.data.public.base import PublicSet, listed_under
from lambent.files import atomic

_ADDRESS = (
    "https://raw.githubusercontent.com/EPFL-ENAC/CCFatiguePlatform/"
    "b342dc81905b9703e37d4590304ce8f2074db8dc/Data/preprocessed"
)
_LICENCE = "It is under the MIT licence."
_TABLE = "table.csv"
_CHECKPOINT_RATIO = 1.1
_SMOOTHED_ROWS = 3


def checkpoints(log: pd.DataFrame, first_cycle: int) -> pd.DataFrame:
    """Return a coupon's loss of stiffness and its creep since `first_cycle`, at each checkpoint.

    The machine logs its last cycles one by one, so its own spacing would give the life away. A
    checkpoint is therefore the last row at or before each step of a geometric series.
    """
    log = log[["n_cycles", "stiffness", "creep"]].dropna()
    cycles = log["n_cycles"].to_numpy()
    smooth = log[["stiffness", "creep"]].rolling(_SMOOTHED_ROWS, min_periods=1).median()
    steps = np.log(cycles[-1] / first_cycle) / np.log(_CHECKPOINT_RATIO)
    series = first_cycle * _CHECKPOINT_RATIO ** np.arange(np.floor(steps) + 1)
    chosen = np.unique(np.searchsorted(cycles, series, side="right") - 1)
    stiffness, creep = smooth.to_numpy()[chosen].T
    return pd.DataFrame(
        {
            "cycles": cycles[chosen].astype(int),
            "life": int(cycles[-1]),
            "stiffness_loss": (1 - stiffness / stiffness[:1]).round(5),
            "creep": (creep - creep[:1]).round(7),
        }
    )


def _write_table(
    files: list[Path], folder: Path, first_cycle: int, unmarked_runouts: Collection[int] = ()
) -> None:
    """Write the coupons' checkpoints as one table. One that failed before the first has no row."""
    by_name, coupons = {file.name: file for file in files}, []
    for test in pd.read_csv(by_name["tests.csv"]).to_dict("records"):
        number = test["specimen number"]
        rows = checkpoints(pd.read_csv(by_name[f"HYS_measure_{number:03}.csv"]), first_cycle)
        ran_out = test["run out"] == "Yes" or number in unmarked_runouts
        rows.insert(0, "coupon", f"S{number:02}")
        rows.insert(3, "stress", test["maximum stress"])
        rows.insert(4, "runout", "yes" if ran_out else "no")
        if len(rows):
            coupons.append(rows)
    with atomic(folder) as draft:
        draft.mkdir()
        pd.concat(coupons).to_csv(draft / _TABLE, index=False)


def load_joints(files: list[Path], folder: Path) -> None:
    """Write the joints' table, from the cycle by which the load has ramped up.

    Joint 14 was stopped at two million cycles, though the source does not mark it as a run-out.
    """
    _write_table(files, folder, first_cycle=10, unmarked_runouts=[14])


def load_laminates(files: list[Path], folder: Path) -> None:
    """Write the laminates' table, from the cycle by which the load has ramped up."""
    _write_table(files, folder, first_cycle=1000)


JOINTS = PublicSet(
    name="epfl-joints",
    credit=Credit(
        "Liu, Wang, Wu and Keller, EPFL CCLab",
        "The data is the bonded basalt joints of Liu, Wang, Wu and Keller (Composite "
        "Structures 2021, 113925), from the CCFatigue platform of EPFL's CCLab.",
        _LICENCE,
    ),
    downloads=listed_under(f"{_ADDRESS}/TST_Liu_2020-09_FA"),
    load=load_joints,
    kind="table",
    entry=_TABLE,
)
LAMINATES = PublicSet(
    name="epfl-laminates",
    credit=Credit(
        "Khalooei, EPFL CCLab",
        "The data is Khalooei's glass-fibre laminates, from the CCFatigue platform of EPFL's "
        "CCLab.",
        _LICENCE,
    ),
    downloads=listed_under(f"{_ADDRESS}/TST_Khalooei_2021-10_FA"),
    load=load_laminates,
    kind="table",
    entry=_TABLE,
)
