"""Chooses the guide's scale, the nugget and the drift by the error on held-out rows.

The search walks downhill on a grid. The guide's scale is then lowered for as long as the held-out
RMSE stays within 1% of the best, which brings the neighbours nearer in the features. With under ten
groups, a cautious setting that follows the guide is kept unless the search clearly beats it, so the
neighbours are then less near.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from lambent.maxent.calibration import Calibration
from lambent.maxent.geometry import points_of
from lambent.maxent.kriging import ALPHA, NEIGHBOURS, kriging_weights
from lambent.maxent.memory import Memory, Neighbourhood
from lambent.maxent.solver import Variogram
from lambent.maxent.space import Space
from lambent.maxent.threads import each
from lambent.maxent.training import TrainingSet

_JUDGED_ROWS_A_FOLD = 300
_CALIBRATION_ROWS_A_FOLD = 1200
_LEAST_GAIN = 0.002
_AS_GOOD = 0.02
# Below this the guide no longer changes which rows are near.
_NEGLIGIBLE_SCALE = 0.1


class KrigingSetting(NamedTuple):
    """The three settings of the kriging weights that held-out rows choose.

    `nugget` and `drift` are in units of the typical γ between a query and its neighbours. A drift
    of 1 charges that much for missing the query's guide by as much as the guide misses the label.
    """

    guide_scale: float
    nugget: float
    drift: float


GRID = {
    "guide_scale": [3.0**power for power in range(-6, 5)],
    "nugget": [0.001, 0.01, 0.1, 1.0, 10.0],
    "drift": [0.0, 0.1, 1.0, 10.0, 100.0],
}
START = KrigingSetting(guide_scale=1.0, nugget=0.1, drift=10.0)
# This setting averages many rows whose guide is like the query's, and trusts no single group's.
_CAUTIOUS = KrigingSetting(guide_scale=9.0, nugget=10.0, drift=10.0)
_FEW_GROUPS = 10


@dataclass(frozen=True)
class _Search:
    """One fold's held-out rows, their points, and their neighbours among the other folds."""

    rows: np.ndarray
    queries: np.ndarray
    memory: Memory
    index: np.ndarray
    d2: np.ndarray


class CrossValidation:
    """Predicts each fold from the others, with the distance and the guide learned without it."""

    def __init__(self, training: TrainingSet, spaces: list[Space], guides: np.ndarray) -> None:
        self.training, self.spaces, self.guides = training, spaces, guides
        self._warped = [space.unit(training.x)(training.x) for space in spaces]
        self._guide_error = ((training.held_out(guides) - training.y) ** 2).sum(axis=1).mean()
        self._judged = cache(lambda scale: self._search(scale, training.y, _JUDGED_ROWS_A_FOLD))
        self.error = cache(self._error)

    def best(self, start: KrigingSetting) -> KrigingSetting:
        """Return a setting whose held-out error is about the least, searching from `start`.

        It walks downhill on the grid. It then lowers the guide's scale for as long as the error
        stays as good, since the lower that is, the nearer the neighbours are in the features.

        The walk fits a few groups' quirks, so on n of them it must beat a cautious setting by 1/n.
        """
        best, groups = self._descend(start, list(GRID)), self.training.group_count
        if groups < _FEW_GROUPS and self.error(_CAUTIOUS) < (1 + 1 / groups) * self.error(best):
            return _CAUTIOUS
        chosen, allowed = best, (1 + _AS_GOOD) * self.error(best)
        while (nearer := _step(chosen, "guide_scale", -1)) and (
            nearer.guide_scale > _NEGLIGIBLE_SCALE
        ):
            if self.error(nearer) > allowed:
                nearer = self._descend(nearer, ["drift", "nugget"])
            if self.error(nearer) > allowed:
                break
            chosen = nearer
        return chosen

    def _descend(self, at: KrigingSetting, fields: list[str]) -> KrigingSetting:
        """Step these fields along the grid until no step lowers the error enough."""
        before = None
        while at != before:
            before = at
            for field, direction in product(fields, (1, -1)):
                while (step := _step(at, field, direction)) and self._gains(at, step):
                    at = step
        return at

    def _gains(self, at: KrigingSetting, step: KrigingSetting) -> bool:
        return self.error(step) < (1 - _LEAST_GAIN) * self.error(at)

    def in_absolute_units(self, setting: KrigingSetting) -> KrigingSetting:
        """Return the setting with the nugget and the drift as `kriging_weights` takes them."""
        d2 = np.concatenate(
            [search.d2.mean(axis=1) for search in self._judged(setting.guide_scale)]
        )
        typical = max(float(np.median(d2)), 1e-8) ** (ALPHA / 2)
        miss = setting.guide_scale**2 * max(self._guide_error, 1e-6)
        drift = setting.drift * typical / miss if setting.drift else 0.0
        return setting._replace(nugget=setting.nugget * typical, drift=float(drift))

    def calibration(self, setting: KrigingSetting, labels: np.ndarray) -> Calibration:
        """Return the calibration from this setting's held-out errors, in the unit of `labels`."""
        searches = self._search(setting.guide_scale, labels, _CALIBRATION_ROWS_A_FOLD)
        by_fold = []
        for search, near in zip(searches, self._weigh(setting, searches), strict=True):
            average = search.memory.average(near)
            spread, groups = search.memory.spread(near, average), self.training.groups[search.rows]
            by_fold.append((labels[search.rows], average, spread, np.sqrt(search.d2[:, 0]), groups))
        return Calibration.of(*map(np.concatenate, zip(*by_fold, strict=True)))

    def _error(self, setting: KrigingSetting) -> float:
        searches = self._judged(setting.guide_scale)
        return sum(
            float(((search.memory.average(near) - self.training.y[search.rows]) ** 2).sum())
            for search, near in zip(searches, self._weigh(setting, searches), strict=True)
        )

    def _search(self, scale: float, labels: np.ndarray, most: int) -> list[_Search]:
        """Find the neighbours of up to `most` held-out rows in each fold, at this guide's scale."""

        def one_fold(fold: int) -> _Search:
            points = points_of(self._warped[fold], scale * self.guides[fold])
            held = self.training.fold == fold
            memory, rows = Memory(points[~held], labels[~held]), np.flatnonzero(held)[:most]
            return _Search(rows, points[rows], memory, *memory.nearest(points[rows], NEIGHBOURS))

        return each(one_fold, self.training.folds, self.training.threads)

    def _weigh(self, setting: KrigingSetting, searches: list[_Search]) -> list[Neighbourhood]:
        absolute = self.in_absolute_units(setting)
        variogram = Variogram(ALPHA, absolute.drift, self.guides.shape[2] if absolute.drift else 0)

        def one_fold(search: _Search) -> Neighbourhood:
            points = search.memory.points
            nugget = absolute.nugget / search.memory.copies[search.index]
            weights = kriging_weights(
                search.queries, search.index, search.d2, points, variogram, nugget
            )
            return Neighbourhood(search.index, search.d2, weights)

        return each(one_fold, searches, self.training.threads)


def _step(at: KrigingSetting, field: str, direction: int) -> KrigingSetting | None:
    """Return the setting that is one step along the grid in this field, or None past its end."""
    values = GRID[field]
    place = values.index(getattr(at, field)) + direction
    return at._replace(**{field: values[place]}) if 0 <= place < len(values) else None
