import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from lambent.evaluation.protocols import (
    PROTOCOLS,
    Protocol,
    Settings,
    UnsupportedError,
    by_row,
    make_folds,
)
from lambent.evaluation.scores import score_table

ROWS = pd.DataFrame(
    [
        (f"L{layup}S{serial}", cycles, str(layup))
        for layup in (1, 2, 3)
        for serial in range(4)
        for cycles in range(10)
        for _ in range(5)
    ],
    columns=["coupon", "cycles", "layup"],
)


def test_the_random_protocol_is_70_15_15():
    (fold,) = make_folds(ROWS, "random", Settings(), 0)
    assert list(map(len, (fold.train, fold.validation, fold.test))) == [420, 90, 90]


@pytest.mark.parametrize(
    ("protocol", "keys"),
    [("checkpoint", ["coupon", "cycles"]), ("coupon", ["coupon"]), ("layup", ["layup"])],
)
def test_no_group_is_in_two_of_training_validation_and_test(protocol, keys):
    for fold in make_folds(ROWS, protocol, Settings(), 0):
        parts = [
            set(map(tuple, ROWS.loc[rows, keys].to_numpy()))
            for rows in (fold.train, fold.validation, fold.test)
        ]
        assert all(parts)
        assert sum(map(len, parts)) == len(set.union(*parts)) == len(ROWS.groupby(keys))


def test_every_coupon_is_held_out_once_with_every_layup_in_each_fold():
    folds = make_folds(ROWS, "coupon", Settings(coupon_folds=4), 0)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(ROWS)))
    assert [ROWS["layup"][fold.test].nunique() for fold in folds] == [3] * 4


@pytest.mark.parametrize(
    ("protocol", "reason"),
    [
        ("coupon", "3 coupons"),
        ("layup", "2 to 50 values of layup, and the data has 1"),
        ("checkpoint", "no two rows"),
    ],
)
def test_a_protocol_that_the_data_cannot_support_says_why(protocol, reason):
    with pytest.raises(UnsupportedError, match=reason):
        make_folds(ROWS[:100:5], protocol, Settings(), 0)


def predictions(seed=0, **noises):
    rng = np.random.default_rng(seed)
    coupon = pd.factorize(ROWS["coupon"])[0]
    base = ROWS.assign(
        target=ROWS["cycles"] / 9,
        is_baseline=ROWS["cycles"] == 0,
        training_mean=0.5,
        target_range=1,
        row=ROWS.index,
        lower=np.nan,
        upper=np.nan,
    )
    base = base.assign(feature_set="paper", seed=0, protocol="coupon")
    return pd.concat(
        base.assign(model=name, prediction=base["target"] + size * rng.normal(size=12)[coupon])
        for name, size in noises.items()
    )


def test_scores_match_scikit_learns_and_differences_are_called_fairly():
    given = predictions(maxent_adaptive=0.1, same=0.1, bad=1.0, good=0.001)
    scores = score_table(given, "maxent_adaptive").set_index("model")
    assert scores["verdict"].tolist() == ["", "no clear difference", "worse", "better"]
    model_rows = given[given["model"] == "same"]
    later = model_rows[model_rows["cycles"] > 0]
    expected = [
        score(model_rows["target"], model_rows["prediction"])
        for score in (metrics.r2_score, metrics.mean_squared_error, metrics.mean_absolute_error)
    ]
    assert scores.loc["same", ["r2", "mse", "mae"]].tolist() == pytest.approx(expected)
    assert scores["r2_without_baselines"]["same"] == pytest.approx(
        metrics.r2_score(later["target"], later["prediction"])
    )


def test_intervals_hold_the_true_error_although_a_coupons_rows_share_theirs():
    scores = pd.concat(score_table(predictions(seed, model=0.1)) for seed in range(60))
    assert ((scores["mse_low"] < 0.01) & (scores["mse_high"] > 0.01)).mean() > 0.8


def test_a_new_protocols_intervals_resample_the_unit_that_it_states(monkeypatch):
    by_rows = Protocol(by_row, lambda rows: np.arange(len(rows)), "On rows", False)
    monkeypatch.setitem(PROTOCOLS, "rows", by_rows)
    given = predictions(model=0.1)
    scores = score_table(pd.concat([given, given.assign(protocol="rows")])).set_index("protocol")
    widths = scores["mse_high"] - scores["mse_low"]
    assert widths["rows"] < widths["coupon"] / 5


def test_models_scored_on_different_rows_are_refused():
    with pytest.raises(ValueError, match="same rows"):
        score_table(predictions(one=0.1, other=0.1)[:-1])
