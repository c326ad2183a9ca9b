"""The guide: a rough prediction of the label, which becomes an extra coordinate of each row.

It blends a ridge, boosted trees and a kernel regression by their held-out errors. It only says
which training rows are near; the prediction is still an average of those rows' labels.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from lambent.maxent.smooth import Noise, Smooth, fit_smooth, learn_space
from lambent.maxent.space import Space
from lambent.maxent.threads import each
from lambent.maxent.trees import MAX_ROUNDS, Trees, grow_trees

_RIDGE_PENALTIES = np.logspace(-6, 2, 17)
_NOISE_FACTORS = (1.0, 10.0, 100.0)
_LEAST_SHARE = 0.05
_LEAST_SKEW = 0.75


@dataclass(frozen=True)
class Lesson:
    """Standardised rows in random order, with each one's group and fold."""

    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    fold: np.ndarray
    seed: int
    threads: int

    @property
    def folds(self) -> range:
        return range(self.fold.max() + 1)

    def without(self, fold: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        kept = self.fold != fold
        return self.x[kept], self.y[kept], self.groups[kept]

    def held_out(self, by_fold: np.ndarray) -> np.ndarray:
        """From (fold, row, ...), each row's entry of the fold that did not learn from it."""
        return by_fold[self.fold, np.arange(len(self.fold))]


@dataclass(frozen=True)
class Root:
    """y = origin + reach·(t·deviation + mean)^power. A skewed label is smoother as a root."""

    origin: float = 0.0
    reach: float = 1.0
    mean: float = 0.0
    deviation: float = 1.0
    power: int = 1

    @classmethod
    def candidates(cls, y: np.ndarray) -> list["Root"]:
        skew = (y**3).mean()
        if y.shape[1] > 1 or abs(skew) < _LEAST_SKEW or len(np.unique(y)) < 10:
            return [cls()]
        reach = float(np.sign(skew) * np.ptp(y))
        rough = cls(float(y.min() if skew > 0 else y.max()) - 1e-3 * reach, reach, power=3)
        t = rough.of(y)
        return [cls(), replace(rough, mean=float(t.mean()), deviation=float(t.std()))]

    def of(self, y: np.ndarray) -> np.ndarray:
        return (((y - self.origin) / self.reach) ** (1 / self.power) - self.mean) / self.deviation

    def undo(self, t: np.ndarray) -> np.ndarray:
        return self.origin + self.reach * (t * self.deviation + self.mean) ** self.power


@dataclass(frozen=True)
class Guide:
    """The sum of its parts, each already multiplied by its share."""

    linear: np.ndarray
    trees: Trees
    smooth: Smooth | None
    root: Root

    def __call__(self, x: np.ndarray) -> np.ndarray:
        total = x @ self.linear + self.trees(x)
        return total if self.smooth is None else total + self.root.undo(self.smooth(x))

    def sensitivities(self, x: np.ndarray, other: np.ndarray) -> np.ndarray:
        """For each feature, the guide's mean squared change when it is taken from other rows."""
        changes = ((other - x).T[:, :, None] * self.linear[:, None]) + self.trees.changes(x, other)
        if self.smooth is not None:
            t = self.smooth(x)
            changes += self.root.undo(t + self.smooth.changes(x, other)) - self.root.undo(t)
        return (changes**2).sum(axis=2).mean(axis=1)


@dataclass(frozen=True)
class Blend:
    """A guide, and each fold's own version of it at every row."""

    guide: Guide
    by_fold: np.ndarray


def learn_guides(lesson: Lesson) -> tuple[Blend, Blend, list[Space]]:
    """Return the blend of all parts, the blend without trees, and each fold's distance.

    Trees learn their own rows' residuals by heart, which leaves close neighbours nothing to add.
    """
    linear, by_ridge = _ridge(lesson)
    rounds, by_trees = _trees(lesson)
    smooths = [(*_smooth(lesson, root), root) for root in Root.candidates(lesson.y)]
    _, spaces, noise, by_smooth, root = min(smooths, key=lambda found: found[0])
    parts = np.stack([by_ridge, by_trees, by_smooth], axis=-1)
    held_out, x, y = lesson.held_out(parts).reshape(-1, 3), lesson.x, lesson.y
    trees, _ = grow_trees(x, y, len(x), rounds, lesson.seed)
    smooth = fit_smooth(Space.average(spaces), [noise], x, root.of(y), lesson.groups)

    def blend(used: list[int]) -> Blend:
        shares = np.zeros(3)
        shares[used] = _shares(held_out[:, used], y.ravel())
        guide = Guide(
            shares[0] * linear,
            replace(trees, leaves=shares[1] * trees.leaves).first(rounds if shares[1] else 0),
            smooth if shares[2] else None,
            replace(root, origin=shares[2] * root.origin, reach=shares[2] * root.reach),
        )
        return Blend(guide, parts @ shares)

    return blend([0, 1, 2]), blend([0, 2]), spaces


def _shares(held_out: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The convex blend of least held-out error; the heavy last row makes the shares sum to one."""
    heavy = 100 * np.sqrt(len(y))
    shares = nnls(np.vstack([held_out, np.full(held_out.shape[1], heavy)]), np.r_[y, heavy])[0]
    shares[shares < _LEAST_SHARE] = 0.0
    return shares / shares.sum()


def _ridge_path(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Coefficients as (penalty, feature, output), through the smaller of the two Gram matrices."""
    x = x - x.mean(axis=0)
    wide = x.shape[1] > len(x)
    values, vectors = np.linalg.eigh(x @ x.T if wide else x.T @ x)
    y = y - y.mean(axis=0)
    rotated = vectors.T @ (y if wide else x.T @ y)
    path = vectors @ (rotated / (np.abs(values) + len(x) * _RIDGE_PENALTIES[:, None])[:, :, None])
    return x.T @ path if wide else path


def _ridge(lesson: Lesson) -> tuple[np.ndarray, np.ndarray]:
    def one_fold(fold: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x, y, _ = lesson.without(fold)
        path = _ridge_path(x, y)
        intercept = y.mean(axis=0) - x.mean(axis=0) @ path
        held = lesson.fold == fold
        misses = lesson.x[held] @ path + intercept[:, None] - lesson.y[held]
        return path, intercept, (misses**2).sum(axis=(1, 2))

    fits = each(one_fold, lesson.folds, lesson.threads)
    best = np.argmin(sum(errors for *_, errors in fits))
    by_fold = [lesson.x @ path[best] + intercept[best] for path, intercept, _ in fits]
    return _ridge_path(lesson.x, lesson.y)[best], np.array(by_fold)


def _trees(lesson: Lesson) -> tuple[int, np.ndarray]:
    def one_fold(fold: int) -> tuple[Trees, np.ndarray, np.ndarray]:
        held = lesson.fold == fold
        order = np.argsort(held, kind="stable")
        mean = lesson.y[~held].mean(axis=0)
        grown = grow_trees(
            lesson.x[order],
            lesson.y[order] - mean,
            int((~held).sum()),
            MAX_ROUNDS,
            lesson.seed + fold,
        )
        return *grown, mean

    fits = each(one_fold, lesson.folds, lesson.threads)
    errors = np.sum([errors for _, errors, _ in fits], axis=0)
    rounds = int(np.argmax(errors <= 1.002 * errors.min()))
    return rounds, np.array([trees.first(rounds)(lesson.x) + mean for trees, _, mean in fits])


def _smooth(lesson: Lesson, root: Root) -> tuple[float, list[Space], Noise, np.ndarray]:
    start, rooted = Space.plain(lesson.x), replace(lesson, y=root.of(lesson.y))

    def one_fold(fold: int) -> tuple[Space, Noise, np.ndarray]:
        rows = rooted.without(fold)
        space, noise = learn_space(start, *rows, lesson.seed + fold)
        # Repeats within a group look noise-free to the likelihood; held-out groups know better.
        noises = [replace(noise, row=noise.row * factor) for factor in _NOISE_FACTORS]
        fitted = root.undo(fit_smooth(space, noises, *rows)(lesson.x))
        return space, noise, fitted.reshape(len(fitted), len(noises), -1)

    spaces, noises, fits = zip(*each(one_fold, lesson.folds, lesson.threads), strict=True)
    by_fold = np.array(fits)
    errors = ((lesson.held_out(by_fold) - lesson.y[:, None]) ** 2).sum(axis=(0, 2))
    best = np.argmin(errors)
    row = np.median([noise.row for noise in noises]) * _NOISE_FACTORS[best]
    noise = Noise(float(row), float(np.median([noise.group for noise in noises])))
    return errors[best], list(spaces), noise, by_fold[:, :, best]
