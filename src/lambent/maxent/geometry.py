"""Everything that the adaptive estimators learn, and how held-out rows choose it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lambent.maxent.calibration import Calibration, folds_of, group_numbers
from lambent.maxent.guide import Guide, Lesson, learn_guides
from lambent.maxent.memory import Memory, Neighbourhood, sorted_rows
from lambent.maxent.refine import refine_space
from lambent.maxent.space import MAX_UNPROJECTED_FEATURES, PIECES, Space, Standardiser
from lambent.maxent.threads import each
from lambent.maxent.weights import adaptive_weights

NEIGHBOURS = 48
MIN_ROWS = 8
MAX_LESSON_ROWS = 20_000
MAX_GUIDE_OUTPUTS = 16
_MIN_ROWS_TO_REFINE = 1000
_JUDGED_ROWS_A_FOLD = 300
# The guide's scale against the features', α, and λ in units of (mean d²)^(α/2).
_GRID = (
    tuple(3.0**power for power in range(-6, 5)),
    (0.5, 1.0, 1.5, 1.9),
    (0.001, 0.01, 0.1, 1.0, 10.0),
)
_NO_TABLE = np.empty((0, 0))

Choice = tuple[float, ...]


@dataclass(frozen=True)
class Geometry:
    """Places a row in the learned space, and holds the α and λ that weigh its neighbours there."""

    standardiser: Standardiser
    space: Space
    guide: Guide | None
    guide_scale: float
    alpha: float
    nugget: float

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        x = self.standardiser(rows)
        if self.guide is None:
            return self.space(x).astype(np.float32)
        return _points(self.space(x), self.guide_scale * self.guide(x))

    def relevances(self, rows: np.ndarray, seed: int) -> np.ndarray:
        """Each feature's share of the squared distance that shuffling it moves a row."""
        rng = np.random.default_rng(seed)
        x = self.standardiser(rows)
        other = x[rng.permutation(len(x))]
        moved = ((self.space.warped(x) - self.space.warped(other)) ** 2).mean(axis=0)
        if self.guide is not None:
            moved += self.guide_scale**2 * self.guide.sensitivities(x, other)
        shares = np.zeros(rows.shape[1])
        shares[self.standardiser.columns] = moved
        return shares / shares.sum() if shares.any() else shares


def neighbourhood(memory: Memory, queries: np.ndarray, nugget: float) -> Neighbourhood:
    index, d2 = memory.nearest(queries, NEIGHBOURS)
    weights = adaptive_weights(
        index, d2, memory.points, memory.copies, memory.table, memory.alpha, nugget
    )
    return Neighbourhood(index, d2, weights)


def learn_geometry(
    rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None, seed: int, threads: int
) -> tuple[Geometry, Calibration, np.ndarray]:
    """Return the geometry, its calibration and the features' relevances."""
    ties = [] if groups is None else [groups[:, None]]
    order = sorted_rows(rows, labels, *ties)
    order = order[np.random.default_rng(seed).permutation(len(rows))][:MAX_LESSON_ROWS]
    rows, labels = rows[order], labels[order]
    groups = group_numbers(None if groups is None else groups[order], len(rows))
    standardiser = Standardiser.of(rows)
    x = standardiser(rows)
    if len(x) == 1:
        alone = Geometry(standardiser, Space.plain(x), None, 0.0, 1.5, 1.0)
        return alone, Calibration.unknown(labels.shape[1]), np.zeros(rows.shape[1])

    lesson = Lesson(x, _aims(labels), groups, folds_of(groups), seed, threads)
    if len(x) < MIN_ROWS or not lesson.y.any() or not x.any():
        guide: Guide | None = None
        spaces = [Space.plain(x)] * len(lesson.folds)
        trial = _Trial(lesson, spaces, np.zeros((len(spaces), len(x), 1)))
        choice: Choice = (0.0, 1.5, 0.01)
    else:
        whole, treeless, spaces = learn_guides(lesson)
        trials = [(_Trial(lesson, spaces, whole.by_fold), whole.guide)]
        if len(x) >= _MIN_ROWS_TO_REFINE and x.shape[1] <= MAX_UNPROJECTED_FEATURES:
            refined, scale = _refined(lesson, treeless.by_fold)
            blends = (treeless, whole) if len(whole.guide.trees.feature) else (treeless,)
            trials += [(_Trial(lesson, refined, one.by_fold, scale), one.guide) for one in blends]
        judged = ((*own.best(), own, its_guide) for own, its_guide in trials)
        _, choice, trial, guide = min(judged, key=lambda found: found[0])

    space = _unit(Space.average(trial.spaces), x)
    geometry = Geometry(standardiser, space, guide, choice[0], choice[1], trial.nugget(choice))
    return geometry, trial.calibration(choice, labels), geometry.relevances(rows[:64], seed)


def _points(warped: np.ndarray, guided: np.ndarray) -> np.ndarray:
    return np.hstack([warped, guided], dtype=np.float32)


