"""The learning curve's folds, and the pairing of two runs."""

import shutil

import numpy as np
import pandas as pd
import pytest
from released import released_run

import lambent
from lambent.cli.main import main
from lambent.errors import InputError
from lambent.evaluation.paired import paired_table
from lambent.evaluation.protocols import Settings, make_folds
from lambent.files import read_json, write_json

ROWS = pd.DataFrame(
    [
        (f"C{coupon}", cycles, "", f"{coupon}-{cycles}.csv")
        for coupon in range(12)
        for cycles in range(10)
    ],
    columns=["coupon", "cycles", "layup", "file"],
)


def test_every_size_has_the_same_test_coupons_and_adds_to_the_one_before():
    curve = {
        size: make_folds(ROWS, "", Settings(coupon_folds=4, curve_size=size, curve_end=8), 0)
        for size in (1, 2, 8)
    }
    assert sorted(np.concatenate([fold.test for fold in curve[1]])) == list(ROWS.index)
    for folds in zip(*curve.values(), strict=True):
        known = [set(ROWS["coupon"][np.r_[fold.train, fold.validation]]) for fold in folds]
        assert list(map(len, known)) == [1, 2, 8]
        assert known[0] < known[1] < known[2]
        assert known[2].isdisjoint(ROWS["coupon"][folds[0].test])
        for fold in folds:
            np.testing.assert_array_equal(fold.test, folds[0].test)
            assert set(fold.groups[fold.train]).isdisjoint(fold.groups[fold.validation])


def test_a_curve_that_leaves_no_test_coupon_is_refused():
    with pytest.raises(InputError, match="12 training coupons leave none"):
        make_folds(ROWS, "", Settings(curve_size=2, curve_end=12), 0)


def predictions(miss, rows=ROWS, **keys):
    table = rows.assign(
        target=rows["cycles"] / 9, feature_set="paper", seed=0, protocol="coupon", model="m"
    )
    return table.assign(prediction=table["target"] + miss, **keys)


def test_two_runs_are_paired_on_the_rows_that_both_scored_with_one_label():
    a = predictions(np.where(ROWS["cycles"] < 5, 0.3, 9))
    b = predictions(0.1, ROWS[ROWS["cycles"] < 6]).sample(frac=1, random_state=0)
    b.loc[b["cycles"] == 5, "target"] = -1
    (row,) = paired_table(a, b).to_dict("records")
    assert (row["rows"], row["rows_a"], row["rows_b"], row["verdict"]) == (60, 120, 72, "better")
    assert [row[name] for name in ("mse_a", "mse_b", "mse_difference")] == pytest.approx(
        [0.09, 0.01, -0.08]
    )


def test_other_seeds_and_another_feature_set_can_be_paired():
    b = pd.concat(
        predictions(miss, seed=seed, feature_set="own") for seed, miss in ((1, 0.2), (2, 0.4))
    )
    (row,) = paired_table(predictions(0.1), b).to_dict("records")
    assert (row["against"], row["mse_b"], row["verdict"]) == ("paper", pytest.approx(0.1), "worse")


def test_compare_reads_the_releases_runs_and_says_what_differs(tmp_path, capsys):
    a = released_run(tmp_path)
    b = shutil.copytree(a, tmp_path / "<b>")
    record, rows = read_json(b / "run.json"), pd.read_parquet(b / "predictions.parquet")
    record["config"]["coverage"], record["versions"]["numpy"], record["inputs"]["row 3"] = (
        0.8,
        "9",
        "x",
    )
    write_json(b / "run.json", record)
    rows.loc[rows["model"] == "ridge", "prediction"] = rows["target"]
    rows.to_parquet(b / "predictions.parquet")
    found = lambent.compare(a, b)
    assert found.differences[["where", "what", "b"]].to_numpy().tolist() == [
        ["config", "coverage", "0.8"],
        ["code", "numpy", "9"],
        ["code", "which files are known", "not recorded"],
        ["data", "the recordings' content", "row 3"],
    ]
    paired = found.paired.set_index(["protocol", "model"])
    assert paired["verdict"]["coupon"].to_dict() == {"wknn": "identical", "ridge": "better"}
    scores = pd.read_csv(a / "tables/scores.csv").set_index(["protocol", "model"])
    np.testing.assert_allclose(paired["r2_a"], scores["r2"][paired.index])

    assert main(["compare", str(a), str(b), "--out", str(tmp_path / "out")]) == 0
    assert "<b> is clearly better for ridge" in capsys.readouterr().out
    assert "<b>" not in (tmp_path / "out/compare.html").read_text()
    assert main(["compare", str(a), str(tmp_path)]) == 1
    assert "is not the folder of a finished run" in capsys.readouterr().err
