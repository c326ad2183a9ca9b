"""A column of the data as a protocol."""

import numpy as np
import pandas as pd
import pytest
from scope import write_campaign

from lambent.commands.measuring import dataset_of
from lambent.data.held_out import with_held_out
from lambent.data.source import resolve
from lambent.errors import InputError
from lambent.evaluation.protocols import Settings, values_of
from lambent.models.by_coupon import CouponModel
from lambent.models.replaying import replayed
from lambent.pipeline.coupon_fit import fit_and_follow
from lambent.pipeline.split import split


def campaign(config, tmp_path, values, kind="csv"):
    frame = pd.DataFrame({"coupon": np.repeat(list("ABCDEFGH"), 6), "cycles": [*range(6)] * 8})
    frame = frame.assign(x=np.arange(48.0), y=frame["cycles"], **{"Test Rig": values})
    getattr(frame, f"to_{kind}")(path := tmp_path / f"table.{kind}", index=False)
    source = resolve(path, "y", config)
    return with_held_out(dataset_of(source, "y", config), source, ["test_rig"])


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("names", [[1, 2], ["old", "new"], [0.5, 1.0, 1.5, 2.0]])
def test_each_value_is_tested_once_and_never_seen_before(config, tmp_path, names, kind):
    dataset = campaign(config, tmp_path, np.repeat(names, 48 // len(names)), kind)
    assert list(map(str, dataset.features["table"])) == ["x"]
    values, tested = values_of(dataset.rows, "test_rig"), []
    for fold in split(dataset.rows, "test_rig", Settings(), 0)["folds"]:
        tested += set(values[fold["test"]])
        assert tested[-1] not in set(values[fold["train"] + fold["validation"]])
        parts = [set(dataset.rows["coupon"][fold[key]]) for key in ("train", "validation", "test")]
        assert all(parts)
        assert sum(map(len, parts)) == 8
    assert sorted(tested) == sorted(str(name).removesuffix(".0") for name in names)


def test_rows_without_a_value_take_no_part(config, tmp_path):
    rows = campaign(config, tmp_path, np.repeat(["a", "b", "", ""], 12)).rows
    for fold in split(rows, "test_rig", Settings(), 0)["folds"]:
        assert sorted(fold["train"] + fold["validation"] + fold["test"]) == list(range(24))


def test_a_manifests_own_column_reaches_its_recordings(config, tmp_path):
    manifest = write_campaign(tmp_path)
    listed = pd.read_csv(manifest)
    listed.assign(site="at " + listed["coupon"])[::-1].to_csv(manifest, index=False)
    source = resolve(manifest, "D", config)
    rows = with_held_out(dataset_of(source, "D", config), source, ["site"]).rows
    assert values_of(rows, "site").tolist() == ("at " + rows["coupon"]).tolist()


def test_a_plugin_sees_neither_a_held_out_row_nor_a_later_one(config, tmp_path):
    dataset = campaign(config, tmp_path, np.tile([1, 1, 1, 2, 2, 2], 8))
    fold = split(dataset.rows, "test_rig", Settings(), 0)["folds"][0]

    def fit(rows, features, is_damage):
        assert not set(rows.index) & set(fold["test"])

        def estimate(rows, features, coverage):
            assert not {"target", "life"} & set(rows)
            return rows.assign(prediction=features["x"].max())

        return estimate

    given = (dataset.rows, dataset.features["table"], fold, False, 0.9, {})
    assert (
        fit_and_follow(replayed("mine", CouponModel(fit)), *given)[0]["prediction"] == fold["test"]
    )
    wrong = CouponModel(lambda *_: lambda rows, *_: rows["cycles"])
    with pytest.raises(InputError, match="mine must be a data frame with a column prediction"):
        fit_and_follow(replayed("mine", wrong), *given)
