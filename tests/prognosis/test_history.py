import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from lambent.prognosis.fleet import direction_of
from lambent.prognosis.forest import grown
from lambent.prognosis.history import Steps
from lambent.schema import Feature, Kind


def falls(energy, cycles=None, **facts):
    rows = pd.DataFrame({"coupon": "A", "cycles": cycles or range(len(energy)), **facts})
    rows["reference"] = (rows.index == 0) & (energy[0] == 0)
    steps = Steps.of(rows, pd.DataFrame({Feature("energy_p1", Kind.ENERGY): energy}, dtype=float))
    return steps.loss_of_energy().tolist()


def test_the_loss_counts_from_the_undamaged_state_and_never_shrinks():
    assert falls([0, -1, 2, 1.5, -3, 0]) == [0, 1, 1, 1, 3, 3]
    assert falls([0, 2, -1]) == [0, 0, 1]


def test_a_tables_column_falls_from_its_greatest_value_so_far():
    values = pd.DataFrame({Feature("wear"): [0, -1, 2, 1.5, -1, 0]})
    steps = Steps.of(pd.DataFrame({"coupon": "A", "cycles": range(6)}), values)
    assert steps.fall(steps.x)[:, 0].tolist() == [0, 1, 1, 1, 3, 3]


def test_the_undamaged_recordings_are_averaged_into_one_reference():
    assert falls([0, 1, -1], cycles=[0, 0, 5]) == [0, 1.5]
    assert falls([0, 1, -1, -2], marked=[True, True, True, False]) == [0, 0, 0, 2]


def test_a_table_that_starts_after_its_baseline_keeps_the_loss_so_far():
    assert falls([-1, -2]) == [1, 2]


def test_each_condition_is_a_series_of_its_own():
    conditions = ["free", "loaded", "free", "loaded", "wet"]
    found = falls([0, -3, -1, -3.5, -2], cycles=[0, 0, 1, 1, 1], condition=conditions)
    assert found == [0, 1, 0, 0.5, 2]


def test_a_recording_that_is_faulty_or_holds_no_wave_is_no_step():
    assert falls([0, -9, np.nan, -1], faulty=[False, True, False, False]) == [0, 1]


@pytest.mark.parametrize(
    ("labels", "direction"),
    [
        ([0, 1, 1, 3, 8], 1),
        ([0, 1.1, 0.9, 3, 8], 1),
        ([9, 7, 4, 4, 1], -1),
        ([0, 4, 8, 4, 0], 0),
        ([0.1] * 5, 0),
    ],
)
def test_a_target_is_monotone_up_to_a_little_noise(labels, direction):
    rows = pd.DataFrame({"coupon": "A", "cycles": range(5), "target": labels})
    assert direction_of(rows) == direction


def test_the_stored_forest_predicts_as_scikit_learns():
    rng = np.random.default_rng(0)
    x, new = rng.normal(size=(2, 80, 5))
    y = x[:, 0] * x[:, 1]
    theirs = ExtraTreesRegressor(60, max_features=1 / 3, min_samples_leaf=2, random_state=0)
    np.testing.assert_allclose(
        grown(x, y, False)[0](new).mean(axis=1), theirs.fit(x, y).predict(new)
    )
