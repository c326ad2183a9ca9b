"""The tables of a run. To add one, give `TABLES` an entry; it is then written as CSV and LaTeX."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from lambent.evaluation import ablations, methods, scores, tables
from lambent.evaluation.fits import KEYS, TIMES, Fit, trial_table
from lambent.evaluation.prognostics import life_scores, replay
from lambent.schema import Dataset


@dataclass(frozen=True)
class RunResults:
    """The data, fits and settings of a run, from which its tables are computed.

    `settings` has the config's `target`, `coverage`, `prognostics`, `ply` and `reference`.
    `curve_sizes` gives the number of training coupons of each point of the learning curve, by the
    name that its fits have as their protocol.
    """

    dataset: Dataset
    all_fits: list[Fit]
    importances: list[dict[str, Any]]
    settings: Mapping[str, Any]
    curve_sizes: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def fits(self) -> list[Fit]:
        """The fits of the protocols, without those of the learning curve."""
        return [fit for fit in self.all_fits if fit["protocol"] not in self.curve_sizes]

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return tables.prediction_frame(self.fits, self.dataset.rows)

    @cached_property
    def curve_predictions(self) -> pd.DataFrame:
        return tables.curve_predictions(self.all_fits, self.dataset.rows, self.curve_sizes)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self.scores_by(scores.RUN)

    def scores_by(self, keys: list[str]) -> pd.DataFrame:
        """Return each model's scores within the groups that these keys form."""
        sees = {fit["model"]: fit["sees"] for fit in self.fits}
        table = scores.score_table(self.predictions, self.settings["reference"], keys)
        table = table.assign(sees=table["model"].map(sees))
        return table.merge(scores.standings(self.predictions, keys), on=[*keys, "model"])

    @cached_property
    def remaining_life(self) -> pd.DataFrame:
        predictions = self.if_target_is_life(self.predictions)
        return replay(predictions, self.dataset.rows, self.settings["coverage"])

    def if_target_is_life(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table if the target is D, and otherwise its columns with no rows."""
        return table if self.settings["target"] == "D" else table.iloc[:0]


def _led_by(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return the table with `protocol`, `model` and these columns first."""
    first = ["protocol", "model", *columns]
    return table[[*first, *table.columns.drop(first)]]


TABLES: dict[str, Callable[[RunResults], pd.DataFrame]] = {
    "scores": lambda run: _led_by(run.scores, "r2", "mse", "mae"),
    "summary": lambda run: _led_by(run.scores_by(scores.ALL_SEEDS)),
    "timings": lambda run: _led_by(tables.timing_table(run.fits), *TIMES),
    "claims": lambda run: scores.claim_table(run.predictions),
    "ablations": lambda run: ablations.ablation_table(run.fits, run.dataset.rows),
    "scaler_sweep": lambda run: ablations.sweep_table(run.fits, run.dataset.rows),
    "protocol_gap": lambda run: scores.gap_table(run.scores),
    "feature_sets": lambda run: scores.feature_set_table(
        run.predictions, ["seed", "protocol", "model"]
    ),
    "feature_set_summary": lambda run: scores.feature_set_table(
        run.predictions, ["protocol", "model"]
    ),
    "errors": lambda run: scores.breakdown_table(run.predictions),
    "scores_by_value": lambda run: scores.value_table(run.predictions),
    "learning_curve": lambda run: tables.curve_table(run.curve_predictions),
    "hyperparameters": lambda run: tables.hyperparameter_table(run.fits),
    "trials": lambda run: trial_table(run.fits),
    "feature_ranking": lambda run: tables.ranking_table(
        [fold for fold in run.importances if fold["protocol"] not in run.curve_sizes], run.dataset
    ),
    "remaining_life": lambda run: run.remaining_life,
    "life_scores": lambda run: life_scores(run.remaining_life, **run.settings["prognostics"]),
    "recording_counts": lambda run: tables.count_table(run.dataset.rows),
    "corrections": lambda run: run.dataset.findings,
    "paper_comparison": lambda run: run.if_target_is_life(
        tables.comparison_table(
            run.scores.merge(tables.timing_table(run.fits), on=KEYS), run.dataset
        )
    ),
    "design_space": lambda run: methods.design_space_table(run.fits),
    "features": lambda run: methods.feature_table(run.dataset),
    "ply": lambda run: methods.ply_table(run.dataset, run.settings["ply"]),
}
