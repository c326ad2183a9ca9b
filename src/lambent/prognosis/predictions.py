"""Holds what `predict` finds for new recordings, as its table and its page need it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.detection.watch import Watch
from lambent.maxent.explanation import Explanation

NEIGHBOURS_NAMED = 3


@dataclass(frozen=True)
class Estimates:
    """The table of estimates for new recordings, with what explains them.

    `departures` is each recording's features less the training recordings' mean. The table's index
    gives a row's place in `explanations` and `departures`, or lies past them if the recording is
    left out. A ready table has no `watch`.
    """

    table: pd.DataFrame
    explanations: list[Explanation]
    departures: np.ndarray
    warnings: pd.DataFrame
    watch: Watch | None
