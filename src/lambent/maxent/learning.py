"""The stages of an adaptive estimator's fit, in order.

Learning uses five folds, by group if there are groups:

1. The features' scales and warps maximise a Gaussian process's marginal likelihood, shrunk towards
   the plain distance (`gaussian_process.py`).
2. The guide blends a ridge, boosted oblivious trees and that process by their held-out errors
   (`stacking.py`).
3. From 1,000 rows and up to 64 features, a second distance is learned from the leave-group-out
   error of the weights themselves (`refine.py`).
4. Held-out rows choose between the distances, whether the second gets the trees, and the nugget,
   the drift and the guide's scale (`selection.py`). The folds' distances are averaged.
5. The folds' held-out errors calibrate the intervals (`calibration.py`). The few choices of steps 2
   and 4 saw the same rows, which flatters the errors slightly. The final model has a quarter more
   rows, which works the other way.

Learning uses at most 20,000 rows, and the process 1,500, but every row can be a neighbour. On a
much longer table, boosting that learns from all rows may win. A classifier does the same on one-hot
labels.
"""

from dataclasses import dataclass

import numpy as np

from lambent.maxent.attribution import relevances
from lambent.maxent.calibration import Calibration, folds_of, group_numbers
from lambent.maxent.encoding import Encoder
from lambent.maxent.geometry import Geometry
from lambent.maxent.guide import Guide
from lambent.maxent.kriging import ALPHA, NEIGHBOURS
from lambent.maxent.memory import sorted_rows
from lambent.maxent.refine import refine_spaces
from lambent.maxent.selection import GRID, START, CrossValidation, KrigingSetting
from lambent.maxent.space import MAX_UNPROJECTED_FEATURES, Space, Standardiser
from lambent.maxent.stacking import learn_stacks
from lambent.maxent.training import TrainingSet, standardised_labels

MIN_ROWS = 8
MAX_TRAINING_ROWS = 20_000
_MIN_ROWS_TO_REFINE = 1000
_RELEVANCE_ROWS = 64
_UNGUIDED = KrigingSetting(guide_scale=0.0, nugget=0.01, drift=0.0)


@dataclass(frozen=True)
class _Candidate:
    validation: CrossValidation
    guide: Guide | None
    setting: KrigingSetting


def learn(
    rows: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray | None,
    categorical: list[int],
    seed: int,
    threads: int,
) -> tuple[Geometry, Calibration, np.ndarray]:
    """Return the geometry, its calibration and the features' relevances."""
    ties = [] if groups is None else [groups[:, None]]
    order = sorted_rows(rows, labels, *ties)
    order = order[np.random.default_rng(seed).permutation(len(rows))][:MAX_TRAINING_ROWS]
    rows, labels = rows[order], labels[order]
    groups = group_numbers(None if groups is None else groups[order], len(rows))

    encoder = Encoder.of(rows, categorical)
    encoded = encoder(rows) if encoder else rows
    standardiser = Standardiser.of(encoded)
    x = standardiser(encoded)
    if len(x) == 1:
        alone = Geometry(standardiser, Space.plain(x), None, 0.0, ALPHA, 1.0, encoder=encoder)
        return alone, Calibration.unknown(labels.shape[1]), np.zeros(rows.shape[1])

    training = TrainingSet(x, standardised_labels(labels), groups, folds_of(groups), seed, threads)
    best = min(
        _candidates(training), key=lambda candidate: candidate.validation.error(candidate.setting)
    )
    geometry = Geometry(
        standardiser,
        Space.average(best.validation.spaces).projected(x).unit(x),
        best.guide,
        alpha=ALPHA,
        **best.validation.in_absolute_units(best.setting)._asdict(),
        neighbours=NEIGHBOURS,
        encoder=encoder,
    )
    calibration = best.validation.calibration(best.setting, labels)
    return geometry, calibration, relevances(geometry, rows[:_RELEVANCE_ROWS])


def _candidates(training: TrainingSet) -> list[_Candidate]:
    """Return the pairs of a distance and a guide worth trying, each with its best setting."""
    x, folds = training.x, len(training.folds)
    if len(x) < MIN_ROWS or not training.y.any() or not x.any():
        plain = CrossValidation(training, [Space.plain(x)] * folds, np.zeros((folds, len(x), 1)))
        return [_Candidate(plain, None, _UNGUIDED)]

    stacks = learn_stacks(training)
    validation = CrossValidation(training, stacks.spaces, stacks.whole.by_fold)
    candidates = [_Candidate(validation, stacks.whole.guide, validation.best(START))]
    if len(x) >= _MIN_ROWS_TO_REFINE and x.shape[1] <= MAX_UNPROJECTED_FEATURES:
        spaces, scale = refine_spaces(training, stacks.treeless.by_fold)
        on_grid = min(GRID["guide_scale"], key=lambda value: abs(np.log(value / scale)))
        start = START._replace(guide_scale=on_grid, drift=0.0)
        has_trees = len(stacks.whole.guide.trees.feature)
        for stack in (stacks.treeless, stacks.whole) if has_trees else (stacks.treeless,):
            validation = CrossValidation(training, spaces, stack.by_fold)
            candidates.append(_Candidate(validation, stack.guide, validation.best(start)))
    return candidates
