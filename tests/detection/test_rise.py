"""A loss that keeps growing, at any pace of recording. Each column is one trial."""

import numpy as np
import pytest

from lambent.detection.rise import Rise

TRIALS = 200


def growing(levels, scatter, rise=None):
    rise, rng = rise or Rise.of(TRIALS), np.random.default_rng(0)
    return np.array([rise.keeps_growing(one + rng.normal(0, scatter, TRIALS)) for one in levels])


@pytest.mark.parametrize("scatter", [0, 0.01, 0.03])
@pytest.mark.parametrize("recordings", [12, 300, 5000])
def test_a_steady_fading_is_growth_however_often_it_is_recorded(recordings, scatter):
    levels = np.linspace(0, 0.4, recordings)
    found = growing(levels, scatter)
    assert found[-1].mean() > 0.95
    assert found[levels > 0.3].mean() > 0.9
    assert not found[levels < 0.05].any()


@pytest.mark.parametrize("scatter", [0, 0.01, 0.03])
@pytest.mark.parametrize("recordings", [12, 300, 5000])
def test_one_step_is_no_growth_however_long_it_scatters(recordings, scatter):
    at = np.random.default_rng(1).integers(1, recordings, TRIALS)
    levels = np.where(np.arange(recordings)[:, None] >= at, 0.4, 0)
    assert growing(levels, scatter).any(axis=0).mean() < 0.03


def test_a_gain_that_was_put_right_hides_no_later_growth():
    assert growing([0, 0.4, 0, 0.1, 0.2, 0.3], 0)[-1].all()


def test_a_gain_that_fades_away_is_no_growth():
    assert not growing(np.linspace(-0.4, 0, 100), 0.01).any()


def test_growth_ends_with_the_loss():
    found = growing(np.r_[np.linspace(0, 0.4, 200), np.zeros(200)], 0.01)
    assert found[199].all()
    assert not found[200:].any()


def test_a_path_that_is_not_heard_keeps_its_growth_and_one_that_restarts_loses_it():
    rise, restarted = Rise.of(TRIALS), np.arange(TRIALS) % 2 == 0
    assert growing(np.r_[np.linspace(0, 0.4, 200), np.full(50, np.nan)], 0.01, rise)[-1].all()
    rise.restart(restarted)
    assert (growing(np.full(300, 0.4), 0.01, rise) == ~restarted).all()
