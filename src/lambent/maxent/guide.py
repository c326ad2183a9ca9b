"""The guide: a stack of a ridge, boosted trees and a Gaussian process that predicts the label.

The weights are then chosen so that the neighbours' guides average to the query's.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lambent.maxent.gaussian_process import GaussianProcess
from lambent.maxent.trees import Trees

# The names under which version 0.1.0 stored two fields, and their names now.
RENAMED = {"smooth": "process", "root": "transform"}
_LEAST_SKEW = 0.75
_PATH_STEPS = 16


@dataclass(frozen=True)
class PowerTransform:
    """A transform of the label y to t, where y = origin + reach·(t·deviation + mean)^power.

    A skewed label is smoother as a root.
    """

    origin: float = 0.0
    reach: float = 1.0
    mean: float = 0.0
    deviation: float = 1.0
    power: int = 1

    @classmethod
    def candidates(cls, y: np.ndarray) -> list["PowerTransform"]:
        """Return the identity, and also the cube root if the standardised label is skewed."""
        skew = (y**3).mean()
        if y.shape[1] > 1 or abs(skew) < _LEAST_SKEW or len(np.unique(y)) < 10:
            return [cls()]
        reach = float(np.sign(skew) * np.ptp(y))
        rough = cls(float(y.min() if skew > 0 else y.max()) - 1e-3 * reach, reach, power=3)
        t = rough.of(y)
        return [cls(), replace(rough, mean=float(t.mean()), deviation=float(t.std()))]

    def of(self, y: np.ndarray) -> np.ndarray:
        """Return t for the labels y."""
        return (((y - self.origin) / self.reach) ** (1 / self.power) - self.mean) / self.deviation

    def undo(self, t: np.ndarray) -> np.ndarray:
        """Return the labels y for t."""
        return self.origin + self.reach * (t * self.deviation + self.mean) ** self.power

    def slope(self, t: np.ndarray) -> np.ndarray:
        """Return dy/dt."""
        inner = t * self.deviation + self.mean
        return self.reach * self.deviation * self.power * inner ** (self.power - 1)


Root = PowerTransform  # the name in the pickles of version 0.1.0


@dataclass(frozen=True)
class Guide:
    """The sum of a ridge, boosted trees and a Gaussian process, on standardised rows.

    Each part is already multiplied by its share.

    `bounds` has each feature's least and greatest training value, past which the ridge stays level.
    A guide that was stored without them has none.
    """

    linear: np.ndarray
    trees: Trees
    process: GaussianProcess | None
    transform: PowerTransform
    bounds: np.ndarray | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({RENAMED.get(name, name): value for name, value in state.items()})

    def __call__(self, x: np.ndarray) -> np.ndarray:
        total = self._bounded(x) @ self.linear + self.trees(x)
        return total if self.process is None else total + self.transform.undo(self.process(x))

    def _bounded(self, x: np.ndarray) -> np.ndarray:
        return x if self.bounds is None else x.clip(*self.bounds)

    def contributions(self, x: np.ndarray) -> np.ndarray:
        """Return the integrated gradients from the mean row, as (row, feature, output).

        They add up to the guide at x less the guide at the mean row, but for the error of the
        midpoint rule.
        """
        total = self._bounded(x)[:, :, None] * self.linear + self.trees.contributions(x)
        if self.process is not None:
            for share in (np.arange(_PATH_STEPS) + 0.5) / _PATH_STEPS:
                value, rates = self.process.rates(x, share)
                total += rates * self.transform.slope(value)[:, None] / _PATH_STEPS
        return total
