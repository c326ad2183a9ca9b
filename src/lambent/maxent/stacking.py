"""Learns the guide: each part in every fold, and their shares by the held-out errors.

The parts are a ridge, boosted oblivious trees and a Gaussian process. The fewer the groups, the
nearer the blend stays to equal shares. The ridge stays level past the training range. For a skewed
label the process may fit its cube root.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.optimize import nnls

from lambent.maxent.gaussian_process import MAX_CENTRES, Noise, fit_process, learn_space
from lambent.maxent.guide import Guide, PowerTransform
from lambent.maxent.space import Space
from lambent.maxent.threads import each
from lambent.maxent.training import TrainingSet
from lambent.maxent.trees import MAX_ROUNDS, Trees, grow_trees

PARTS = ("ridge", "trees", "process")
_RIDGE_PENALTIES = np.logspace(-6, 2, 17)
_NOISE_FACTORS = (1.0, 10.0, 100.0)
_LEAST_SHARE = 0.05
_SHARE_PRIOR = 0.15  # the SD of a share about an equal one
_ROWS_TO_CHOOSE_A_TRANSFORM = 200


@dataclass(frozen=True)
class Stack:
    """A guide, and each fold's version of it at every row, as (fold, row, output)."""

    guide: Guide
    by_fold: np.ndarray


@dataclass(frozen=True)
class Stacks:
    """The stack of all parts, the stack without trees, and each fold's distance.

    Trees learn their own rows' residuals by heart, which leaves close neighbours nothing to add.
    """

    whole: Stack
    treeless: Stack
    spaces: list[Space]


@dataclass(frozen=True)
class _FoldProcess:
    """One fold's Gaussian process. `predicted` is (row, noise factor, output)."""

    space: Space
    noise: Noise
    predicted: np.ndarray


def learn_stacks(training: TrainingSet) -> Stacks:
    """Fit each part in every fold and on all rows, and blend them with and without the trees."""
    x, y = training.x, training.y
    linear, by_ridge = _ridge(training)
    rounds, by_trees = _trees(training)
    transform, processes = _processes(training)
    noise, by_process = _best_noise(training, processes)
    spaces = [fitted.space for fitted in processes]
    parts = {"ridge": by_ridge, "trees": by_trees, "process": by_process}

    trees, _ = grow_trees(x, y, len(x), rounds, training.seed)
    space = Space.average(spaces).projected(x[:MAX_CENTRES])
    process = fit_process(space, [noise], x, transform.of(y), training.groups)

    def stack(*used: str) -> Stack:
        held_out = np.column_stack([training.held_out(parts[name]).ravel() for name in used])
        share = dict.fromkeys(parts, 0.0) | dict(
            zip(used, _shares(held_out, training), strict=True)
        )
        origin, reach = share["process"] * transform.origin, share["process"] * transform.reach
        guide = Guide(
            share["ridge"] * linear,
            replace(trees, leaves=share["trees"] * trees.leaves).first(
                rounds if share["trees"] else 0
            ),
            process if share["process"] else None,
            replace(transform, origin=origin, reach=reach),
            _bounds(x),
        )
        return Stack(guide, np.sum([share[name] * parts[name] for name in used], axis=0))

    return Stacks(stack(*PARTS), stack(*(name for name in PARTS if name != "trees")), spaces)


def _shares(held_out: np.ndarray, training: TrainingSet) -> np.ndarray:
    """Return the blend of least held-out error, drawn towards equal shares.

    A group's rows err together, so a few groups say little of which part will suit the next one.
    """
    y, count = training.y.ravel(), held_out.shape[1]
    variance = ((held_out @ _convex_blend(held_out, y) - y) ** 2).sum() / training.group_count
    prior = np.sqrt(variance) / _SHARE_PRIOR * np.eye(count)
    shares = _convex_blend(np.vstack([held_out, prior]), np.r_[y, prior.diagonal() / count])
    shares[shares < _LEAST_SHARE] = 0.0
    return shares / shares.sum()


