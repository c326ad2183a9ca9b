import numpy as np
import pytest
from hpbandster.optimizers.config_generators.bohb import BOHB

from lambent.tuning import bohb
from lambent.tuning.space import Range

NUMBERS = {
    "whole": Range(5, 50, whole=True),
    "log": Range(0, 10, log=True),
    "both": Range(1, 80, whole=True, log=True),
    "plain": Range(0, 10),
}
SPACES = {
    "numbers": NUMBERS,
    "mixed": NUMBERS | {"scaler": tuple("abcd")},
    "one of each": {"plain": Range(0, 1), "scaler": tuple("ab")},
    "a choice alone": {"scaler": tuple("abcd")},
}


def loss(parameters, budget):
    numbers = [value for value in parameters.values() if not isinstance(value, str)]
    return np.sin(numbers).sum() / budget + (parameters.get("scaler") != "b"), {}


@pytest.mark.parametrize("name", SPACES)
def test_the_proposals_are_hpbandsters_own_to_the_last_bit(name, tmp_path, monkeypatch):
    def proposals(journal):
        plan = {"budget": 9, "brackets": 7, "rungs": 3, "seed": len(name)}
        trials = bohb.search(loss, SPACES[name], journal=tmp_path / journal, **plan)
        return [(trial.parameters, trial.model_based_pick) for trial in trials]

    ours = proposals("ours")
    monkeypatch.setattr(bohb, "BatchedBOHB", BOHB)
    assert ours == proposals("theirs")
    assert sum(picked for _, picked in ours) >= 4
