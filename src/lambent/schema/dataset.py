"""The tables of a data set, with a row for each recording."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lambent.names import find_name
from lambent.schema.channels import Channel
from lambent.schema.features import Feature

IDENTITY = ["coupon", "cycles", "file"]
# The rows' copy of a column that a protocol holds out.
HELD_OUT = "held out: {}"


@dataclass(frozen=True)
class Dataset:
    """Tables with a row for each recording, all in the same order.

    `rows` holds the facts about each and its `target`. `features` holds each feature set, with a
    `Feature` as each column's label. `channels` gives each channel's number, and `unselected` the
    names of the features that the config's `select` took out of each set.
    """

    rows: pd.DataFrame
    features: dict[str, pd.DataFrame]
    findings: pd.DataFrame
    channels: dict[Channel, int] = field(default_factory=dict)
    unselected: dict[str, list[str]] = field(default_factory=dict)

    def feature_set(self, wanted: str) -> str:
        """Return the name of the feature set to use, which is `wanted` if the dataset has it.

        A ready table has only one set, whichever is asked for.
        """
        return wanted if wanted in self.features else next(iter(self.features))

    def inputs(self, feature_set: str, target: str) -> pd.DataFrame:
        """Return the set's features, without the target if that is one of them."""
        features = self.features[feature_set]
        target_column = find_name(list(map(str, features)), target)
        return features.drop(columns=[Feature(target_column)] if target_column else [])

    def table(self, feature_set: str, target: str, marked: bool = True) -> pd.DataFrame:
        """Return a feature table, with names as the columns' labels.

        With `marked`, it also has the columns for baselines, faults, stresses and run-outs where
        they apply. A run's table is not `marked`.
        """
        features = self.inputs(feature_set, target).rename(columns=str)
        marks = self._marks().drop(columns=[*features, target], errors="ignore")
        parts = [self.rows[IDENTITY], *([marks] if marked else []), features]
        if target not in IDENTITY:
            parts.append(self.rows[["target"]].set_axis([target], axis=1))
        table = pd.concat(parts, axis=1)
        table.attrs = {"simulated": bool(self.rows["simulated"].any())}
        return table

    def _marks(self) -> pd.DataFrame:
        """Return the columns that say more of the recordings than the features do, if any."""
        rows, marks = self.rows, pd.DataFrame(index=self.rows.index)
        if (rows["marked"] & rows["condition"].ne("baseline")).any():
            marks["baseline"] = np.where(rows["marked"], "yes", "no")
        if rows["fault"].ne("").any():
            marks["fault"] = rows["fault"]
        if rows["stress"].notna().any():
            marks["stress"] = rows["stress"]
        if (left_out := rows["left_out_stresses"].map(str, na_action="ignore")).any():
            marks["left_out_stresses"] = left_out
        if rows["runout"].any():
            marks["runout"] = np.where(
                rows["runout"].groupby(rows["coupon"]).transform("any"), "yes", "no"
            )
        # In these cases D does not imply the life.
        if "runout" in marks or "left_out_stresses" in marks or rows["stress"].nunique() > 1:
            marks["life"] = rows["life"].groupby(rows["coupon"]).transform("first")
        return marks
