import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleet import fleet, saved
from rig import rig_rows, spelled
from scope import trace, write_campaign

import lambent
from lambent.errors import InputError
from lambent.storage.model_file import read_model

pytestmark = pytest.mark.slow
STORED = Path(__file__).parents[1] / "stored"
NUMBERS = ["prediction", "lower", "upper", "damage", "damage_lower", "damage_upper"]


def test_a_new_regime_is_learned_and_assessed_as_a_fresh_fit_would(tmp_path):
    old, new = fleet("ABCD").assign(rig=0), fleet("EFG").assign(rig=1)
    new["area"] *= 20
    lambent.fit(saved(tmp_path / "old.csv", old), tmp_path / "model", "area")
    done = lambent.update(tmp_path / "model", saved(tmp_path / "new.csv", new))
    fresh = lambent.fit(
        saved(tmp_path / "all.csv", pd.concat([old, new])), tmp_path / "fresh", "area"
    )
    assert (done.assessment.coupons, done.assessment.rmse) == (7, pytest.approx(fresh.rmse))
    query = fleet("X", reach=0.9).assign(rig=0)
    grown, whole = (
        lambent.predict(tmp_path / name, saved(tmp_path / "query.csv", query))
        for name in ("model", "fresh")
    )
    pd.testing.assert_frame_equal(grown[NUMBERS], whole[NUMBERS])
    assert (grown[["prediction", "damage"]].sub(query["area"], axis=0).abs().mean() < 80).all()


def test_an_update_keeps_the_models_permissions_and_respects_read_only_ones(tmp_path):
    (folder := tmp_path / "models").mkdir()
    model, new = folder / "model", saved(tmp_path / "new.csv", fleet("D"))
    lambent.fit(saved(tmp_path / "old.csv", fleet("ABC")), model, "area")
    model.chmod(0o600)
    for locked, mode in ((folder, 0o700), (model, 0o600)):
        locked.chmod(mode - 0o200)
        with pytest.raises(InputError, match=r"models/model: .* read-only"):
            lambent.update(model, new)
        locked.chmod(mode)
    assert lambent.update(model, new).added
    assert model.stat().st_mode & 0o777 == 0o600


def test_a_new_condition_becomes_a_feature(tmp_path):
    def manifest(coupons, condition):
        rows = pd.read_csv(write_campaign(tmp_path, coupons)).assign(condition=condition)
        return saved(tmp_path / f"{condition}.csv", rows)

    lambent.fit(manifest("ABC", "dry"), tmp_path / "model", "crack_mm")
    assert lambent.predict(tmp_path / "model", manifest("E", "wet"))["out_of_range"].all()
    lambent.update(tmp_path / "model", manifest("FG", "wet"))
    assert "condition_wet" in map(str, read_model(tmp_path / "model").facts.features)
    assert not lambent.predict(tmp_path / "model", manifest("F", "wet"))["out_of_range"].any()


def test_corrected_labels_are_taken_wherever_the_files_now_lie(tmp_path):
    rows = pd.read_csv(write_campaign(tmp_path / "first"))
    lambent.fit(tmp_path / "first/manifest.csv", tmp_path / "model", "crack_mm")
    rows["file"] = "first/" + rows["file"]
    rows.loc[5, "crack_mm"] = 7
    done = lambent.update(tmp_path / "model", saved(tmp_path / "moved.csv", rows))
    assert (done.added, done.known, done.relabelled) == (0, 24, 1)
    assert "1 known recordings have another label" in done.warnings[0]
    assert read_model(tmp_path / "model").rows["target"].tolist() == rows["crack_mm"].tolist()


def test_a_tables_row_that_repeats_an_earlier_ones_features_is_new(tmp_path):
    table = fleet("ABC")
    lambent.fit(saved(tmp_path / "t.csv", table), tmp_path / "model", "area")
    later = table[-1:].assign(cycles=999_999, area=1200)
    done = lambent.update(tmp_path / "model", saved(tmp_path / "t.csv", pd.concat([later, table])))
    assert (done.added, done.known, done.relabelled) == (1, 33, 0)


