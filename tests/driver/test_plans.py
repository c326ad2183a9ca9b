"""What a config asks of the comparison is refused at once if it cannot be done."""

import pytest
import yaml

from lambent.config import merged
from lambent.driver.plan import Plan
from lambent.driver.record import RepeatBundle
from lambent.errors import InputError
from lambent.models.base import load_model
from lambent.models.catalogue import CARDS

SEARCH = {"brackets": 1, "rungs": 1, "budget": 1}
LAB = """
from lambent import AdaptiveMaxEntRegressor, Model, Range
from lab_tools import more

tuned = Model(print, lambda rows, columns: {"a": Range(0, 1)})
robust = Model(print, scaler="robust")
adaptive = AdaptiveMaxEntRegressor()
peak = lambda recording, baseline: {}
"""


@pytest.fixture
def planned(config, tmp_path):
    (tmp_path / "lab.py").write_text(LAB)
    (tmp_path / "lab_tools.py").write_text("more = 1")
    (tmp_path / "bad.py").write_text("import numpy\n\nnumpy.nothing\n")
    (tmp_path / "t.csv").write_text("a,D\n1,2\n")

    def plan(**keys):
        if "data" in keys:
            keys["data"] = str(tmp_path / keys["data"])
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(keys))
        return Plan(merged(config, keys), [tmp_path / "mine.yaml"])

    return plan


def with_model(plugin, **keys):
    return {"models": ["custom"], "plugins": {"custom": plugin}} | keys


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": ["forest"]}, "no model 'forest'"),
        ({"feature_sets": ["wavelet"]}, "no feature set 'wavelet'"),
        ({"models": ["ridge"], "reference": "wknn"}, "'wknn' is not among the models"),
        (
            {"reference": "line", "efforts": {"quick": {"protocols": ["random"]}}},
            "line gets no scores",
        ),
        ({"learning_curve": [4, 12]}, "12 training coupons leave none"),
        ({"plugins": {"ridge": "lab.py:tuned"}}, "one of Lambent's own"),
        ({"scalers": ["standard", "robust"]}, "'robust' is not one of standard"),
        ({"efforts": {"quick": {"search": {"wknn": {"fixed": {"scaler": "x"}}}}}}, "scaler 'x'"),
        (with_model("lab.py:robust"), "wants the scaler 'robust'"),
        ({"efforts": {"quick": {"search": {"ridge": SEARCH}}}}, "ridge has nothing to tune"),
        ({"efforts": {"quick": {"search": {"line": SEARCH}}}}, "line has nothing to tune"),
        ({"plugin_data": {"custom": ["t.csv"]}}, "'custom' is not among the plugins"),
        (with_model("lab.py:adaptive", plugin_data={"custom": ["no.npy"]}), "no.npy: does not"),
        (with_model("lab.py:tuned"), "needs a search, such as"),
        (with_model("lab.py:peak"), "a function. It must be a lambent.Model"),
        (with_model("bad.py:x"), r"bad.py, line 3: AttributeError"),
        (with_model("sklearn.svm:SVC"), "is a classifier"),
        (with_model("sklearn.pipeline:Pipeline"), "needs arguments"),
        (
            with_model(
                "sklearn.svm:SVR",
                efforts={
                    "quick": {
                        "search": {
                            "custom": {"brackets": 1, "rungs": 1, "budget": 1, "fixed": {"c": 1}}
                        }
                    }
                },
            ),
            "has no setting 'c'",
        ),
        (
            {"data": "t.csv", "feature_sets": ["custom"], "plugins": {"custom": "lab.py:peak"}},
            "is a ready feature table",
        ),
    ],
)
def test_a_key_that_cannot_apply_is_refused(planned, keys, message):
    with pytest.raises(InputError, match=message):
        planned(**keys)


@pytest.mark.parametrize(
    ("models", "reference"),
    [
        (["ridge", "maxent_adaptive"], "maxent_adaptive"),
        (["line", "mean", "wknn", "ridge"], "wknn"),
    ],
)
def test_the_default_reference_may_be_left_out(planned, models, reference):
    assert planned(models=models).reference == reference


def test_a_ready_table_goes_by_its_name_and_idle_keys_warn(planned):
    plan = planned(data="t.csv", corrections=[{"file": "x"}], plugins={"spare": "lab.py:peak"})
    assert plan.feature_sets == ["t"]
    assert [warning.split()[0:3] for warning in plan.warnings] == [
        ["The", "plugin", "spare"],
        ["corrections", "has", "no"],
    ]


def test_a_plugin_depends_on_its_neighbours_and_on_what_it_takes_from_lambent(planned, tmp_path):
    plan = planned(**with_model("lab.py:adaptive"))
    before = plan.code.running("fit", "custom")
    assert {"plugin custom", "lambent/maxent/guide.py"} <= set(plan.code.by_file(["custom"]))
    (tmp_path / "lab_tools.py").write_text("more = 2")
    assert plan.code.running("fit", "custom") != before


def test_a_plugin_depends_on_its_data_which_a_run_copies_beside_it(planned, tmp_path):
    (tmp_path / "tables").mkdir()
    keys, digests = with_model("lab.py:adaptive", plugin_data={"custom": ["tables"]}), set()
    for name, text in (("a", "1"), ("a", "2"), ("b", "2")):
        (tmp_path / "tables" / name).write_text(text)
        digests.add(planned(**keys).code.running("search", "custom"))
    assert len(digests) == 3
    bundle = RepeatBundle(planned(**keys))
    assert bundle.config["plugin_data"] == {"custom": ["plugins/custom/tables"]}
    assert bundle.data["plugins/custom/tables/b"] == tmp_path / "tables/b"


@pytest.mark.parametrize("name", CARDS)
def test_a_card_says_truly_whether_its_model_is_tuned(name):
    assert CARDS[name].is_tuned == bool(getattr(load_model(name), "space", None))


def test_the_full_effort_keeps_a_job_for_each_fold(planned):
    full, quick = (planned(effort=effort).benchmarks()["search"] for effort in ("full", "quick"))
    # Five models, two sets, three seeds and 17 folds. Each job has two files.
    assert (len(full), len(quick)) == (2 * 5 * 2 * 3 * 17, 2 * 5)
