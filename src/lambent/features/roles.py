"""What the columns of a feature table measure, and how well each follows a label."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lambent.recordings.recording import CONDITIONS

_CONTEXT = r"(condition_|layup_|[ABD]_\d\d$|load$)"


def is_signal(names: Sequence[str]) -> np.ndarray:
    """Which columns measure the part, rather than state its layup, load or condition."""
    return ~np.asarray(pd.Index(names).str.match(_CONTEXT))


def flagged(features: pd.DataFrame, prefix: str) -> pd.Series:
    """The name of the flag with this prefix that each row has set, or an empty text."""
    flags = features.filter(regex=f"^{prefix}_").fillna(0)
    if flags.empty:
        return pd.Series("", features.index)
    return flags.idxmax(axis=1).str.removeprefix(f"{prefix}_").where(flags.any(axis=1), "")


def conditions_of(features: pd.DataFrame) -> pd.Series:
    return flagged(features, "condition").replace(dict(zip("0123", CONDITIONS, strict=True)))


def holds_no_wave(features: pd.DataFrame) -> np.ndarray:
    """The rows that lack most of their signal features."""
    signals = features.loc[:, is_signal(list(features))].isna().to_numpy()
    return 2 * signals.sum(axis=1) > signals.shape[1]


def log_energy(features: pd.DataFrame) -> np.ndarray | None:
    """The log of the wave's energy over its reference's, averaged over the paths.

    The refined features give the first arrival's and the paper's the whole trace's. A table with
    neither has none.
    """
    logs, ratios = (features.filter(regex=rf"^{name}\d+$") for name in ("energy_p", "pw_c"))
    if not logs.shape[1]:
        logs = ratios.where(ratios > 0).apply(np.log)
    if not logs.shape[1]:
        return None
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(logs.to_numpy(float), axis=1)


def correlations(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Pearson's coefficient of each column with `y`, or 0 where either is constant."""
    x, y = x - x.mean(axis=0), y - y.mean()
    return y @ x / np.maximum(np.linalg.norm(x, axis=0) * np.linalg.norm(y), 1e-300)
