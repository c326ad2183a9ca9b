import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lambent.errors import InputError
from lambent.tuning.bohb import best_trial, search
from lambent.tuning.journal import read_journal
from lambent.tuning.space import Range

SPACE = {"x": Range(0, 1), "n": Range(3, 3, whole=True), "scaler": ("a", "b")}


def bowl(parameters, budget):
    np.random.seed(0)  # noqa: NPY002 (as Keras does)
    return (parameters["x"] - 0.3) ** 2 + (parameters["scaler"] == "a"), {}


def run(journal, objective=bowl, brackets=2):
    trials = search(
        objective, SPACE, budget=27, brackets=brackets, rungs=4, seed=1, journal=journal
    )
    return [replace(trial, seconds=0, started=None, cpu_seconds=None) for trial in trials]


def test_it_halves_as_hyperband_does_and_its_model_finds_the_minimum(tmp_path):
    trials = run(tmp_path / "j", brackets=4)
    assert Counter(trial.budget for trial in trials[:40]) == {1: 27, 3: 9, 9: 3, 27: 1}
    assert len(trials) == 40 + 13 + 8 + 4
    picked, drawn = (
        [trial.loss for trial in trials if trial.model_based_pick == flag] for flag in (True, False)
    )
    assert len(picked) > 10
    assert np.median(picked) < np.median(drawn)
    assert best_trial(trials).parameters == {
        "x": pytest.approx(0.3, abs=0.03),
        "n": 3,
        "scaler": "b",
    }


def test_a_search_cut_off_in_the_middle_of_a_line_resumes_to_the_same_end(tmp_path):
    whole = run(tmp_path / "whole")
    lines = (tmp_path / "whole").read_text().splitlines(keepends=True)
    (tmp_path / "cut").write_text("".join(lines[:20]) + lines[20][:30])
    calls = []
    assert run(tmp_path / "cut", lambda *given: calls.append(given) or bowl(*given)) == whole
    assert len(calls) == len(whole) - 20
    assert len(read_journal(tmp_path / "cut")) == len(whole)


def test_trials_that_raise_or_diverge_are_recorded_and_the_search_goes_on(tmp_path):
    def fragile(parameters, budget):
        if parameters["x"] > 0.8:
            raise FloatingPointError("overflow")
        return (np.nan, {}) if parameters["x"] < 0.15 else bowl(parameters, budget)

    trials = run(tmp_path / "j", fragile)
    (raised,) = {trial.error for trial in trials} - {None, "diverged"}
    assert re.fullmatch(r".*test_bohb.py, line \d+: FloatingPointError: overflow", raised)
    assert "diverged" in {trial.error for trial in trials}
    assert best_trial(trials).loss < 0.05


def test_a_search_in_which_all_fail_stops_with_the_cause_and_is_tried_afresh(tmp_path):
    with pytest.raises(InputError, match=r"All \d+ trials failed.*ZeroDivisionError"):
        run(tmp_path / "j", lambda *_: 1 / 0)
    assert all(trial.error is None for trial in run(tmp_path / "j"))


@pytest.mark.parametrize("number", [1, 2])
def test_a_journal_of_each_format_opens(number):
    trials = read_journal(Path(__file__).parents[1] / "stored" / f"journal-{number}.jsonl")
    assert [(trial.budget, trial.loss, trial.error) for trial in trials] == [
        (10, 0.25, None),
        (10, None, "diverged"),
    ]
