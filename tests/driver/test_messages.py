"""What a run says at its start."""

import pytest

from lambent.config import merged
from lambent.driver.messages import opening
from lambent.driver.plan import Plan

ONE_FOLD = {"efforts": {"full": {"protocols": ["random"], "seeds": 1}}, "feature_sets": ["paper"]}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "51 folds. At NASA's size expect roughly 35 CPU hours"),
        (ONE_FOLD, "1 fold. At NASA's size expect roughly 23 CPU minutes"),
        (ONE_FOLD | {"models": ["xgboost"]}, "roughly 5 CPU minutes"),
    ],
)
def test_full_effort_states_the_cost_of_what_was_asked_for(config, settings, expected):
    assert expected in opening(Plan(merged(config, {"data": "nasa", "effort": "full"} | settings)))


def test_a_short_run_states_no_cost(config):
    assert "CPU" not in opening(Plan(config))
