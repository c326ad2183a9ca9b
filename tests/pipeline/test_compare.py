"""What `lambent compare` says of two runs with equal inputs."""

import shutil

import pandas as pd
from released import released_run

import lambent


def test_equal_inputs_with_unequal_predictions_under_any_protocol_are_the_headline(tmp_path):
    run = released_run(tmp_path, "5f28be2")
    again = shutil.copytree(run, tmp_path / "again")
    assert lambent.compare(run, again).sentences[0].endswith("the config is the same.")

    rows = pd.read_parquet(again / "predictions.parquet")
    rows.loc[(rows["model"] == "wknn") & (rows["protocol"] == "random"), "prediction"] += 0.01
    rows.to_parquet(again / "predictions.parquet")
    headline, *others = lambent.compare(run, again).sentences
    assert "same config, code and data, but other predictions for wknn." in headline
    (identical,) = (sentence for sentence in others if "identical" in sentence)
    assert "lightgbm" in identical
    assert "wknn" not in identical
