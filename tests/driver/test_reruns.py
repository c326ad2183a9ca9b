"""What an edit, an upgrade or a request reruns, through real Snakemake on a small table."""

import re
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


def test_an_edit_that_only_some_trials_notice_gives_the_score_of_a_fresh_folder(checkout):
    def score(*words):
        printed = checkout.run("fit_wknn", *checkout.options, *words)
        return re.search(r"R² of wknn for y\n.*: (\S+)", printed)[1]

    before, old, kept = fits(checkout), score(), journals(checkout, "wknn")
    weights = '"distance" if neighbours < 4 else lambda distances: distances**-9'
    with checkout.edited("src/lambent/models/wknn.py", '"distance"', weights):
        assert score() == score("--config", "out=fresh") != old
    assert {name for name, text in fits(checkout).items() if text != before[name]} == {"wknn"}
    assert score() == old
    assert kept.items() < journals(checkout, "wknn").items()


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
    checkout.run("predict", *checkout.options)
    searched = trials(checkout, "wknn")
    checkout.run("fit_wknn", "--forcerun", "search", *checkout.options)
    assert trials(checkout, "wknn") != searched
    before = journals(checkout, "wknn")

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


def test_the_papers_set_does_not_depend_on_the_refined_features(checkout):
    manifest = write_campaign(checkout.folder / "waves", ["A", "B", "C"], steps=6)
    words = ["predict", *checkout.options, "--config", f"data={manifest}", "target=crack_mm"]
    checkout.run(*words, "models=[wknn]")
    for module in (
        "signals/refined",
        "simulation/physics",
        "data/public/epfl",
        "models/regressor",
    ):
        with checkout.edited(f"src/lambent/{module}.py"):
            assert checkout.planned(*words, "models=[wknn]") == set()
    with checkout.edited("src/lambent/features/paper.py"):
        assert "Tuning wknn" in checkout.planned(*words, "models=[wknn]")
