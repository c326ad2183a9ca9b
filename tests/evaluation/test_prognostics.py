import numpy as np
import pandas as pd
import pytest
from progpy import metrics
from progpy.predictors import ToEPredictionProfile
from progpy.uncertain_data import ScalarData

from lambent.evaluation.prognostics import (
    alpha_lambda,
    life_scores,
    prognostic_horizon,
    relative_accuracy,
    replay,
)

ALPHA, LIFE = 0.2, 200_000
CYCLES = np.r_[0, 10, 1000, np.arange(10_000, 200_000, 10_000)]


def estimates(noise=0.04):
    damage = CYCLES / LIFE + np.random.default_rng(0).normal(0, noise, len(CYCLES))
    return pd.DataFrame(
        {"cycles": CYCLES, "prediction": damage, "lower": damage - 0.08, "upper": damage + 0.08}
    )


def test_a_replay_knows_nothing_of_the_held_out_coupons_life():
    held = estimates().assign(
        protocol="coupon", model="maxent_adaptive", feature_set="paper", seed=0, fold=0, coupon="A"
    )

    def replayed(life):
        others = pd.DataFrame({"coupon": ["B", "C"], "cycles": 0.0, "life": [3e5, 6e5]})
        rows = pd.concat([held[["coupon", "cycles"]].assign(life=life), others], ignore_index=True)
        rows = rows.assign(target=rows["cycles"] / rows["life"], runout=False)
        scored = held.assign(
            row=range(len(held)), curve=None, sees="features", target=CYCLES / life
        )
        plain = scored.assign(model="plain", lower=np.nan, upper=np.nan)
        return replay(pd.concat([scored, plain], ignore_index=True), rows, 0.9)

    one, other = replayed(LIFE), replayed(9e6)
    assert set(one["method"]) == {"maxent_adaptive", "plain", "cycles_only"}
    pd.testing.assert_frame_equal(one.drop(columns="life"), other.drop(columns="life"))


@pytest.mark.parametrize("seed", range(8))
def test_the_metrics_agree_with_progpy(seed):
    remaining = (LIFE - CYCLES) * np.random.default_rng(seed).lognormal(0.3, 0.4, len(CYCLES))
    profile, truth = ToEPredictionProfile(), {"end": LIFE}
    for now, left in zip(CYCLES, remaining, strict=True):
        profile.add_prediction(now, ScalarData({"end": now + left}))
    for at in (0.25, 0.5, 0.75):
        assert (
            alpha_lambda(CYCLES, remaining, LIFE, ALPHA, at)
            == metrics.alpha_lambda(profile, truth, at * LIFE, ALPHA, 0.5)["end"]
        )

    def close(estimate, true):
        return {"end": abs(estimate.mean["end"] - true["end"]) <= ALPHA * LIFE}

    # progpy counts the first entry, so it gets only what follows the last estimate outside.
    last_miss = CYCLES[abs(CYCLES + remaining - LIFE) > ALPHA * LIFE].max()
    late = ToEPredictionProfile(
        {now: prediction for now, prediction in profile.items() if now > last_miss}
    )
    assert (
        prognostic_horizon(CYCLES, remaining, LIFE, ALPHA)
        == metrics.prognostic_horizon(late, close, truth)["end"]
    )
    theirs = [
        ScalarData({"end": left}).relative_accuracy({"end": LIFE - now})["end"]
        for now, left in zip(CYCLES, remaining, strict=True)
    ]
    assert relative_accuracy(CYCLES, remaining, LIFE) == pytest.approx(theirs)


def test_the_horizon_counts_only_an_estimate_that_stays_in_the_band():
    cycles = np.array([0, 25, 50, 75])
    assert prognostic_horizon(cycles, np.array([100, 10, 50, 25]), 100, 0.2) == 50
    assert prognostic_horizon(cycles, np.array([100, 75, 50, 60]), 100, 0.2) == 0
    assert prognostic_horizon(cycles, np.array([100, 75, 50, 60]), 100, 0.4) == 100


def test_every_model_gets_a_remaining_life_and_only_one_with_intervals_a_coverage():
    keys = {"protocol": "coupon", "feature_set": "paper", "seed": 0, "fold": 0, "coupon": "A"}
    held = estimates(0).assign(row=range(len(CYCLES)), curve=None, sees="features", **keys)
    held["target"] = CYCLES / LIFE
    others = pd.DataFrame({"coupon": ["B", "C"], "cycles": 0.0, "life": [3e5, 6e5]})
    rows = pd.concat([held[["coupon", "cycles"]].assign(life=LIFE), others], ignore_index=True)
    rows = rows.assign(target=rows["cycles"] / rows["life"], runout=False)
    models = [
        held.assign(model="bounded"),
        held.assign(model="plain", lower=np.nan, upper=np.nan),
        # Its width comes from its errors on another held-out coupon, which are none.
        held.assign(model="plain", lower=np.nan, upper=np.nan, coupon="Z", cycles=np.nan),
        held.assign(model="own life", sees="history", remaining_cycles=1.3 * (LIFE - CYCLES)),
    ]
    replayed = replay(pd.concat(models, ignore_index=True), rows, 0.9)
    strict, loose = (
        life_scores(replayed, alpha, [0.6]).set_index("method") for alpha in (0.2, 0.4)
    )
    assert strict["alpha_lambda_60"].to_dict() == {
        "bounded": 1,
        "plain": 1,
        "own life": 0,
        "cycles_only": 0,
    }
    assert loose["alpha_lambda_60"]["own life"] == 1
    assert strict["coverage"].dropna().index.tolist() == ["bounded", "cycles_only"]
