"""Six aluminium lap joints, with Lamb waves and measured cracks."""

import shutil
import warnings
from pathlib import Path

import pandas as pd

from lambent.credit import Credit
from lambent.data.public.base import PublicSet, listed_under
from lambent.files import atomic

_ADDRESS = (
    "https://raw.githubusercontent.com/nikolaikk/Challenge/"
    "3b000bacaa92362c119f87700daaed853177f6a1/PHM2019_crack_growth_training_data"
)
_MANIFEST = "manifest.csv"


def crack_lengths(workbook: Path) -> dict[int, float]:
    """Return a joint's crack in mm by cycles, from the rows of numbers in its description."""
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of the page headers
        cells = pd.read_excel(workbook, header=None, usecols=[0, 1])
    numbers = cells.apply(pd.to_numeric, errors="coerce").dropna()
    return {int(cycles): crack_mm for cycles, crack_mm in numbers.to_numpy()}


def load(files: list[Path], folder: Path) -> None:
    """Copy the traces, which lie at <joint>/<cycles>/, and write their manifest."""
    cracks = {file.parent.name: crack_lengths(file) for file in files if file.suffix == ".xlsx"}
    rows = []
    with atomic(folder) as draft:
        for trace in (file for file in files if file.suffix == ".csv"):
            coupon, cycles = trace.parents[1].name, int(trace.parent.name)
            name = "/".join(trace.parts[-3:])
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(trace, draft / name)
            rows.append((coupon, cycles, name, cracks[coupon][cycles]))
        manifest = pd.DataFrame(sorted(rows), columns=["coupon", "cycles", "file", "crack_mm"])
        manifest.to_csv(draft / _MANIFEST, index=False)


PHM_2019 = PublicSet(
    name="phm2019",
    credit=Credit(
        "PHM Society 2019 Data Challenge",
        "The data is the training set of the PHM Society's 2019 Data Challenge, in its first "
        "release, as copied in nikolaikk/Challenge.",
        "We know of no licence for it, so ask the PHM Society before you pass it on.",
    ),
    downloads=listed_under(_ADDRESS),
    load=load,
    kind="manifest",
    entry=_MANIFEST,
)