def _aims(labels: np.ndarray) -> np.ndarray:
    """Standardised labels of total variance 1; many outputs, or two classes, by principal axes."""
    centred = (labels - labels.mean(axis=0)) * (np.ptp(labels, axis=0) > 0)
    if not centred.any():
        return np.zeros((len(labels), 1))
    centred = centred[:, centred.any(axis=0)]
    centred /= np.abs(centred).max(axis=0)
    y = centred / centred.std(axis=0)
    left, sizes, _ = np.linalg.svd(y, full_matrices=False)
    rank = int((sizes > 1e-8 * sizes[0]).sum())
    if y.shape[1] > MAX_GUIDE_OUTPUTS:
        y = (left * sizes)[:, : min(rank, MAX_GUIDE_OUTPUTS)]
    elif rank == 1:
        y = y[:, :1]
    return np.ascontiguousarray(y / np.sqrt(y.var(axis=0).sum()))


def _unit(space: Space, x: np.ndarray) -> Space:
    """Rescale to a total variance of 1, like the guide's aim, and project if wide."""
    return replace(space, log_scale=space.log_scale - np.log(space.spread(x))).projected(x)


def _refined(lesson: Lesson, by_fold: np.ndarray) -> tuple[list[Space], float]:
    """Each fold's refined distance, and the guide's scale in it. More rows afford finer warps."""
    held_out = lesson.held_out(by_fold)
    start = Space.plain(lesson.x, int(np.clip(len(lesson.x) // 400, PIECES, 20)))

    def one_fold(fold: int) -> tuple[Space, float]:
        guide = held_out[lesson.fold != fold]
        return refine_space(start, *lesson.without(fold), guide, lesson.seed + fold)

    refined, scales = zip(*each(one_fold, lesson.folds, lesson.threads), strict=True)
    return list(refined), float(np.median(scales))


class _Trial:
    """Predicts each fold from the others, with the distance and the guide learned without it."""

    def __init__(
        self, lesson: Lesson, spaces: list[Space], guides: np.ndarray, first_scale: float = 9.0
    ) -> None:
        self.start = (int(np.abs(np.log(np.array(_GRID[0]) / first_scale)).argmin()), 2, 2)
        self.lesson, self.spaces, self.guides = lesson, spaces, guides
        self.warped = [_unit(space, lesson.x)(lesson.x) for space in spaces]
        self.judged = cache(lambda scale: self._search(scale, lesson.y, _JUDGED_ROWS_A_FOLD))

    def _search(
        self, scale: float, labels: np.ndarray, most: int
    ) -> list[tuple[np.ndarray, Memory, np.ndarray, np.ndarray]]:
        def one_fold(fold: int) -> tuple[np.ndarray, Memory, np.ndarray, np.ndarray]:
            points = _points(self.warped[fold], scale * self.guides[fold])
            held = self.lesson.fold == fold
            memory = Memory(points[~held], labels[~held], alpha=2.0)
            rows = np.flatnonzero(held)[:most]
            return rows, memory, *memory.nearest(points[rows], NEIGHBOURS)

        return each(one_fold, self.lesson.folds, self.lesson.threads)

    def nugget(self, choice: Choice) -> float:
        scale, alpha, factor = choice
        typical = np.median(np.concatenate([d2.mean(axis=1) for *_, d2 in self.judged(scale)]))
        return float(factor * max(typical, 1e-8) ** (alpha / 2))

    def _predict(
        self, choice: Choice, searches: list[tuple[np.ndarray, Memory, np.ndarray, np.ndarray]]
    ) -> list[np.ndarray]:
        """The held-out rows, their predictions, spreads and distances to the nearest."""
        nugget = self.nugget(choice)

        def one_fold(
            search: tuple[np.ndarray, Memory, np.ndarray, np.ndarray],
        ) -> tuple[np.ndarray, ...]:
            rows, memory, index, d2 = search
            weights = adaptive_weights(
                index, d2, memory.points, memory.copies, _NO_TABLE, choice[1], nugget
            )
            near = Neighbourhood(index, d2, weights)
            average = memory.average(near)
            return rows, average, memory.spread(near, average), np.sqrt(d2[:, 0])

        found = each(one_fold, searches, self.lesson.threads)
        return [np.concatenate(part) for part in zip(*found, strict=True)]

    def best(self) -> tuple[float, Choice]:
        """Walk downhill on the grid."""

        @cache
        def error(at: tuple[int, ...]) -> float:
            choice = tuple(values[i] for values, i in zip(_GRID, at, strict=True))
            rows, average, *_ = self._predict(choice, self.judged(choice[0]))
            return float(((average - self.lesson.y[rows]) ** 2).sum())

        at: tuple[int, ...] = self.start
        while True:
            steps = [
                (*at[:axis], at[axis] + step, *at[axis + 1 :])
                for axis, values in enumerate(_GRID)
                for step in (-1, 1)
                if 0 <= at[axis] + step < len(values)
            ]
            step = min(steps, key=error)
            if error(step) >= 0.998 * error(at):
                return error(at), tuple(values[i] for values, i in zip(_GRID, at, strict=True))
            at = step

    def calibration(self, choice: Choice, labels: np.ndarray) -> Calibration:
        searches = self._search(choice[0], labels, 4 * _JUDGED_ROWS_A_FOLD)
        rows, average, spread, distance = self._predict(choice, searches)
        return Calibration.of(average - labels[rows], spread, distance, self.lesson.groups[rows])
