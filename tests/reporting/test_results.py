"""The verdict and the printed tables, from made-up fits whose errors are known."""

import numpy as np
import pandas as pd
import pytest
from typesetting import compiled

from lambent.commands.measuring import dataset_of
from lambent.data.source import resolve
from lambent.evaluation.fits import fit_times
from lambent.evaluation.registry import TABLES, RunResults
from lambent.reporting.latex import tabular
from lambent.reporting.run.conclusions import conclusions, summary
from lambent.reporting.run.printed.printers import printed_table
from lambent.reporting.run.remarks import remarks

AWKWARD = r"[σ_max] 5% & \input{x} µé ≥ √ m⁻¹"


def results(config, misses, seeds=1, reference="maxent", width=np.nan, **columns):
    """Each model misses every row by its `misses`, times one more with each seed.

    A second word in a model's name is its feature set.
    """
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "coupon": np.repeat(list("ABCDEF"), 10),
            AWKWARD: rng.random(60),
            "y": np.tile(np.arange(10.0), 6),
        }
    )
    dataset = dataset_of(resolve(frame.assign(**columns), "y", config), "y", config)
    y, keys = frame["y"].to_numpy(), {"feature_set": "table", "protocol": "coupon"}
    fits = [
        keys
        | dict(zip(["model", "feature_set"], model.split(), strict=False))
        | {"seed": seed, "fold": 0, "rows": list(range(60)), "training_mean": 4.5}
        | {"prediction": y + miss * (seed + 1), "lower": y - width / 2, "upper": y + width / 2}
        | {"sees": "features"}
        | fit_times(0, (1, 2), (0, 0))
        | ({"tune_s": 50, "tune_cpu_s": 30} if model.startswith(("wknn", "xgboost")) else {})
        for seed in range(seeds)
        for model, miss in misses.items()
    ]
    settings = config | {"target": "y", "reference": reference, "feature_sets": ["table"]}
    ranked = [keys | {"feature": [AWKWARD], "importance": [1.0]}]
    run = RunResults(dataset, fits, ranked, settings)
    tables = {name: compute(run) for name, compute in TABLES.items()}
    return {"config": settings, "simulated": True}, tables


def test_the_verdict_answers_the_papers_claims(config):
    said = " ".join(conclusions(*results(config, {"maxent": 1, "wknn": 2, "xgboost": 0.5})))
    assert "beat tuned kNN? Yes: with the table features it is clearly better than wknn." in said
    assert (
        "match tuned boosting? No: with the table features it is clearly worse than xgboost."
        in said
    )
    assert "save time? Yes: a fold takes it 2 CPU seconds, against 32 for wknn" in said
    assert "It clearly beats the mean of the training labels, and the runner-up, maxent" in said


def test_it_says_that_nothing_beats_the_mean_though_the_mean_did_not_run(config):
    given = results(config, {"ridge": 3, "wknn": 4}, reference="wknn")
    assert conclusions(*given)[1].startswith("It does not clearly beat the mean")
    assert "wknn is clearly worse than ridge." in remarks(*given)


def test_the_verdict_reads_every_feature_set_in_six_lines(config):
    errors = {"maxent": 2, "wknn": 2.5, "xgboost": 1.5, "monitor": 1.9}
    both = {
        f"{name} {feature_set}": miss
        for feature_set in ("paper", "refined")
        for name, miss in errors.items()
    }
    said = conclusions(*results(config, both | {"monitor refined": 1}))
    assert len(said) == 6
    assert (
        "(simulated data), the best for y is monitor with the refined features: R² 0.88" in said[0]
    )
    assert said[2].startswith("lambent fit is monitor with the refined features")
    assert said[2].endswith("R² 0.88.")
    alone = conclusions(*results(config, {"monitor paper": 1}))
    assert alone[2].endswith("lambent fit uses the refined features, which did not run.")


def test_print_makes_the_best_bold_and_stars_its_ties(config):
    uneven = np.repeat([0.2, 0.5, 1.6, 0.4, 1.5, 1.3], 10)
    record, tables = results(config, {"maxent": 1, "ridge": uneven, "wknn": 2})
    assert tables["summary"]["against_best"].tolist() == ["best", "no clear difference", "worse"]
    assert "but not the runner-up, ridge" in conclusions(record, tables)[1]
    printed = tabular(printed_table("scores", tables), simulated=False)
    assert r"Maximum entropy & \textbf{0.879} & 0." in printed
    assert r"Ridge & {*}0.860 & 0." in printed
    assert "{*} Not clearly worse than that" in printed
    assert r"Weighted kNN & 0.515 & 0.52 to 0.52 & 4.00" in printed


@pytest.mark.parametrize(("width", "warned"), [(8.9, False), (9.1, True), (np.inf, True)])
def test_it_warns_of_intervals_wider_than_the_targets_range(config, width, warned):
    said = " ".join(remarks(*results(config, {"maxent": 1}, width=width)))
    assert ("wider than the whole range of y" in said) == warned


def test_the_console_the_verdict_and_the_print_give_one_mean_over_the_seeds(config):
    record, tables = results(config, {"maxent": 0.5, "ridge": 1}, seeds=2)
    # The labels' variance is 8.25, so the two seeds' R² are 1 − 0.25/8.25 and 1 − 1/8.25.
    console = summary(record, tables, {})
    assert "0.924 ± 0.064" in console
    assert "the best for y is maxent with the table features: R² 0.92 " in console
    printed = tabular(printed_table("scores", tables), simulated=False)
    assert r"\textbf{0.924 $\pm$ 0.064} & 0.92 to 0.92 & \textbf{0.625 $\pm$ 0.530}" in printed
    assert r"Ridge & 0.697 $\pm$ 0.257" in printed
    assert len(tables["scores"]) == 4


def test_what_the_data_does_not_say_is_left_empty(config):
    tables = results(config, {"maxent": 1})[1]
    assert tables["scores"]["r2_without_baselines"].isna().all()
    assert tables["paper_comparison"].empty
    assert tables["ply"].empty
    marked = results(config, {"maxent": 1}, baseline=["yes", *["no"] * 9] * 6)[1]
    assert marked["scores"]["r2_without_baselines"][0] == pytest.approx(
        1 - 1 / np.var(range(1, 10))
    )


def test_every_table_compiles_whatever_the_names(config, tmp_path):
    _, tables = results(config, {"maxent": 1e-5, "my_model": 1e4, "wknn": 1}, seeds=3)
    tables["added"] = pd.DataFrame({"worst_model": ["wknn"], "error": [0.25]})
    texts = {name: tabular(printed_table(name, tables), simulated=True) for name in tables}
    assert "Worst model & Error" in texts["added"]
    assert r"{[}$\sigma$\_max] 5\% \& \textbackslash{}input\{x\} µé" in texts["feature_ranking"]
    assert "Overfull" not in compiled(texts.values(), tmp_path)
