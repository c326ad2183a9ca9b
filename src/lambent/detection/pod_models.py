"""Probability of detection against a flaw's size, by the two models of MIL-HDBK-1823A.

With x the size or its logarithm, a response or its logarithm is a line in x with normal noise, and
a flaw is found if it exceeds the threshold. A hit follows a logistic curve in x. Either way the
probability is F((x − centre)/scale).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from lambent.derivatives import gradient, hessian

FEWEST_FLAWS, FEWEST_COUPONS = 6, 4
_PROBABILITIES = np.r_[0.01, 0.02, np.linspace(0.05, 0.95, 19), 0.98, 0.99].round(2)
# A bound further than this many standard deviations of x from the estimate is none.
_FURTHEST = 50.0
# A function of the parameters and some rows' positions, which gives each row's log-likelihood.
LogLikelihood = Callable[[np.ndarray, np.ndarray], np.ndarray]


class NotEstimableError(Exception):
    """The data cannot give a curve; the message says why."""


@dataclass(frozen=True)
class DetectionModel:
    """A model of detection, fitted on standardised x. Its first two parameters are the line's.

    `quantile` gives the standardised x that is found with a probability. `median` gives the
    response at an x. `score` says how well the model fits, alike for all models of the same rows.
    """

    log_likelihood: LogLikelihood
    quantile: Callable[..., float]
    parameters: np.ndarray
    rows: np.ndarray
    score: float = np.nan
    median: Callable[[np.ndarray], np.ndarray] | None = None

    def total(self, parameters: np.ndarray) -> float:
        """Return the log-likelihood of all rows under these parameters."""
        return float(self.log_likelihood(parameters, self.rows).sum())


def _fitted(
    log_likelihood: LogLikelihood, quantile: Callable, start: list[float], count: int
) -> DetectionModel:
    """Return the detection model of greatest likelihood, searching from `start`."""
    rows = np.arange(count)
    best = optimize.minimize(
        lambda parameters: -log_likelihood(parameters, rows).sum(), start, tol=1e-9
    ).x
    if not best[1] > 1e-6:
        raise NotEstimableError("larger flaws are found no more often than smaller ones")
    return DetectionModel(log_likelihood, quantile, best, rows, log_likelihood(best, rows).sum())


def response_model(
    x: np.ndarray, given: np.ndarray, threshold: float, censored: tuple[float, float], is_log: bool
) -> DetectionModel:
    """Fit the handbook's model of a response, which is a line in x with normal noise.

    A response at or beyond either end of `censored` is known only to lie there, and a missing one
    only to lie below the threshold.
    """
    below, above = ~(given > censored[0]), given >= censored[1]
    response, is_exact = (
        np.where(np.isnan(given), threshold, given.clip(*censored)),
        ~below & ~above,
    )
    if len(np.unique(response[is_exact])) < 3:
        raise NotEstimableError("fewer than three different responses are uncensored")
    if is_log and min(response.min(), threshold) <= 0:
        raise NotEstimableError("a logarithm needs responses above 0. Give their floor as censored")
    if is_log:
        response, threshold, found = np.log(response), np.log(threshold), given > threshold
    else:
        found = given > threshold
    mean, deviation = response.mean(), response.std()
    y = (response - mean) / deviation

    def log_likelihood(line: np.ndarray, rows: np.ndarray) -> np.ndarray:
        z = (y[rows] - line[0] - line[1] * x[rows]) / np.exp(line[2])
        ends = [special.log_ndtr(z), special.log_ndtr(-z)]
        return np.select([below[rows], above[rows]], ends, -(z**2) / 2 - line[2])

    def quantile(line: np.ndarray, probability: float) -> float:
        needed = (threshold - mean) / deviation + np.exp(line[2]) * special.ndtri(probability)
        return float((needed - line[0]) / line[1])

    if abs(correlation := np.corrcoef(x, y)[0, 1]) > 1 - 1e-9:
        raise NotEstimableError("the responses lie on one line, with no scatter")
    start = [0, correlation, np.log(1 - correlation**2) / 2]
    model = _fitted(log_likelihood, quantile, start, len(x))
    intercept, slope, log_sigma = model.parameters

    def median(at: np.ndarray) -> np.ndarray:
        values = mean + deviation * (intercept + slope * at)
        return np.asarray(np.exp(values) if is_log else values)

    # A density is comparable only in the response's own unit. And a line may fit most responses
    # well but miss the threshold, so what it says of each hit and miss counts too.
    in_own_unit = model.score - np.sum(np.log(deviation) + np.where(is_log, response[is_exact], 0))
    margins = (intercept + slope * x - (threshold - mean) / deviation) / np.exp(log_sigma)
    of_hits = special.log_ndtr(np.where(found, margins, -margins)).sum()
    return replace(model, score=in_own_unit + of_hits, median=median)


def hit_model(x: np.ndarray, hit: np.ndarray) -> DetectionModel:
    """Fit the handbook's model of hits and misses, which is a logistic curve in x."""

    def log_likelihood(line: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray(
            special.log_expit((line[0] + line[1] * x[rows]) * np.where(hit[rows], 1, -1))
        )

    def quantile(line: np.ndarray, probability: float) -> float:
        return float((special.logit(probability) - line[0]) / line[1])

    return _fitted(log_likelihood, quantile, [0, 1], len(x))


def curve_of(model: DetectionModel, coupon: np.ndarray, has_hits: bool) -> pd.DataFrame:
    """Return the standardised `size` that is found with each `probability`, and its 95% `bound`.

    As in the handbook, a response's bound is one-sided, and that of hits is the end of the 95%
    interval of the profile likelihood. Where coupons have several rows, the variance is the
    jackknife's over whole coupons, and Student's t allows for their number. That variance is kept
    between what independent rows would give and what copies of one row would.
    """
    sizes, level = np.unique(coupon, return_counts=True)[1], 0.975 if has_hits else 0.95
    count, rows_together = len(sizes), np.average(sizes, weights=sizes)
    information = -hessian(model.total, model.parameters)
    covariances, critical = [np.linalg.pinv(information)], special.ndtri(level)
    if not has_hits:
        critical = stats.t.ppf(level, count - 2)
    if count < len(coupon):
        covariances.append(_jackknife(model, information, coupon))
        # A response's bound also rests on the scatter among coupons, which a few show badly.
        degrees = (count - 1) / (1 if has_hits else 2)
        critical = stats.t.ppf(level, degrees) if count >= FEWEST_COUPONS else np.nan
    points = []
    for probability in _PROBABILITIES:
        size = model.quantile(model.parameters, probability)
        slopes = gradient(partial(model.quantile, probability=probability), model.parameters)
        variances = [slopes @ covariance @ slopes for covariance in covariances]
        inflation = np.clip(variances[-1] / variances[0], 1, rows_together)
        bound = size + critical * np.sqrt(inflation * variances[0])
        if not has_hits and np.isfinite(bound):
            bound = _response_bound(model, probability, covariances[0] * inflation, critical)
        if has_hits and np.isfinite(bound):
            bound = _profile_bound(model, probability, size, inflation * critical**2 / 2)
        points.append((probability, size, bound))
    return pd.DataFrame(points, columns=["probability", "size", "bound"])


def _response_bound(
    model: DetectionModel, probability: float, covariance: np.ndarray, critical: float
) -> float:
    """Return the size at which the response's own lower bound reaches the threshold.

    That is Fieller's bound, which allows for an uncertain slope. Maximum likelihood makes the
    scatter too small, by the two degrees that the line has used, so that is undone first.
    """
    factor = len(model.rows) / (len(model.rows) - 2)
    line, covariance = np.add(model.parameters, [0, 0, np.log(factor) / 2]), factor * covariance
    size, spread = model.quantile(line, probability), np.exp(line[2]) * special.ndtri(probability)

    def margin(candidate: float) -> float:
        slopes = np.array([1, candidate, -spread])
        return float(
            line[1] * (candidate - size) - critical * np.sqrt(slopes @ covariance @ slopes)
        )

    if not margin(size + _FURTHEST) > 0:
        return np.inf
    return float(optimize.brentq(margin, size, size + _FURTHEST))


def _jackknife(model: DetectionModel, information: np.ndarray, coupon: np.ndarray) -> np.ndarray:
    """Return the parameters' covariance from one Newton step away from each coupon in turn."""
    steps = []
    for rows in pd.Series(coupon).groupby(coupon).indices.values():

        def coupon_log_likelihood(parameters: np.ndarray, rows: np.ndarray = rows) -> float:
            return float(model.log_likelihood(parameters, rows).sum())

        score = gradient(coupon_log_likelihood, model.parameters)
        steps.append(
            np.linalg.pinv(information + hessian(coupon_log_likelihood, model.parameters)) @ score
        )
    return np.asarray(np.transpose(steps) @ steps * (len(steps) - 1) / len(steps))


def _profile_bound(model: DetectionModel, probability: float, size: float, drop: float) -> float:
    """Return the size above `size` at which the profile log-likelihood has fallen by `drop`."""
    least = model.total(model.parameters) - drop

    def excess(candidate: float) -> float:
        def cost(log_slope: float) -> float:
            slope = np.exp(log_slope)
            return -model.total(np.array([special.logit(probability) - slope * candidate, slope]))

        return float(-optimize.minimize_scalar(cost, bounds=(-10, 8), method="bounded").fun - least)

    if excess(size + _FURTHEST) > 0:
        return np.inf
    return float(optimize.brentq(excess, size, size + _FURTHEST))