def _convex_blend(parts: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the non-negative shares of the parts that fit y best.

    A heavy last row makes them sum to one.
    """
    heavy = 100 * np.sqrt(y.size)
    return nnls(np.vstack([parts, np.full(parts.shape[1], heavy)]), np.r_[y, heavy])[0]


def _bounds(x: np.ndarray) -> np.ndarray:
    return np.array([x.min(axis=0), x.max(axis=0)])


def _ridge_path(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the ridge's coefficients as (penalty, feature, output).

    They come from the smaller of the two Gram matrices.
    """
    x = x - x.mean(axis=0)
    wide = x.shape[1] > len(x)
    values, vectors = np.linalg.eigh(x @ x.T if wide else x.T @ x)
    y = y - y.mean(axis=0)
    rotated = vectors.T @ (y if wide else x.T @ y)
    path = vectors @ (rotated / (np.abs(values) + len(x) * _RIDGE_PENALTIES[:, None])[:, :, None])
    return x.T @ path if wide else path


def _ridge(training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients of the best penalty, and each fold's predictions with it."""

    def one_fold(fold: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        x, y, _ = training.without(fold)
        path, bounds = _ridge_path(x, y), _bounds(x)
        intercept = y.mean(axis=0) - x.mean(axis=0) @ path
        held = training.fold == fold
        misses = training.x[held].clip(*bounds) @ path + intercept[:, None] - training.y[held]
        return path, intercept, bounds, (misses**2).sum(axis=(1, 2))

    fits = each(one_fold, training.folds, training.threads)
    best = np.argmin(sum(errors for *_, errors in fits))
    by_fold = [
        training.x.clip(*bounds) @ path[best] + intercept[best]
        for path, intercept, bounds, _ in fits
    ]
    return _ridge_path(training.x, training.y)[best], np.array(by_fold)


def _trees(training: TrainingSet) -> tuple[int, np.ndarray]:
    """Return the best number of rounds, and each fold's predictions after them."""

    def one_fold(fold: int) -> tuple[Trees, np.ndarray, np.ndarray]:
        held = training.fold == fold
        order = np.argsort(held, kind="stable")
        mean = training.y[~held].mean(axis=0)
        x, y = training.x[order], training.y[order] - mean
        return *grow_trees(x, y, int((~held).sum()), MAX_ROUNDS, training.seed + fold), mean

    fits = each(one_fold, training.folds, training.threads)
    errors = np.sum([errors for _, errors, _ in fits], axis=0)
    rounds = int(np.argmax(errors <= 1.002 * errors.min()))
    return rounds, np.array([trees.first(rounds)(training.x) + mean for trees, _, mean in fits])


def _processes(training: TrainingSet) -> tuple[PowerTransform, list[_FoldProcess]]:
    """Return the label's better transform, as the first folds judge, and each fold's process."""
    start = Space.plain(training.x)

    @cache
    def one_fold(transform: PowerTransform, fold: int) -> _FoldProcess:
        x, y, groups = training.without(fold)
        space, noise = learn_space(start, x, transform.of(y), groups, training.seed + fold)
        space = space.projected(x[:MAX_CENTRES])
        # Repeats within a group look noise-free to the likelihood; held-out groups know better.
        noises = [replace(noise, row=noise.row * factor) for factor in _NOISE_FACTORS]
        process = fit_process(space, noises, x, transform.of(y), groups)
        predicted = transform.undo(process(training.x))
        return _FoldProcess(space, noise, predicted.reshape(len(predicted), len(noises), -1))

    enough = np.bincount(training.fold).cumsum().searchsorted(_ROWS_TO_CHOOSE_A_TRANSFORM) + 1

    def error(transform: PowerTransform) -> float:
        misses = [
            (one_fold(transform, fold).predicted - training.y[:, None])[training.fold == fold]
            for fold in training.folds[:enough]
        ]
        return float((np.concatenate(misses) ** 2).sum(axis=(0, 2)).min())

    candidates = PowerTransform.candidates(training.y)
    errors = each(error, candidates, training.threads) if len(candidates) > 1 else [0.0]
    best = candidates[int(np.argmin(errors))]
    return best, each(partial(one_fold, best), training.folds, training.threads)


def _best_noise(training: TrainingSet, processes: list[_FoldProcess]) -> tuple[Noise, np.ndarray]:
    """Return the noise of least held-out error, and each fold's predictions with it."""
    by_fold = np.array([process.predicted for process in processes])
    best = ((training.held_out(by_fold) - training.y[:, None]) ** 2).sum(axis=(0, 2)).argmin()
    row = np.median([process.noise.row for process in processes]) * _NOISE_FACTORS[best]
    noise = Noise(float(row), float(np.median([process.noise.group for process in processes])))
    return noise, by_fold[:, :, best]
