"""The figure of the paper's online case."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.reporting.run.figures.axes import scale_errors
from lambent.reporting.style import NotApplicableError, colour, label, legend_below, panels, short
from lambent.runs.dataset import read_rows
from lambent.runs.results import read_lists


@dataclass(frozen=True)
class Streamed:
    """Each model's test error and learning time as the training recordings arrive."""

    table: pd.DataFrame
    target: str
    stamp: str


def load(folder: Path, config: dict[str, Any], inputs: Any) -> Streamed:
    """Read the results of the online case of the run in `folder`."""
    stamp = "Simulated data" if read_rows(folder)["simulated"].any() else ""
    return Streamed(pd.DataFrame(read_lists(inputs.streamed)), short(config["target"]), stamp)


def online_learning(streamed: Streamed) -> Figure:
    """Training recordings arrive one at a time, coupon after coupon, in the first protocol's first
    fold. The estimators take each one. LightGBM is fitted anew at each dot, with the settings
    that its search chose on the whole fold, and that search's time is left out. The dashed line
    interpolates those fits' times to a refit at every recording.
    """
    if streamed.table.empty:
        raise NotApplicableError("it needs a fold with lightgbm and a maximum-entropy model")
    figure, (errors, times) = panels(2, 2, (4.4, 3.1))
    figure.suptitle(f"{streamed.table['feature_set'].map(short).iloc[0]} features")
    for model, rows in streamed.table.groupby("model", sort=False):
        counts, line = rows["recordings"], {"color": colour(str(model)), "markersize": 4}
        name = label(str(model)) + (", refitted at each dot" if rows["refitted"].any() else "")
        errors.plot(counts, rows["rmse"], "o-", **line)
        times.plot(counts, rows["cpu_s"], "o-", label=name, **line)
        if rows["refitted"].any():
            every = np.arange(counts.min(), counts.max() + 1)
            each_fit = np.interp(every, counts, np.diff(rows["cpu_s"], prepend=0))
            name = f"{label(str(model))}, refitted at every recording (interpolated)"
            times.plot(every, each_fit.cumsum(), "--", label=name, **line)
    scale_errors(errors, streamed.table["rmse"])
    errors.set(xlabel="Recordings so far", ylabel=f"Test RMSE of {streamed.target}")
    times.set(xlabel="Recordings so far", ylabel="Learning time so far (CPU s)", yscale="log")
    legend_below(figure)
    return figure


FIGURES = (online_learning,)
