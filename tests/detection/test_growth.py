import numpy as np
import pytest

from lambent.detection.growth import growth_of


def test_close_noisy_checkpoints_give_the_true_slope_within_its_error():
    cycles, found = 100.0 * np.arange(200), []
    for seed in range(10):
        losses = 0.008 * cycles / 1000 + np.random.default_rng(seed).normal(0, 0.013, 200)
        found += [growth_of(cycles[:count], losses[:count]) for count in range(40, 200, 5)]
    slopes, errors = np.array(found).T
    assert np.median(slopes) == pytest.approx(0.008, rel=0.1)
    assert (slopes < 0).mean() < 0.02
    assert (np.abs(slopes - 0.008) < 2 * errors).mean() > 0.9


def test_a_short_history_gives_a_slope_only_if_it_is_plain():
    cycles = np.array([0.0, 100, 200])
    assert np.isnan(growth_of(cycles, np.array([0, 0.02, 0.01])).slope)
    assert growth_of(cycles, np.array([0, 0.1, 0.2])).slope == pytest.approx(1)


def test_a_sudden_rise_is_not_averaged_away():
    losses = np.r_[np.zeros(50), 0.1 * np.arange(1, 6)] + np.random.default_rng(0).normal(
        0, 0.01, 55
    )
    assert growth_of(1000.0 * np.arange(55), losses).slope == pytest.approx(0.1, rel=0.15)


def test_a_real_joints_last_jump_shows_in_its_short_history():
    """Joint T1 of the PHM Society's 2019 Data Challenge, whose last three losses rise by 0.2."""
    cycles = np.array([60000.0, 62500, 65500, 69025, 70026, 70766])
    assert growth_of(cycles, np.array([0, 0.01, -0.1, 0.25, 0.35, 0.61])).slope > 0.15