def test_unlabelled_recordings_are_kept_as_history_until_their_labels_come(tmp_path):
    table = fleet("ABCD")
    sparse = table.assign(area=table["area"].where(table.index % 3 > 0))
    assert lambent.fit(saved(tmp_path / "t.csv", sparse), tmp_path / "m", "area").recordings == 29
    done = lambent.update(tmp_path / "m", saved(tmp_path / "t.csv", table))
    assert (done.added, done.known, done.recordings) == (15, 29, 44)
    assert len(read_model(tmp_path / "m").rows) == 44


@pytest.mark.parametrize(
    ("number", "columns"),
    [(1, NUMBERS[:3]), *((number, [*NUMBERS, "remaining_cycles"]) for number in range(2, 8))],
)
def test_a_stored_model_opens_and_predicts_as_it_did(tmp_path, number, columns):
    table = lambent.predict(STORED / f"model-{number}.lambent", write_campaign(tmp_path, ["E"]))
    expected = pd.read_csv(STORED / f"model-{number}.csv")
    # The releases put a life's bounds on a grid. They now lie within half a step of it, 0.5%.
    bounds = [name for name in columns if name in ("damage_lower", "damage_upper")]
    others = [name for name in columns if name not in bounds]
    np.testing.assert_allclose(table[others], expected[others], rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(table[bounds], expected[bounds], rtol=5e-3, atol=1e-4)
    np.testing.assert_allclose(table["damage"], expected["damage"], atol=0.03)
    assert table["neighbours"].tolist() == expected["neighbours"].tolist()


def test_a_released_model_whose_waves_first_rose_reads_its_index_from_the_baseline():
    """It learned that a wave at 0.8 of its baseline means 2 mm, and at 0.6 means 4 mm."""
    rows = [
        {"coupon": "E", "cycles": 1000 * step, "interval_s": 2.5e-7}
        | dict(zip(["excitation", "signal"], trace(size, seed=step).T[1:], strict=True))
        for step, size in enumerate([1, 1.3, 0.8, 0.6])
    ]
    table = lambent.predict(STORED / "model-5-rising.lambent", pd.DataFrame(rows))
    expected = pd.read_csv(STORED / "model-5-rising.csv")
    np.testing.assert_allclose(table[NUMBERS[:3]], expected[NUMBERS[:3]], atol=1e-3)
    np.testing.assert_allclose(table["damage_index"], [0, 0, 0.2, 0.4], atol=0.002)
    np.testing.assert_allclose(table["damage"], [0, 0, 2, 4], atol=0.02)


def test_a_released_feature_table_is_still_learned_from(tmp_path):
    found = lambent.fit(STORED / "features-85e9715.parquet", tmp_path / "model", "crack_mm")
    assert (found.recordings, found.coupons, found.r2 > 0.99) == (15, 3, True)


def test_a_model_of_format_1_keeps_its_own_paths_its_transducers_and_its_doubts(tmp_path):
    """It was fitted to noise, on channels whose frequencies that release did not pool."""
    path = STORED / "model-1-channels.lambent"
    new = spelled(rig_rows(tmp_path, "E"), "{actuator}-{sensor} {frequency_khz}kHz")
    table = lambent.predict(path, saved(tmp_path / "new.csv", new), report=tmp_path / "page.html")
    expected = pd.read_csv(path.with_suffix(".csv"))
    # Features that are only noise magnify the rounding, which differs between processors.
    np.testing.assert_allclose(table[list(expected)], expected, rtol=5e-3, atol=1e-4)
    assert list(read_model(path).facts.settings["geometry"]["sensors_mm"]) == ["1", "2", "3", "4"]
    assert 'class="notice">The model does no better' in (tmp_path / "page.html").read_text("utf-8")


def test_a_model_of_format_1_is_updated_with_all_that_it_held(tmp_path):
    path = Path(shutil.copy(STORED / "model-1.lambent", tmp_path))
    before = read_model(path)
    manifest = write_campaign(tmp_path, ["A", "E"], steps=4)
    pd.read_csv(manifest).assign(runout="no").to_csv(manifest, index=False)
    done = lambent.update(path, manifest)
    after = read_model(path)
    with zipfile.ZipFile(path) as stored:
        number = json.loads(stored.read("model.json"))["format"]
    assert (done.added, done.known, number) == (4, 4, 7)
    np.testing.assert_array_equal(after.x[:16], before.x)
    np.testing.assert_array_equal(after.traces[:16], before.traces)
    pd.testing.assert_frame_equal(after.rows[:16], before.rows)
