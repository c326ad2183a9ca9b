import numpy as np
import pandas as pd
import pytest

from lambent.pipeline.online import stream

TUNED = {"parameters": {"scaler": "standard", "num_leaves": 5}, "budget": 30}
FOLD = {"train": list(range(50)), "validation": list(range(50, 60)), "test": list(range(60, 80))}


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.random((80, 3)))
    rows = pd.DataFrame({"coupon": np.repeat(list("CABD"), 20), "cycles": np.arange(80) % 20})
    return rows.assign(target=features[0]), features.mask(rng.random((80, 3)) < [0, 0, 0.2])


def errors(rows, features, groups=None):
    models = ["lightgbm", "maxent", "maxent_adaptive"]
    table = pd.DataFrame(stream(rows, features, FOLD | {"groups": groups}, TUNED, models, 0))
    assert (table.groupby("model")["cpu_s"].diff().dropna() > 0).all()
    return table.pivot(index="recordings", columns="model", values="rmse")


def test_every_model_improves_as_recordings_arrive(data):
    rmse = errors(*data, groups=np.repeat([0, 1, 2], 20).tolist())
    assert rmse.index[[0, -1]].tolist() == [8, 60]
    assert (rmse.iloc[-1] < rmse.iloc[0]).all()


def test_no_score_depends_on_a_later_recording(data):
    rows, features = data
    last = rows["coupon"] == "C"
    before = errors(rows, features)
    after = errors(rows.assign(target=rows["target"] + last), features.add(5 * last, axis=0))
    pd.testing.assert_frame_equal(after.loc[:40], before.loc[:40])
    assert (after.loc[60] != before.loc[60]).any()
