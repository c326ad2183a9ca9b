import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lambent.prognosis.life import life_from_cycles, life_states, pooled

LIFE, OTHERS = 200_000, np.array([1e5, 3e5, 5e5, 9e5, 1.5e6])
CYCLES = np.r_[0, 10, 1000, np.arange(10_000, 200_000, 10_000)].astype(float)
READINGS = CYCLES / LIFE + np.random.default_rng(0).normal(0, 0.04, len(CYCLES))


def states(cycles, readings, widths, lives=OTHERS):
    return life_states(cycles, readings, widths, widths, lives, 0.9)


def tracked(count=None):
    cycles, readings = CYCLES[:count], READINGS[:count]
    return states(cycles, *pooled(cycles, readings, np.full(len(cycles), 0.08)))


def test_the_life_is_found_once_the_readings_can_bound_it():
    found = tracked()
    assert not found["life_bounded"][:3].any()
    assert np.isinf(found["remaining_upper"][:3]).all()
    late, cycles = found[CYCLES >= LIFE / 2], CYCLES[CYCLES >= LIFE / 2]
    assert late["life_bounded"].all()
    np.testing.assert_allclose(cycles + late["remaining_cycles"], LIFE, rtol=0.12)
    assert (
        (late["remaining_lower"] <= LIFE - cycles) & (LIFE - cycles <= late["remaining_upper"])
    ).all()


def test_later_readings_change_no_earlier_state():
    pd.testing.assert_frame_equal(tracked(12), tracked()[:12])


def test_noise_in_the_first_cycles_does_not_foretell_a_life_of_a_few_cycles():
    found = states(np.array([0.0, 1, 10]), np.full(3, 0.05), np.full(3, 0.06))
    np.testing.assert_allclose(found["remaining_cycles"], np.exp(np.log(OTHERS).mean()), rtol=0.05)


def test_clear_readings_outweigh_the_other_coupons_lives():
    found = states(np.array([9000.0]), np.array([0.9]), np.array([0.05]), np.full(5, 1e5))
    assert found["remaining_cycles"][0] == pytest.approx(1000, rel=0.1)


@given(
    st.lists(
        st.tuples(st.floats(0, 1e7), st.floats(-0.5, 1.5), st.floats(0, 3)), min_size=1, max_size=12
    )
)
def test_damage_never_falls_and_agrees_with_the_remaining_life(steps):
    cycles, readings, widths = np.array(steps).T
    cycles = np.sort(cycles.round())
    found = states(cycles, readings, widths)
    assert (np.diff(found["damage"]) > -1e-12).all()
    assert (found["damage_lower"] <= found["damage"]).all()
    assert (found["damage"] <= found["damage_upper"]).all()
    for damage, left in (("", "cycles"), ("_lower", "upper"), ("_upper", "lower")):
        spent = cycles / (cycles + found[f"remaining_{left}"])
        np.testing.assert_allclose(found[f"damage{damage}"], spent)


def test_the_baseline_starts_at_the_typical_life_and_outlives_the_cycle_count():
    start, late = life_from_cycles(np.array([0, 5e6]), OTHERS, 0.5)
    assert start == pytest.approx(np.exp(np.log(OTHERS).mean()), rel=0.01)
    assert late > life_from_cycles(np.array(5e6), OTHERS, 0.05) > 5e6


def test_the_bounds_on_a_life_follow_the_reading_without_steps():
    readings, margin = np.linspace(0.5, 0.501, 21), np.array([0.1])
    states = [
        life_states(
            np.array([5000.0]), np.array([reading]), margin, margin, np.array([8e3, 1e4, 2e4]), 0.9
        )
        for reading in readings
    ]
    for bound in ("remaining_lower", "remaining_upper"):
        steps = np.diff([state[bound][0] for state in states])
        np.testing.assert_allclose(steps, steps.mean(), rtol=0.1)
        assert steps.mean() < 0
