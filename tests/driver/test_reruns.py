"""What an edit, an upgrade or a request reruns, through real Snakemake on a small table."""

import shutil

import pytest
from checkout import Checkout
from scope import write_campaign
from small_runs import settings, table

from lambent.files import read_json

pytestmark = pytest.mark.slow
MODEL_FILE = """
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
    checkout = Checkout(tmp_path_factory.mktemp("reruns") / "checkout")
    for name, line in IMPORTS.items():
        (checkout.folder / f"src/lambent/models/{name}.py").write_text(MODEL_FILE.format(line))
    data, models = table(checkout.folder / "t.csv"), ["lightgbm", "wknn", *IMPORTS]
    checkout.options = settings(checkout, ["coupon"], data=data, target="y", models=models)
    checkout.run("predict", *checkout.options)
    return checkout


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
        checkout.edited("workflow/scripts/search.py", "run(snakemake)", "run(snakemake)  # it"),
    ):
        assert "Nothing to be done" in checkout.run("predict", *checkout.options)


def trials(checkout, model):
    """They hold their times, so no two searches give the same."""
    (tuned,) = checkout.folder.glob(f"results/**/{model}/tuned.json")
    return [fold["trials"] for fold in read_json(tuned).values()]


def test_an_edit_that_changes_no_loss_keeps_the_search_and_refits_no_other_model(checkout):
    before, searched = fits(checkout), trials(checkout, "wknn")
    with checkout.edited(
        "src/lambent/models/wknn.py",
        "rows = budgeted_rows(task)",
        "rows = renamed = budgeted_rows(task)",
    ):
        checkout.run("predict", *checkout.options)
        assert {name for name, text in fits(checkout).items() if text != before[name]} == {"wknn"}
        assert trials(checkout, "wknn") == searched
    with checkout.edited("src/lambent/models/wknn.py", '"distance"', '"uniform"'):
        checkout.run("predict", *checkout.options)
        assert trials(checkout, "wknn") != searched
    checkout.run("predict", *checkout.options)
    assert trials(checkout, "wknn") == searched


def test_a_forced_fit_really_runs(checkout):
    before = fits(checkout)
    checkout.run("fit_top", "--forcerun", "fit", *checkout.options)
    assert {name for name, text in fits(checkout).items() if text != before[name]} == {"top"}


def test_an_upgrade_of_a_models_library_reruns_that_model(checkout):
    (newer := checkout.folder / "src/lightgbm-99.0.dist-info").mkdir()
    (newer / "METADATA").write_text("Name: lightgbm\nVersion: 99.0\n")
    planned = checkout.planned("predict", *checkout.options)
    assert planned == {"Tuning lightgbm", "Fitting lightgbm"}
    shutil.rmtree(newer)


def test_the_longest_search_starts_first(checkout):
    for models in ("[wknn,lightgbm]", "[lightgbm,wknn]"):
        again = [*checkout.options, "--cores", "1", "--config", f"models={models}"]
        printed = checkout.run("tune", "--forcerun", "search", *again)
        assert printed.rindex("Tuning lightgbm") < printed.index("Tuning wknn")


def test_one_model_has_a_target_and_can_be_retuned_in_earnest(checkout):
    before = journals(checkout, "wknn")
    checkout.run("fit_wknn", "--forcerun", "search", *checkout.options)
    assert journals(checkout, "wknn") == before

    again = [*checkout.options, "--config", "retune=wknn"]
    assert checkout.planned("predict", *again) == {"Tuning wknn", "Fitting wknn"}
    assert checkout.planned("predict", *checkout.options) == set()
    assert "lightgbm" not in checkout.run("fit_wknn", *again)
    assert len(journals(checkout, "wknn").keys() - before.keys()) == 2
    assert checkout.planned("predict", *checkout.options) == set()
    assert "not among the tuned" in checkout.run(*again[:-1], "retune=top", status=1)


def test_names_that_look_like_numbers_stay_as_they_were_typed(checkout):
    (checkout.folder / "007").mkdir()
    write_campaign(checkout.folder / "007", ["A", "B"], steps=6)
    checkout.run("features", "-c2", "--config", "data=007", "out=2024_01_05", "target=crack_mm")
    assert (checkout.folder / "2024_01_05/features.parquet").exists()
