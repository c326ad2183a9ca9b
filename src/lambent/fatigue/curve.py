"""The S–N curve, and the lives that it gives with their uncertainty.

Basquin's line is N = N₀·(S/S₀)^−m, with log-normal scatter. It may end in a fatigue limit, either
at a knee or by bending towards it. On a bent curve, a coupon whose standard normal score is z lives

    ln N = centre − m·ln((S − limit − z·limit_sd)/(S₀ − limit)) + z·sigma,

so that the scatter grows towards the limit, as under Pascual and Meeker's random fatigue limit.

No test shows that a life is infinite. So below a knee the line goes on from the cycles that the
run-outs survived, and below its lowest failure a bent curve goes on at the line's slope.
"""

import warnings
from dataclasses import astuple, dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from lambent.derivatives import gradient
from lambent.errors import InputError

_TESTED_WITHIN = 1e-6


@dataclass(frozen=True)
class SNCurve:
    """The median curve, by which Miner's sum counts.

    Attributes
    ----------
    exponent, exponent_error : m in N ∝ S^−m above any knee, and its standard error.
    sigma : the standard deviation of the natural logarithm of the life about that line.
    reference_stress, reference_life : a point on that line.
    fatigue_limit : the knee, or the stress towards which the curve bends, if the data shows one.
    tail_stress, tail_weight : where the lowest part of such a curve begins, and its weight there.
    bent_exponent : m of the bent curve, or None if any limit is a knee.
    """

    exponent: float
    exponent_error: float
    sigma: float
    reference_stress: float
    reference_life: float
    fatigue_limit: float | None = None
    tail_stress: float | None = None
    tail_weight: float | None = None
    bent_exponent: float | None = None

    @property
    def numbers(self) -> tuple[float, ...]:
        """The numbers from which the curve can be made again."""
        return tuple(number for number in astuple(self) if number is not None)

    def weight(self, stress: Any) -> Any:
        """Return how many cycles at the reference stress one cycle at this stress is worth."""
        weight = self._before_tail(stress)
        if not (self.tail_stress and self.tail_weight):
            return weight
        tail = self.tail_weight * np.divide(stress, self.tail_stress) ** self.exponent
        # Unlike np.where, this keeps a series a series.
        return weight + np.where(np.greater(stress, self.tail_stress), 0, tail - weight)

    def _before_tail(self, stress: Any) -> Any:
        if not (self.bent_exponent and self.fatigue_limit):
            return np.divide(stress, self.reference_stress) ** self.exponent
        above = np.maximum(np.subtract(stress, self.fatigue_limit), 0)
        return (above / (self.reference_stress - self.fatigue_limit)) ** self.bent_exponent


class Shape(NamedTuple):
    """The parameters of the lives, with stresses over the reference stress. A line has no limit."""

    exponent: float
    centre: float
    log_sigma: float
    limit: float = 0.0
    limit_sd: float = 0.0

    def excess(self, stress: Any, score: Any) -> Any:
        """Return how far a stress is above a coupon's own limit, which is 0 if it is not."""
        return np.maximum(stress - self.limit - score * self.limit_sd, 0)

    @np.errstate(divide="ignore")
    def log_life(self, stress: Any, score: Any) -> Any:
        spent = self.exponent * np.log(self.excess(stress, score) / (1 - self.limit))
        return self.centre - spent + score * np.exp(self.log_sigma)

    def scatter(self, stress: Any, score: Any) -> Any:
        """Return how fast the log life grows with the score."""
        near_limit = self.exponent * self.limit_sd / np.maximum(self.excess(stress, score), 1e-12)
        return np.exp(self.log_sigma) + near_limit


@dataclass(frozen=True, kw_only=True)
class SNFit(SNCurve):
    """The curve that maximum likelihood gives, with the run-outs censored.

    Attributes
    ----------
    failures, runouts : the numbers of coupons.
    stresses : the least and the greatest that were tested.
    linearity_p : the p-value of ASTM E739's test of the line, or NaN without replicates at three
        stresses.
    warnings : what the data shows against one straight line.
    """

    failures: int
    runouts: int
    stresses: tuple[float, float]
    linearity_p: float
    warnings: list[str]
    parameters: np.ndarray = field(repr=False)
    covariance: np.ndarray = field(repr=False)

    @property
    def curve(self) -> SNCurve:
        return SNCurve(*astuple(self)[: len(fields(SNCurve))])

    def life(self, stress: Any, probability: Any = 0.5, confidence: float | None = None) -> Any:
        """Return the cycles by which this share of new coupons fail at a constant stress.

        It allows for the curve's own uncertainty. With `confidence` it is a lower tolerance bound:
        the B-basis life has the probability 0.1 and the confidence 0.95. It warns of a stress
        that is outside the tested range.
        """
        from scipy import special, stats  # noqa: PLC0415

        if not np.all(np.greater(stress, 0) & np.isfinite(stress)):
            raise InputError(f"stress must be above 0, and is {stress}")
        for name, share in (("probability", probability), ("confidence", confidence)):
            if share is not None and not np.all(np.greater(share, 0) & np.less(share, 1)):
                raise InputError(f"{name} must lie between 0 and 1, and is {share}")
        self._warn_if_untested(np.asarray(stress, float))
        # The tail of a bent curve has the scatter of its beginning.
        upon = np.maximum(stress, self.tail_stress or 0) if self.bent_exponent else stress
        ratio = np.divide(upon, self.reference_stress)
        degrees = max(self.failures - len(self.parameters) + 1, 1)
        leverage = np.vectorize(self._leverage, otypes=[float])(ratio)
        if confidence is None:
            score = special.stdtrit(degrees, probability) * np.sqrt(1 + leverage)
        else:
            shift = -special.ndtri(probability) / np.sqrt(leverage)
            score = -stats.nct.ppf(confidence, degrees, shift) * np.sqrt(leverage)
        # Maximum likelihood makes the scatter too small, by the degrees that the curve has used.
        score = score * np.sqrt(self.failures / degrees)
        with np.errstate(over="ignore"):
            life = np.exp(Shape(*self.parameters).log_life(ratio, score))
        return life * self._before_tail(upon) / self.weight(stress)

    def _leverage(self, ratio: float) -> float:
        """Return the variance of the median's log at a stress, over that of one coupon's."""
        shape = Shape(*self.parameters)
        slopes = gradient(lambda values: Shape(*values).log_life(ratio, 0), self.parameters)
        return max(float(slopes @ self.covariance @ slopes / shape.scatter(ratio, 0) ** 2), 1e-9)

    def _warn_if_untested(self, stress: np.ndarray) -> None:
        low, high = self.stresses
        outside = stress[
            (stress < low * (1 - _TESTED_WITHIN)) | (stress > high * (1 + _TESTED_WITHIN))
        ]
        if outside.size:
            warnings.warn(
                f"The stress {outside.flat[0]:g} lies outside the tested range of {low:g} to "
                f"{high:g}, so its life is an extrapolation.",
                stacklevel=3,
            )
