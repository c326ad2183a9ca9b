"""Learns to estimate damage from a coupon's history, with a forest and a Gaussian process.

Both see each feature's value, level, change and trend. For a share of life they also see the log
of the cycle count. For any other target they do not, or on one schedule they would learn the clock.
They are kept as plain arrays, so that a saved model needs no pickle.

The reading is two thirds extremely randomised trees and one third the process. They use up to 32
signal features, and learn from at most 1,500 steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve
from scipy.spatial.distance import cdist

from lambent.features.gaps import column_medians, gaps_filled
from lambent.prognosis.forest import Forest, grown
from lambent.prognosis.history import Steps
from lambent.prognosis.noise import agreement

_MOST_COLUMNS = 32
_DROPPED_TREES = 7
_NOISE, _COUPON_NOISE, _LINEAR = 0.03, 0.1, 0.3
_PROCESS_SHARE = 1 / 3


@dataclass(frozen=True)
class ExactProcess:
    """A Gaussian process with a Matérn 3/2 kernel plus a linear one.

    Its inputs are multiplied by `relevance`.
    """

    relevance: np.ndarray
    points: np.ndarray
    weights: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [_kernel(part, self.points) @ self.weights for part in self._parts(x)]
        )

    def distance(self, x: np.ndarray) -> np.ndarray:
        """Return each row's distance to the nearest training point."""
        return np.concatenate([cdist(part, self.points).min(axis=1) for part in self._parts(x)])

    def _parts(self, x: np.ndarray) -> list[np.ndarray]:
        """Return the weighted inputs, in batches that keep the kernel matrix small."""
        return np.array_split(x * self.relevance, len(x) // 2000 + 1)


@dataclass(frozen=True)
class Learned:
    """The fitted forest and process, with the columns and the scaling of their inputs.

    Inputs and labels are standardised, and a new input is held near the range of the old.
    """

    columns: np.ndarray
    medians: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    limits: np.ndarray
    label_mean: float
    label_deviation: float
    forest: Forest
    process: ExactProcess
    hides_cycles: bool | None = None

    def standardised(self, steps: Steps) -> np.ndarray:
        """Return each step's inputs, in deviations from the training mean."""
        inputs = _inputs(steps, self.columns, self.medians, not self.hides_cycles)
        return np.asarray((inputs - self.mean) / self.deviation)

    def read(self, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
        """Return each step's reading and its novelty.

        The novelty is the distance to the nearest training step.
        """
        given = self.standardised(steps)
        x = np.clip(given, *self.limits)
        # Where coupons come from two regimes, a few trees mix them up and the process smooths over
        # the step between them. So the extreme trees are dropped, and the rest bound the process.
        trees = np.sort(self.forest(x), axis=1)[:, _DROPPED_TREES:-_DROPPED_TREES]
        smooth = np.clip(self.process(x), trees[:, 0], trees[:, -1])
        standard = (1 - _PROCESS_SHARE) * trees.mean(axis=1) + _PROCESS_SHARE * smooth
        return self.label_mean + self.label_deviation * standard, self.process.distance(given)


def _inputs(
    steps: Steps, columns: np.ndarray, medians: np.ndarray, with_cycles: bool
) -> np.ndarray:
    x = gaps_filled(steps.x[:, columns], medians)
    level = steps.level(x[:, steps.signal[columns]])
    history = [level, steps.change(level), steps.trend(level)]
    clock = np.log1p(steps.cycles) if with_cycles else np.zeros(len(steps))
    return np.column_stack([x, *history, clock])


def _kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    distance = np.sqrt(3) * cdist(a, b)
    return (1 + distance) * np.exp(-distance) + _LINEAR * a @ b.T


def learn(steps: Steps, is_life: bool) -> Learned:
    """Fit the forest and the process to the labelled steps."""
    chosen = steps.to_learn_from()
    y = steps.target[chosen]
    medians = column_medians(steps.x)
    columns = _telling_columns(steps, medians, chosen)
    x = _inputs(steps, columns, medians[columns], is_life)[chosen]
    mean, deviation = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    x, label_deviation = (x - mean) / deviation, y.std() or 1.0
    standard = (y - y.mean()) / label_deviation
    forest, importances = grown(x, standard, is_life)
    # Coupons err as wholes, and by more the more damaged they are.
    spent = (y - y.min()) / (np.ptp(y) or 1.0)
    together = np.where(
        steps.coupon[chosen][:, None] == steps.coupon[chosen], np.outer(spent, spent), 0
    )
    relevance = np.sqrt(np.maximum(importances, 0))  # rounding can leave one below zero
    points = x * relevance
    covariance = _kernel(points, points) + _NOISE * np.eye(len(x)) + _COUPON_NOISE * together
    process = ExactProcess(relevance, points, solve(covariance, standard, assume_a="pos"))
    limits = np.array([x.min(axis=0) - 1, x.max(axis=0) + 1])
    return Learned(
        columns,
        medians[columns],
        mean,
        deviation,
        limits,
        y.mean(),
        label_deviation,
        forest,
        process,
        hides_cycles=not is_life,
    )


def _telling_columns(steps: Steps, medians: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return the columns to learn from.

    They are the context that varies, and the signals whose value or change best follows the labels.
    """
    x = gaps_filled(steps.x, medians)
    varies, telling = np.ptp(x[chosen], axis=0) > 0, agreement(steps)
    signals = np.flatnonzero(steps.signal & varies)
    signals = signals[np.argsort(-telling[signals], kind="stable")[:_MOST_COLUMNS]]
    return np.sort(np.r_[signals, np.flatnonzero(~steps.signal & varies)])
