import numpy as np
import pandas as pd
import pytest
from typesetting import compiled

from lambent.evaluation.ranks import ranking
from lambent.reporting.compare import ranked
from lambent.reporting.latex import tabular


def scores(sets, models="abcd"):
    """The models come in the same order on every data set."""
    return pd.DataFrame(
        {f"set {n}": -np.arange(len(models)) / 10 for n in range(sets)}, list(models)
    )


def test_the_tests_give_the_values_of_their_formulas():
    found = ranking(scores(8), independent=True)
    assert found.table["mean_rank"].tolist() == [1, 2, 3, 4]
    assert found.p_value == pytest.approx(2.498e-5, rel=1e-3)  # χ² = 24 on 3 degrees of freedom
    assert found.pairs["p_value"].tolist() == pytest.approx([6 * 2 / 2**8] * 6)
    assert found.pairs["clear"].all()


@pytest.mark.parametrize("models", [2, 3, 11])
def test_a_pairs_test_does_not_depend_on_the_other_models(shared, models):
    table = pd.read_csv(shared / "cases/ranks-pool/scores.csv", index_col=0).head(models)
    pair = ranking(table, independent=True).pairs.set_index(["better", "worse"]).loc["A", "B"]
    assert pair["p_value_alone"] == pytest.approx(0.00195, abs=1e-5)
    assert pair["p_value"] <= models * (models - 1) / 2 * pair["p_value_alone"]


def test_two_models_get_the_sign_test():
    assert ranking(scores(6, "ab"), independent=True).p_value == 2 / 2**6


@pytest.mark.parametrize(
    ("table", "independent"), [(scores(2), True), (scores(6), False), (0 * scores(6), True)]
)
def test_too_few_sets_repeated_data_or_equal_models_are_not_tested(table, independent):
    found = ranking(table, independent)
    assert np.isnan(found.p_value)
    assert found.pairs.empty


def test_a_model_that_a_run_lacks_moves_no_rank():
    table = scores(6)
    table.loc["a", "set 0"] = np.nan
    ranks = ranking(table, independent=True).table.set_index("model")["mean_rank"]
    assert ranks.dropna().to_dict() == {"b": 1, "c": 2, "d": 3}


def test_the_diagram_joins_what_is_not_told_apart_and_the_table_compiles(tmp_path):
    table = scores(9)
    table.loc["b", "set 0"], table.loc["d", "set 1"] = 0.005, -0.15
    table.loc["b", ["set 2", "set 3"]], table.loc["d", ["set 4", "set 5"]] = 0.3, -0.105
    table.loc["d", "set 6"] = -0.11
    table.loc["c", ["set 4", "set 5"]] = -0.5
    study = ranked.Study(ranking(table, independent=True), ["50% & more"], "", [])
    lines = ranked.critical_difference(study).axes[0].lines
    bars = [np.round(line.get_xdata()).tolist() for line in lines if line.get_color() == "black"]
    assert bars == [[1, 2], [3, 4]]
    assert "Overfull" not in compiled([tabular(ranked.printed(study), False)], tmp_path)
