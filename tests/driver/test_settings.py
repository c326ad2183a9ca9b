"""What is typed on the command line reaches the workflow unchanged."""

from argparse import Namespace

import pytest
from snakemake.cli import parse_config

from lambent.cli.arguments import parser
from lambent.cli.workflow import snakemake_command
from lambent.config import checked, merged
from lambent.errors import InputError


def command(*words):
    return snakemake_command(parser().parse_args(["run", *words], Namespace(snakemake=[])))


@pytest.mark.parametrize(
    "name", ["run #2/m.csv", "2024_01", "007", "Load: kN", "[a]", "true", "l'été", 'a "b"', "a\\b"]
)
def test_a_name_stays_text(name):
    words = command(name, "--target", name)
    pairs = words[words.index("--config") + 1 :][:2]
    assert parse_config(pairs) == {"data": name, "target": name}


@pytest.mark.parametrize("name", ["a$(b).csv", "l'été.csv", "a`b`.csv"])
def test_a_name_that_slurms_shell_would_read_is_refused(name):
    with pytest.raises(InputError, match="cannot pass to Slurm"):
        command(name, "--slurm")


def test_a_models_fixed_settings_keep_their_types(config):
    fixed = "{learning_rate: 0.2, max_bin: 8, boosting: dart, extra_trees: true}"
    given = parse_config([f"efforts={{full: {{search: {{lightgbm: {{fixed: {fixed}}}}}}}}}"])
    search = checked(merged(config, given))["efforts"]["full"]["search"]["lightgbm"]
    expected = {"learning_rate": 0.2, "max_bin": 8, "boosting": "dart", "extra_trees": True}
    assert search["fixed"] == expected
