"""A search takes over a journal, a release's too, just while its losses still hold."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from released import released_run

from lambent.files import read_json
from lambent.models.lookup import find_model
from lambent.pipeline.scalers import prepare
from lambent.pipeline.search import tune

RELEASES = [
    ("e19c3ab", "paper", "wknn"),
    ("85e9715", "made", "wknn"),
    ("85e9715", "made", "lightgbm"),
]


class Search:
    """The search that a stored run made under the random protocol."""

    def __init__(self, folder, config, commit="85e9715", feature_set="made", model="wknn"):
        run, self.found = released_run(folder, commit), find_model(model, config)
        table = pd.read_parquet(run / "features.parquet")
        (rows,) = read_json(run / "work/splits/random-seed0.json")["folds"]
        x, y = table.iloc[:, 3:-1].to_numpy(), table["y"].to_numpy()
        self.scalers, self.settings = config["scalers"], config["efforts"]["smoke"]["search"][model]
        self.fold = prepare(0, rows, x, y, self.scalers, 0)
        self.journals = run / f"work/{feature_set}/random/seed0/part0/{model}/journals"
        (journal,) = self.journals.iterdir()
        self.stored = [json.loads(line)["seconds"] for line in journal.read_text().splitlines()]

    def seconds(self, code="today", fit=None, settings=None, **options):
        """Each trial's time, which tells one that was replayed from one that was run again."""
        found = replace(
            self.found, model=replace(self.found.model, fit=fit or self.found.model.fit)
        )
        options |= {"seed": 0, "threads": 1, "journals": [self.journals], "code": code}
        tuned = tune(found, self.fold, self.settings | (settings or {}), self.scalers, **options)
        return [trial["seconds"] for trial in tuned["trials"]]


@pytest.mark.parametrize("release", RELEASES, ids=" ".join)
def test_a_releases_journal_resumes(tmp_path, config, release):
    search = Search(tmp_path, config, *release)
    assert search.seconds() == search.seconds("a variable was renamed") == search.stored


def test_an_edit_that_changes_any_one_of_the_losses_starts_afresh(tmp_path, config):
    search = Search(tmp_path, config)
    (journal,) = search.journals.iterdir()
    counts = pd.read_json(journal, lines=True)["parameters"].str["n_neighbors"]
    for changed in (counts.min(), counts.max()):

        def fit(task, changed=changed):
            wrong = task.parameters["n_neighbors"] == changed
            return search.found.model.fit(replace(task, y=task.y + wrong))

        assert not set(search.seconds(f"edit {changed}", fit)) & set(search.stored)
    assert search.seconds("the edit was undone") == search.stored


def test_other_labels_and_a_retuning_start_afresh(tmp_path, config):
    search = Search(tmp_path, config)
    retuned = search.seconds(retuned="now")
    assert not set(retuned) & set(search.stored)
    assert search.seconds("edited", retuned="now") == retuned
    search.fold = replace(search.fold, y=search.fold.y[::-1])
    assert not set(search.seconds()) & set(search.stored)


def test_unchanged_code_resumes_even_if_its_losses_do_not_repeat(tmp_path, config):
    search, calls = Search(tmp_path, config), []

    def fit(task):
        calls.append(1)
        return search.found.model.fit(replace(task, y=task.y + len(calls)))

    assert search.seconds(fit=fit) == search.seconds(fit=fit) != search.stored


def test_a_trial_that_failed_is_tried_again_after_an_edit(tmp_path, config):
    search, calls = Search(tmp_path, config), []

    def fit(task):
        calls.append(1)
        assert len(calls) > 1
        return search.found.model.fit(task)

    broken = search.seconds("broken", fit, retuned="now")
    assert not set(search.seconds("mended", retuned="now")) & set(broken)
