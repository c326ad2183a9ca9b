import hashlib
import json

import numpy as np
import pytest
from lambent.pipeline.code import Code
from lambent.pipeline.prepare import prepare

from lambent.models.lookup import find_model
from lambent.pipeline.search import tune

# The digests in the names of the journals that commit e19c3ab wrote.
RELEASED = {
    "lightgbm": "0dda0b834318d7bd",
    "xgboost": "66e0ce988c7087d2",
    "nn_15": "d299499f768692c6",
    "nn_n": "fd7b988d9bce6fcb",
    "wknn": "084f913eca15e100",
}


@pytest.mark.parametrize("model", RELEASED)
def test_an_unedited_model_is_known_by_its_released_digest(model):
    assert Code({}).trials(model)["released"] == RELEASED[model]


def test_a_search_resumes_the_journal_that_the_release_left(tmp_path, config):
    x = np.random.default_rng(0).normal(size=(60, 3))
    rows = {"train": [*range(40)], "validation": [*range(40, 50)], "test": [*range(50, 60)]}
    fold = prepare(0, rows | {"groups": None}, x, x[:, 0], ["standard"], 0)
    settings = {"brackets": 1, "rungs": 2, "budget": 1}

    def trials(**codes):
        shared = {"seed": 0, "threads": 1, "journals": tmp_path}
        return tune(find_model("wknn", config), fold, settings, ["standard"], **shared, **codes)[
            "trials"
        ]

    then = trials(code=RELEASED["wknn"])
    key = json.dumps([fold.search_digest(), settings, ["standard"], 0, RELEASED["wknn"]])
    assert (tmp_path / f"fold0-{hashlib.sha256(key.encode()).hexdigest()[:12]}.jsonl").exists()
    assert trials(code="today's", released=(tmp_path, RELEASED["wknn"])) == then  # times and all
    assert trials(code="edited") != then
