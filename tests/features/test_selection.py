"""`select`, and users' feature sets, through `feature_table`."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scope import write_campaign

import lambent
from lambent.errors import InputError

pytestmark = pytest.mark.slow
PLUGIN = """
from helper import SCALE

def peak(recording, baseline):
    assert not recording.entry.labels and recording.channels == baseline.channels
    ratio = recording.received.max() / baseline.received.max()
    baseline.received[:] = 0
    return {"peak": SCALE * ratio, "channels": len(recording.channels)} | (
        {"late": float("inf")} if recording.cycles else {}
    )

def broken(recording, baseline):
    return 1 / 0

array = lambda recording, baseline: {"all": recording.received}
listed = lambda recording, baseline: [1.0]
clash = lambda recording, baseline: {"cycles": 1.0}
leak = lambda recording, baseline: {"crack_mm": 1.0}
nothing = lambda recording, baseline: {}
one = lambda recording: {}
"""


@pytest.fixture
def configured(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/mine.py").write_text(PLUGIN)
    (tmp_path / "lab/helper.py").write_text("SCALE = 2")

    def write(plugin="mine.py:peak", **keys):
        (tmp_path / "lab/c.yaml").write_text(yaml.safe_dump({"plugins": {"own": plugin}} | keys))
        return tmp_path / "lab/c.yaml"

    return write


@pytest.fixture(scope="module")
def coupon(simulated):
    return next(path for path in sorted(simulated.rglob("L*S*")) if path.is_dir())


@pytest.fixture(scope="module")
def whole(coupon):
    return lambent.feature_table(coupon)


@pytest.mark.parametrize(
    ("select", "numbers"),
    [
        ({"frequency_khz": [200]}, range(37, 73)),
        ({"frequency_khz": [150], "actuator": [2]}, range(7, 13)),
        ({"channels": [27, "1-7 @ 200 kHz"]}, [27, 37]),
        ({"channels": ["1-8"], "sensor": [8]}, range(2, 253, 36)),
    ],
)
def test_channels_keep_their_numbers_and_values(coupon, whole, configured, select, numbers):
    table = lambent.feature_table(coupon, config=configured(select=select))
    assert list(table.filter(like="pw_")) == [f"pw_c{number}" for number in numbers]
    pd.testing.assert_frame_equal(table, whole[list(table)])


def test_the_refined_set_pools_only_the_selected_frequencies(coupon, configured):
    low, high, both = (
        lambent.feature_table(
            coupon,
            "refined",
            config=configured(select={"frequency_khz": frequencies, "actuator": [2]}),
        )
        for frequencies in ([150], [300], [150, 300])
    )
    assert list(both.filter(like="energy_p")) == [f"energy_p{path}" for path in range(7, 13)]
    assert not np.allclose(low["energy_p7"], high["energy_p7"])
    np.testing.assert_allclose(both["energy_p7"], (low["energy_p7"] + high["energy_p7"]) / 2)


def test_conditions_and_features_keep_the_baselines_and_the_lives(coupon, whole, configured):
    select = {"conditions": ["Traction free"], "features": ["pw_c1?", "load", "!pw_c1[1-8]"]}
    table = lambent.feature_table(coupon, config=configured(select=select))
    columns = ["coupon", "cycles", "file", "pw_c10", "pw_c19", "load", "D"]
    pd.testing.assert_frame_equal(
        table, whole[whole["condition_2"] == 1][columns].reset_index(drop=True)
    )


@pytest.mark.parametrize(
    ("select", "message"),
    [
        ({"frequency_khz": [175]}, "has no 175; it has 150, 200"),
        ({"channels": ["7-1"]}, "has no '7-1'"),
        ({"channels": [1], "frequency_khz": [200]}, "no channel fits"),
        ({"conditions": ["wet"]}, "has no 'wet'; it has baseline"),
        ({"features": ["pw_*", "pv_*"]}, "'pv_\\*' matches no feature"),
        ({"features": ["!*"]}, "nothing is left"),
        ({"frequency": [150]}, "did you mean 'frequency_khz'"),
    ],
)
def test_a_selection_that_cannot_apply_is_refused(coupon, configured, select, message):
    with pytest.raises(InputError, match=message):
        lambent.feature_table(coupon, config=configured(select=select))


def test_a_ready_table_is_selected_by_number_but_not_by_frequency(whole, configured):
    table = lambent.feature_table(whole, config=configured(select={"channels": [5]}))
    assert list(table.filter(regex="^(pw|cc)_")) == ["pw_c5", "cc_c5"]
    with pytest.raises(InputError, match="a ready table does not say"):
        lambent.feature_table(whole, config=configured(select={"frequency_khz": [150]}))
    with pytest.raises(InputError, match="needs waveforms"):
        lambent.feature_table(whole, "own", config=configured())


def test_fit_refuses_select_and_warns_of_ignore(tmp_path, configured):
    manifest, out = write_campaign(tmp_path), tmp_path / "m.lambent"
    with pytest.raises(InputError, match="select applies to lambent run"):
        lambent.fit(manifest, out, "crack_mm", config=configured(select={"channels": [1]}))
    found = lambent.fit(manifest, out, "crack_mm", config=configured(ignore=["load"]))
    assert any("ignore has no effect on recordings" in warning for warning in found.warnings)


def test_a_users_function_gets_copies_without_labels_and_may_leave_gaps(tmp_path, configured):
    table = lambent.feature_table(write_campaign(tmp_path), "own", "crack_mm", configured())
    assert list(table) == ["coupon", "cycles", "file", "peak", "channels", "late", "crack_mm"]
    np.testing.assert_allclose(
        table["peak"], 2 * np.maximum(1 - 0.14 * table["crack_mm"], 0.3), atol=0.02
    )
    assert table["late"].isna().all()


def test_a_users_function_gets_only_the_selected_channels_and_rows(coupon, configured):
    select = {"frequency_khz": [150], "conditions": ["loaded"]}
    table = lambent.feature_table(coupon, "own", config=configured(select=select))
    assert (set(table["channels"]), set(table["condition_3"])) == ({36}, {1})


def test_the_wavelet_example_follows_the_waves_energy(tmp_path, configured):
    config = configured("lambent.examples.wavelet:energies")
    table = lambent.feature_table(write_campaign(tmp_path), "own", "crack_mm", config)
    # The burst of 200 kHz lies in the second band of 125, beside crosstalk of 0.3 that stays.
    expected = np.log(((1 - 0.14 * table["crack_mm"]) ** 2 + 0.09) / 1.09)
    np.testing.assert_allclose(table["band1 1"], expected, atol=0.15)


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        ("mine.py:broken", r"on traces 65/0.csv, failed: .*mine.py, line 13: ZeroDivisionError"),
        ("mine.py:array", "gave 'all' a ndarray, not one real number"),
        ("mine.py:listed", "gave a list"),
        ("mine.py:clash", "named a feature 'cycles'"),
        ("mine.py:leak", "'crack_mm', as the target is"),
        ("mine.py:nothing", "gave no value"),
        ("mine.py:one", "must be a function of a recording and its baseline"),
        ("mine.py:absent", "defines no 'absent'"),
        ("yours.py:peak", "yours.py: does not exist"),
        ("no.such.module:peak", "cannot be imported: ModuleNotFoundError"),
        ("mine.py", "is not FILE.py:NAME or module:NAME"),
    ],
)
def test_a_faulty_function_is_named_with_its_cause(tmp_path, configured, plugin, message):
    with pytest.raises(InputError, match=message):
        lambent.feature_table(write_campaign(tmp_path), "own", "crack_mm", configured(plugin))
