"""What the adaptive estimators have learned: where a row lies, and how neighbours are weighed."""

from dataclasses import dataclass

import numpy as np

from lambent.maxent.encoding import Encoder
from lambent.maxent.guide import Guide
from lambent.maxent.kriging import kriging_weights
from lambent.maxent.memory import Memory, Neighbourhood
from lambent.maxent.solver import Variogram
from lambent.maxent.space import Space, Standardiser


@dataclass(frozen=True)
class Geometry:
    """The map from rows to points, and the settings by which neighbours are weighed.

    A row's point is its place in `space`, and then its guide times `guide_scale`. `alpha`, `nugget`
    and `drift` are those of `kriging_weights`. The defaults serve only models that were stored
    before those fields existed.
    """

    standardiser: Standardiser
    space: Space
    guide: Guide | None
    guide_scale: float
    alpha: float
    nugget: float
    drift: float = 0.0
    neighbours: int = 48
    encoder: Encoder | None = None

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        x = self.standardised(rows)
        if self.guide is None:
            return self.space(x).astype(np.float32)
        return points_of(self.space(x), self.guide_scale * self.guide(x))

    def standardised(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows standardised, with flags for their gaps and categories."""
        return self.standardiser(self.encoder(rows) if self.encoder else rows)

    @property
    def features(self) -> np.ndarray:
        """The user's feature that each standardised column comes from."""
        columns = self.standardiser.columns
        return self.encoder.features[columns] if self.encoder else columns

    @property
    def guide_outputs(self) -> int:
        return self.guide.linear.shape[1] if self.guide else 0

    def weigh(self, memory: Memory, queries: np.ndarray) -> Neighbourhood:
        """Return the nearest points of each query, which is a point too, with their weights."""
        index, d2 = memory.nearest(queries, self.neighbours)
        variogram = Variogram(self.alpha, self.drift, self.guide_outputs if self.drift else 0)
        # A point that stands for c equal rows has a nugget of λ/c, as their mean would.
        nugget = self.nugget / memory.copies[index]
        weights = kriging_weights(queries, index, d2, memory.points, variogram, nugget)
        return Neighbourhood(index, d2, weights)


def points_of(warped: np.ndarray, guided: np.ndarray) -> np.ndarray:
    """Join the warped features and the scaled guide into points."""
    return np.hstack([warped, guided], dtype=np.float32)
