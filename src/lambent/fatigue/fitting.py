"""Fits an S–N curve to coupons that ran at one stress each, or in blocks.

It starts from Basquin's line. Run-outs below every failure that the line cannot explain make a
knee. If the failures themselves leave the line, the curve may bend towards a limit.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lambent.derivatives import hessian
from lambent.fatigue.curve import Shape, SNFit
from lambent.fatigue.miner import blocks_of

# Far beyond any material's exponent. It only keeps the fit finite where the lives cannot.
_EXPONENT_PRIOR_SD = 30.0
_LEAST_SIGMA = 0.01
# ASTM E739 rejects the line at the first level. A limit lengthens lives, so it needs the second.
_LINE_LEVEL, _LIMIT_LEVEL = 0.05, 0.01
# A bend has five parameters. It needs as many failures as ASTM E739 asks for design data.
_FEWEST_FOR_A_LINE, _FEWEST_FOR_A_KNEE, _FEWEST_FOR_A_BEND = 3, 3, 12
_FURTHEST_SCORE, _HALVINGS, _NEWTON_STEPS = 12.0, 14, 3


@dataclass(frozen=True)
class _Lives:
    """Each block's `coupon`, `stress` and `cycles`, and whether each coupon is a `runout`.

    Stresses are over the `reference` one.
    """

    coupon: np.ndarray
    stress: np.ndarray
    cycles: np.ndarray
    runout: np.ndarray
    reference: float

    @classmethod
    def of(cls, blocks: pd.DataFrame, runouts: pd.Series) -> "_Lives":
        coupon, names = pd.factorize(blocks["coupon"])
        stress, runout = blocks["stress"].to_numpy(float), runouts[names].to_numpy()
        reference = np.exp(np.mean(np.bincount(coupon, np.log(stress)) / np.bincount(coupon)))
        return cls(
            coupon, stress / reference, blocks["cycles"].to_numpy(float), runout, float(reference)
        )

    @property
    def last(self) -> np.ndarray:
        """The place of each coupon's last block."""
        return np.flatnonzero(np.diff(self.coupon, append=-1))

    @property
    def failures(self) -> int:
        return int((~self.runout).sum())

    def _spent(self, shape: Shape, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each coupon's Miner's sum at its score, and how fast that falls with the score."""
        at = self.stress, scores[self.coupon]
        shares = self.cycles * np.exp(-shape.log_life(*at))
        return np.bincount(self.coupon, shares), np.bincount(
            self.coupon, shares * shape.scatter(*at)
        )

    @np.errstate(all="ignore")
    def cost(self, parameters: np.ndarray) -> float:
        """Return the negative log-likelihood. A coupon's score is the one that makes its sum 1."""
        from scipy.special import log_ndtr  # noqa: PLC0415

        shape, scores = Shape(*parameters), np.zeros(len(self.runout))
        for halving in range(1, _HALVINGS + 1) if shape.limit_sd else ():
            is_spent = self._spent(shape, scores)[0] > 1
            scores += np.where(is_spent, 1, -1) * _FURTHEST_SCORE / 2**halving
        for _ in range(_NEWTON_STEPS if shape.limit_sd else 1):  # one step is exact for a line
            spent, falls = self._spent(shape, scores)
            scores = np.nan_to_num(scores + np.log(spent) * spent / falls, nan=-_FURTHEST_SCORE)
        # A failure is seen in cycles, at whose rate its life was being spent.
        log_rate = -shape.log_life(self.stress[self.last], scores) - np.log(
            self._spent(shape, scores)[1]
        )
        logs = np.where(self.runout, log_ndtr(-scores), log_rate - scores**2 / 2)
        cost = (shape.exponent / _EXPONENT_PRIOR_SD) ** 2 / 2 - logs.sum()
        return float(cost) if np.isfinite(cost) else 1e12

    def line(self) -> tuple[np.ndarray, float]:
        """Return the most likely line's parameters and its cost."""
        starts = []
        for exponent in (1, 8, 20):
            logs = np.log(np.bincount(self.coupon, self.cycles * self.stress**exponent))
            starts.append([exponent, logs.mean(), np.log(logs.std() + 0.1)])
        return self._least(starts, [])

    def bend(self, line: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the same for a bent curve, whose limit lies below the lowest failure."""
        lowest = min(self.stress[self.last][~self.runout].min(), 0.999)
        starts = [
            [line[0] * (1 - share * lowest), *line[1:], share * lowest, 0.01]
            for share in (0.5, 0.9)
        ]
        return self._least(starts, [(0, 0.999 * lowest), (1e-3, 0.3)])

    def _least(
        self, starts: list[list[float]], bounds: list[tuple[float, float]]
    ) -> tuple[np.ndarray, float]:
        from scipy.optimize import minimize  # noqa: PLC0415 (it takes a second to import)

        every = [(0, 100), (None, None), (np.log(_LEAST_SIGMA), 3), *bounds]
        fits = [minimize(self.cost, start, bounds=every, tol=1e-12) for start in starts]
        best = min(fits, key=lambda fit: fit.fun)
        return best.x, best.fun

    def chance(self, gain: float, added: int, used: int) -> float:
        """Return the F-test's p-value of a model that has `used` medians' parameters in all.

        It gains this much log-likelihood by those that it `added`.
        """
        from scipy.special import fdtrc  # noqa: PLC0415

        if (left := self.failures - used) < 1 or added < 1:
            return np.nan
        return float(
            fdtrc(added, left, np.expm1(min(2 * max(gain, 0) / self.failures, 50)) * left / added)
        )

    def lack_of_fit(self, parameters: np.ndarray, cost: float) -> float:
        """Return the p-value of ASTM E739's test of a curve, against a median for each stress."""
        from scipy.optimize import minimize  # noqa: PLC0415
        from scipy.special import log_ndtr  # noqa: PLC0415

        levels, level = np.unique(self.stress, return_inverse=True)
        if len(self.coupon) > len(self.runout) or not 2 < len(levels) <= 2 * self.failures / 3:
            return np.nan
        logs = np.log(self.cycles)

        def by_level(values: np.ndarray) -> float:
            scores = (logs - values[1:][level]) / np.exp(values[0])
            failed = -(scores**2) / 2 - values[0] - logs
            return float(-np.where(self.runout, log_ndtr(-scores), failed).sum())

        start = np.r_[parameters[2], np.minimum(Shape(*parameters).log_life(levels, 0), logs.max())]
        bounds = [(np.log(_LEAST_SIGMA), 3), *[(None, None)] * len(levels)]
        gain = (
            cost
            - (parameters[0] / _EXPONENT_PRIOR_SD) ** 2 / 2
            - minimize(by_level, start, bounds=bounds).fun
        )
        return self.chance(gain, len(levels) - (2 if len(parameters) == 3 else 3), len(levels))


def fit_sn_curve(rows: pd.DataFrame) -> SNFit:
    """Fit the curve to rows with `coupon`, `cycles`, `stress`, `life` and `runout`."""
    blocks, runouts = blocks_of(rows), rows.groupby("coupon")["runout"].any()
    lives, knee, notes = _Lives.of(blocks, runouts), None, []
    line, cost = lives.line()
    highest, failed = (
        blocks.groupby("coupon")["stress"].transform("max"),
        ~blocks["coupon"].map(runouts),
    )
    is_below = highest < highest[failed].min()
    below = blocks[is_below]
    if (
        below["coupon"].nunique() >= _FEWEST_FOR_A_KNEE
        and lives.failures >= _FEWEST_FOR_A_LINE
        and highest[failed].nunique() > 1
    ):
        above = _Lives.of(blocks[~is_below], runouts)
        its_line, its_cost = above.line()
        if lives.chance(cost - its_cost, 1, 2) < _LIMIT_LEVEL:
            lives, line, cost, knee = above, its_line, its_cost, float(highest[is_below].max())
            notes.append(
                f"The run-outs at up to {knee:g} lived too long for one line, so that is taken as "
                "a fatigue limit. A life below it is the least that they show."
            )
    covariance = np.linalg.pinv(hessian(lives.cost, line))
    error = np.sqrt(covariance[0, 0]) if covariance[0, 0] > 0 else _EXPONENT_PRIOR_SD
    fit = SNFit(
        exponent=float(line[0]),
        exponent_error=float(error),
        sigma=float(np.exp(line[2])),
        reference_stress=lives.reference,
        reference_life=float(np.exp(line[1])),
        fatigue_limit=knee,
        failures=int(failed.groupby(blocks["coupon"]).any().sum()),
        runouts=int((~failed).groupby(blocks["coupon"]).any().sum()),
        stresses=(float(blocks["stress"].min()), float(blocks["stress"].max())),
        linearity_p=lives.lack_of_fit(line, cost),
        warnings=notes,
        parameters=line,
        covariance=covariance,
    )
    if knee:
        survived = below["cycles"][highest[is_below] == knee].groupby(below["coupon"]).sum().min()
        weight = min(fit.reference_life / survived, fit.weight(knee))
        fit = replace(fit, tail_stress=knee, tail_weight=float(weight))
    return fit if fit.linearity_p >= _LINE_LEVEL else _bent(fit, lives, cost)


def _bent(fit: SNFit, lives: _Lives, cost: float) -> SNFit:
    """Return the fit of a line that is not borne out, bent if a fatigue limit explains that."""
    rejected = f"The lives do not lie on one line (ASTM E739, p = {fit.linearity_p:.2g})"
    if (
        not fit.fatigue_limit
        and fit.failures >= _FEWEST_FOR_A_BEND
        and len(np.unique(lives.stress)) > 2
    ):
        bend, its_cost = lives.bend(fit.parameters)
        limit = float(bend[3] * lives.reference)
        is_better = lives.chance(cost - its_cost, 2, 4) < _LIMIT_LEVEL and limit > 0
        if is_better and not lives.lack_of_fit(bend, its_cost) < _LINE_LEVEL:
            opening = "The lives do not lie on one line" if np.isnan(fit.linearity_p) else rejected
            note = f"{opening}, so the curve bends towards a fatigue limit of {limit:.4g}."
            variances, axes = np.linalg.eigh(np.linalg.pinv(hessian(lives.cost, bend)))
            covariance = (axes * np.abs(variances)) @ axes.T  # a parameter may lie on its bound
            lowest = float(lives.stress[lives.last][~lives.runout].min())
            return replace(
                fit,
                tail_stress=lowest * lives.reference,
                tail_weight=float(((lowest - bend[3]) / (1 - bend[3])) ** bend[0]),
                fatigue_limit=limit,
                bent_exponent=float(bend[0]),
                warnings=[note],
                parameters=bend,
                covariance=covariance,
            )
    if np.isnan(fit.linearity_p):
        return fit
    return replace(fit, warnings=[*fit.warnings, f"{rejected}, which no fatigue limit explains."])
