"""A journal resumes only an unfinished search of the same code, settings and rows."""

from dataclasses import replace

import numpy as np
import pytest
from released import released_run

from lambent.models.lookup import find_model
from lambent.pipeline.scalers import prepare
from lambent.pipeline.search import tune
from lambent.schema import Feature
from lambent.tuning.journal import finish_searches, read_journal


class Search:
    """A short search of wknn."""

    def __init__(self, journals, config):
        rng = np.random.default_rng(0)
        rows = {"train": [*range(40)], "validation": [*range(40, 50)], "test": [50]}
        x, self.model = rng.normal(size=(51, 3)), find_model("wknn", config)
        self.fold = prepare(0, rows | {"groups": None}, x, x[:, 0], config["scalers"], 0)
        self.journals, self.scalers = journals, config["scalers"]

    def starts(self, fold=None, settings=None, **changes):
        """Each trial's start, which tells one that was replayed from one that was run again."""
        options = {"seed": 0, "threads": 1, "journals": self.journals, "code": "today"} | changes
        settings = {"brackets": 1, "rungs": 2, "budget": 1} | (settings or {})
        tuned = tune(
            self.model, replace(self.fold, **fold or {}), settings, self.scalers, **options
        )
        return [trial["started"] for trial in tuned["trials"]]


@pytest.fixture
def search(tmp_path, config):
    return Search(tmp_path, config)


def test_a_search_resumes_until_it_is_finished_and_its_journal_then_stays(search):
    first = search.starts()
    assert search.starts() == first
    (journal,) = search.journals.glob("*.jsonl")
    finish_searches(search.journals)
    second = search.starts()
    assert not set(first) & set(second)
    assert search.starts() == second
    assert [trial.started for trial in read_journal(journal)] == first


@pytest.mark.parametrize(
    "change",
    [
        {"code": "edited, though the losses are the same"},
        {"retuned": "now"},
        {"seed": 1},
        {"settings": {"ranges": {"n_neighbors": [1, 40]}}},
        {"features": tuple(map(Feature, "abc"))},
        {"fold": {"groups": np.arange(50) // 5}},
        {"fold": {"y": np.arange(50.0)}},
    ],
    ids=lambda change: str(change)[:20],
)
def test_any_other_input_starts_afresh(search, change):
    assert not set(search.starts()) & set(search.starts(**change))


@pytest.mark.parametrize("commit", ["e19c3ab", "85e9715", "5f28be2"])
def test_a_releases_journal_stays_and_opens_but_never_resumes(tmp_path, config, commit):
    (journal,) = released_run(tmp_path, commit).glob("work/*/random/**/wknn/journals/*.jsonl")
    content, trials = journal.read_bytes(), read_journal(journal)
    assert len(trials) == 4
    assert not set(Search(journal.parent, config).starts()) & {trial.started for trial in trials}
    assert journal.read_bytes() == content
