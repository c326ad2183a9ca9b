"""What an edit, an upgrade or a request reruns, through real Snakemake on a small table."""

import pytest
from checkout import Checkout
from runs import settings, table
from scope import write_campaign

pytestmark = pytest.mark.workflow
OWN = """
from lambent.models.base import Fitted, Model
{}

MODEL = Model(lambda task: Fitted(Estimator().fit(task.x, task.y).predict))
"""
IMPORTS = {
    "top": "from lambent import MaxEntRegressor as Estimator",
    "dotted": "from ..maxent.paper import MaxEntRegressor as Estimator",
}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    own = Checkout(tmp_path_factory.mktemp("reruns") / "checkout")
    for name, line in IMPORTS.items():
        (own.folder / f"src/lambent/models/{name}.py").write_text(OWN.format(line))
    data, models = table(own.folder / "t.csv"), ["lightgbm", "wknn", *IMPORTS]
    own.options = settings(own, ["coupon"], data=data, target="y", models=models)
    own.run("predict", *own.options)
    return own


def journals(checkout, model):
    return {
        path: path.read_text() for path in checkout.folder.glob(f"results/**/{model}/*/*.jsonl")
    }


def fits(checkout):
    """They hold their times, so no two trainings give the same text."""
    return {
        path.parent.name: path.read_text() for path in checkout.folder.glob("results/**/fit*.json")
    }


def test_a_model_follows_an_estimator_however_it_imports_it(checkout):
    with checkout.edited("src/lambent/maxent/equations.py"):
        assert checkout.planned("predict", *checkout.options) == {"Fitting top", "Fitting dotted"}


def test_comments_docstrings_and_layout_rerun_nothing(checkout):
    with (
        checkout.edited("src/lambent/errors.py", new="\n\n\n# A comment.\n"),
        checkout.edited("src/lambent/models/wknn.py", '"""\n', ' In other words."""\n'),
        checkout.edited("workflow/scripts/search.py", "(snakemake, ", "(\n    snakemake,  # it\n"),
    ):
        assert "Nothing to be done" in checkout.run("predict", *checkout.options)


def test_features_that_come_out_the_same_train_nothing_again(checkout):
    before = fits(checkout)
    with checkout.edited("src/lambent/data/table.py"):
        assert "Assembling" in checkout.run("predict", *checkout.options)
    checkout.run("predict", *checkout.options)
    assert len(before) == 4
    assert fits(checkout) == before


def test_an_upgrade_of_a_models_library_tunes_it_afresh(checkout):
    before, others = journals(checkout, "lightgbm"), fits(checkout)["wknn"]
    (newer := checkout.folder / "src/lightgbm-99.0.dist-info").mkdir()
    (newer / "METADATA").write_text("Name: lightgbm\nVersion: 99.0\n")
    planned = checkout.planned("predict", *checkout.options)
    assert planned == {"Tuning lightgbm", "Fitting lightgbm"}
    checkout.run("predict", *checkout.options)
    after = journals(checkout, "lightgbm")
    assert len(after.keys() - before.keys()) == len(before) == 2
    assert fits(checkout)["wknn"] == others


def test_the_longest_search_starts_first(checkout):
    for models in ("[wknn,lightgbm]", "[lightgbm,wknn]"):
        again = [*checkout.options, "--cores", "1", "--config", f"models={models}"]
        said = checkout.run("tune", "--forcerun", "search", *again)
        assert said.rindex("Tuning lightgbm") < said.index("Tuning wknn")


def test_one_model_has_a_target_and_can_be_retuned_in_earnest(checkout):
    before = journals(checkout, "wknn")
    checkout.run("fit_wknn", "--forcerun", "search", *checkout.options)
    assert journals(checkout, "wknn") == before

    again = [*checkout.options, "--config", "retune=wknn"]
    assert checkout.planned("predict", *again) == {"Tuning wknn", "Fitting wknn"}
    assert checkout.planned("predict", *checkout.options) == set()
    assert "lightgbm" not in checkout.run("fit_wknn", *again)
    assert len(journals(checkout, "wknn").keys() - before.keys()) == len(before) == 2
    assert checkout.planned("predict", *checkout.options) == set()
    assert "not among the tuned" in checkout.run(*again[:-1], "retune=top", status=1)


def test_names_that_look_like_numbers_stay_as_they_were_typed(checkout):
    (checkout.folder / "007").mkdir()
    write_campaign(checkout.folder / "007", steps=3)
    checkout.run("features", "-c2", "--config", "data=007", "out=2024_01_05", "target=crack_mm")
    assert (checkout.folder / "2024_01_05/features.parquet").exists()
