"""Estimates how long each run-out would have lived, so that a model can learn from it.

Its life is at least its bound. Within that, the lives of all coupons give a censored log-normal
prior, and its last recordings are read by models of the coupons that failed. These are not told
the cycle count, since a run-out has outlived them. They are defined in this module, so that an edit
to another model changes no label.

The estimate is the median of the prior and the readings combined, beyond the cycles that the
run-out survived. Its uncertainty widens the state's intervals.
"""

import numpy as np
import pandas as pd
import scipy

from lambent.fatigue.miner import is_censored
from lambent.features.gaps import column_medians, gaps_filled
from lambent.features.roles import correlations, is_signal

_MOST_COLUMNS, _MOST_ROWS, _FOLDS = 32, 3000, 4
# A run-out is read over this last share of its cycles, and the readings are tested from this D on.
_LAST_SHARE, _TESTED_FROM = 0.25, 0.4
# A run-out is unlike the coupons that failed, so their errors understate its own.
_WIDENING = 1.4
_UNTESTED_ERROR, _LEAST_SPREAD, _LEAST_DAMAGE = 0.5, 0.1, 0.02


def life_prior(lives: np.ndarray, runout: np.ndarray) -> tuple[float, float]:
    """Return the mean and the standard deviation of log life, with the run-outs censored."""
    logs = np.log(lives)
    if np.ptp(logs) == 0:
        return float(logs[0]), _UNTESTED_ERROR
    centre, spread = scipy.stats.norm.fit(scipy.stats.CensoredData.right_censored(logs, runout))
    return float(centre), max(float(spread), _LEAST_SPREAD)


def completed_lives(lives: np.ndarray, runout: np.ndarray) -> np.ndarray:
    """Return the lives, with those of the run-outs spread beyond their bounds by the prior."""
    if not runout.any():
        return lives
    centre, spread = life_prior(lives, runout)
    levels, completed = (np.arange(runout.sum()) + 0.5) / runout.sum(), lives.astype(float)
    least = (np.log(lives[runout]) - centre) / spread
    completed[runout] = np.exp(scipy.stats.truncnorm.ppf(levels, least, np.inf, centre, spread))
    return completed


def with_runouts_labelled(rows: pd.DataFrame, features: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with an estimate of each run-out's D, and its standard `label_error`.

    The rows must count equivalent cycles, and have no coupon that a model is to be tested on.
    """
    censored = is_censored(rows) & (rows["life"] > 0)
    failed = rows["target"].notna() & ~rows["runout"] & rows["cycles"].notna() & (rows["life"] > 0)
    if not (censored.any() and failed.any()):
        return rows
    coupons = rows[censored | failed].groupby("coupon")[["life", "runout"]].first()
    centre, spread = life_prior(coupons["life"].to_numpy(), coupons["runout"].to_numpy())
    bounds = np.log(coupons["life"][coupons["runout"]])
    read = _read_lives(rows, features, failed, censored).reindex(bounds.index)
    trust = (1 / read["variance"]).fillna(0)
    precision = trust + 1 / spread**2
    mean = (trust * read["mean"].fillna(0) + centre / spread**2) / precision
    deviation = precision**-0.5
    posterior = scipy.stats.truncnorm((bounds - mean) / deviation, np.inf, mean, deviation)
    lives, errors = (
        pd.Series(values, bounds.index) for values in (np.exp(posterior.median()), posterior.std())
    )
    damage = rows["cycles"] / rows["coupon"].map(lives)
    return rows.assign(
        target=rows["target"].mask(censored, damage),
        label_error=(damage * rows["coupon"].map(errors)).where(censored, 0.0),
    )


def _read_lives(
    rows: pd.DataFrame, features: pd.DataFrame, failed: pd.Series, censored: pd.Series
) -> pd.DataFrame:
    """Return the `mean` and the `variance` of each run-out's log life, by its recordings."""
    usable = (failed | censored) & ~rows["faulty"].astype(bool)
    failed, censored = failed & usable, censored & usable & (rows["cycles"] > 0)
    last = rows["cycles"].where(censored).groupby(rows["coupon"]).transform("max")
    late = censored & (rows["cycles"] >= (1 - _LAST_SHARE) * last)
    if not (late.any() and failed.any()):
        return pd.DataFrame(columns=["mean", "variance"], dtype=float)
    x, y = _histories(rows[usable], features[usable], failed[usable]), rows["target"]
    readings = _readings(x.loc[failed[usable]], y[failed], x.loc[late[usable]])
    means = readings.assign(cycles=rows["cycles"]).groupby(rows["coupon"]).mean()
    logs = np.log(means.rdiv(means.pop("cycles"), axis=0))
    error, fold = _UNTESTED_ERROR, pd.factorize(rows["coupon"][failed], sort=True)[0] % _FOLDS
    if fold.any() and (tested := y[failed] > _TESTED_FROM).any():
        x, y = x.loc[failed[usable]], y[failed]
        held = pd.concat(
            _readings(x[fold != k], y[fold != k], x[fold == k]) for k in np.unique(fold)
        )
        misses = np.log(held.loc[y.index[tested]].div(y[tested], axis=0))
        error = max(np.sqrt((misses**2).mean()).mean(), 0.01)
    variance = (_WIDENING * error) ** 2 + logs.var(axis=1, ddof=0)
    return pd.DataFrame({"mean": logs.mean(axis=1), "variance": variance})


def _histories(rows: pd.DataFrame, features: pd.DataFrame, known: pd.Series) -> pd.DataFrame:
    """Return each feature, and each signal's recent level less that of its first recordings."""
    values, order = features.to_numpy(float), rows.sort_values("cycles", kind="stable").index
    x = pd.DataFrame(gaps_filled(values, column_medians(values[known])), rows.index).loc[order]
    series = [rows["coupon"], rows["condition"].fillna("")]
    signals = x.loc[:, is_signal(features)]
    by_series = signals.groupby(series)
    recent = [signals, *(by_series.shift(back).fillna(signals) for back in (1, 2))]
    start = signals[by_series.cumcount() < 3].groupby(series).transform("median").reindex(order)
    change = np.median(recent, axis=0) - start.groupby(series).ffill()
    return pd.concat([x, change], axis=1, keys=["value", "change"]).loc[rows.index]


def _readings(x: pd.DataFrame, y: pd.Series, new: pd.DataFrame) -> pd.DataFrame:
    """Return D by a forest, and by a monotone curve through the one most telling change."""
    from sklearn.ensemble import ExtraTreesRegressor  # noqa: PLC0415 (predicting does without it)
    from sklearn.isotonic import IsotonicRegression  # noqa: PLC0415

    x, y = (table.iloc[:: len(x) // _MOST_ROWS + 1] for table in (x, y))
    telling = pd.Series(np.abs(correlations(x.to_numpy(), y.to_numpy())), x.columns)
    kept = telling.nlargest(2 * _MOST_COLUMNS).index
    best = telling.idxmax()
    forest = ExtraTreesRegressor(40, max_features=1 / 3, min_samples_leaf=2, random_state=0)
    curve = IsotonicRegression(increasing=bool(x[best].cov(y) > 0), out_of_bounds="clip")
    readings = {
        "forest": forest.fit(x[kept].to_numpy(), y).predict(new[kept].to_numpy()),
        "curve": curve.fit(x[best], y).predict(new[best]),
    }
    return pd.DataFrame(readings, new.index).clip(_LEAST_DAMAGE, 1)
