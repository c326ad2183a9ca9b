import numpy as np
import pandas as pd
import pytest
from progpy import metrics
from progpy.predictors import ToEPredictionProfile
from progpy.uncertain_data import ScalarData

from lambent.evaluation.life import life_from_cycles, track
from lambent.evaluation.prognostics import (
    ALPHA,
    alpha_lambda,
    prognostic_horizon,
    relative_accuracy,
    replay,
)

LIFE, OTHERS = 200_000, np.array([1e5, 3e5, 5e5, 9e5, 1.5e6])
CYCLES = np.r_[0, 10, 1000, np.arange(10_000, 200_000, 10_000)]


def estimates(noise=0.04):
    damage = CYCLES / LIFE + np.random.default_rng(0).normal(0, noise, len(CYCLES))
    return pd.DataFrame(
        {"cycles": CYCLES, "prediction": damage, "lower": damage - 0.08, "upper": damage + 0.08}
    )


def test_damage_never_falls_and_the_life_is_found_once_the_data_can_bound_it():
    tracked = track(estimates(), OTHERS, 0.9)
    assert tracked["damage"].is_monotonic_increasing
    assert not tracked["life_bounded"][:3].any()
    assert np.isinf(tracked["remaining_upper"][:3]).all()
    late = tracked[tracked["cycles"] >= LIFE / 2]
    assert late["life_bounded"].all()
    np.testing.assert_allclose(late["cycles"] + late["remaining_cycles"], LIFE, rtol=0.12)
    assert (LIFE - late["cycles"]).between(late["remaining_lower"], late["remaining_upper"]).all()
    assert tracked["damage"].between(tracked["damage_lower"], tracked["damage_upper"]).all()


def test_later_recordings_change_no_earlier_estimate():
    pd.testing.assert_frame_equal(
        track(estimates()[:12], OTHERS, 0.9), track(estimates(), OTHERS, 0.9)[:12]
    )


def test_the_baseline_starts_at_the_typical_life_and_outlives_the_cycle_count():
    assert life_from_cycles(0, OTHERS, 0.9)[1] == pytest.approx(
        np.exp(np.log(OTHERS).mean()), rel=0.01
    )
    assert life_from_cycles(5e6, OTHERS, 0.9).min() > 5e6


def test_a_replay_knows_nothing_of_the_held_out_coupons_life():
    held = estimates().assign(
        protocol="coupon", model="m", feature_set="paper", seed=0, fold=0, coupon="A"
    )
    one, other = (
        replay(held, pd.Series({"A": life, "B": 3e5, "C": 6e5}), "m", 0.9) for life in (LIFE, 9e6)
    )
    pd.testing.assert_frame_equal(one.drop(columns="life"), other.drop(columns="life"))


@pytest.mark.parametrize("seed", range(8))
def test_the_metrics_agree_with_progpy(seed):
    remaining = (LIFE - CYCLES) * np.random.default_rng(seed).lognormal(0.3, 0.4, len(CYCLES))
    profile, truth = ToEPredictionProfile(), {"end": LIFE}
    for now, left in zip(CYCLES, remaining, strict=True):
        profile.add_prediction(now, ScalarData({"end": now + left}))
    for at in (0.25, 0.5, 0.75):
        assert (
            alpha_lambda(CYCLES, remaining, LIFE, at)
            == metrics.alpha_lambda(profile, truth, at * LIFE, ALPHA, 0.5)["end"]
        )

    def close(estimate, true):
        return {"end": abs(estimate.mean["end"] - true["end"]) <= ALPHA * LIFE}

    assert (
        prognostic_horizon(CYCLES, remaining, LIFE)
        == metrics.prognostic_horizon(profile, close, truth)["end"]
    )
    theirs = [
        ScalarData({"end": left}).relative_accuracy({"end": LIFE - now})["end"]
        for now, left in zip(CYCLES, remaining, strict=True)
    ]
    assert relative_accuracy(CYCLES, remaining, LIFE) == pytest.approx(theirs)
