"""The install for a rig's computer, which .ci/rig makes."""

import os
import subprocess
from pathlib import Path

import pytest
from scope import write_campaign

PROGRAMS = os.getenv("LAMBENT_RIG")
pytestmark = pytest.mark.skipif(not PROGRAMS, reason="needs the install that .ci/rig makes")


def run(folder, program, *words):
    return subprocess.run(
        [Path(PROGRAMS, program), *words], cwd=folder, capture_output=True, text=True
    )


def test_the_engineers_commands_and_the_estimators_work(tmp_path):
    write_campaign(tmp_path)
    write_campaign(tmp_path, "E", "new.csv")
    flaws = "".join(f"{size},{size + size % 3}\n" for size in range(1, 41))
    (tmp_path / "flaws.csv").write_text(f"size,response\n{flaws}")
    for command in (
        "check manifest.csv --report check.html",
        "watch manifest.csv --out watch.csv --report watch.html",
        "features manifest.csv --out features.parquet",
        "fit manifest.csv --out model",
        "predict model new.csv --out new-life.csv --report life.html",
        "pod flaws.csv --size size --response response --threshold 10 --figure pod.png",
    ):
        done = run(tmp_path, "lambent", *command.split())
        assert done.returncode == 0, done.stderr
    code = "import lambent, numpy as np; x = np.arange(40.0)[:, None]; print(round("
    code += "lambent.AdaptiveMaxEntRegressor().fit(x, 2 * x[:, 0]).predict([[20.5]])[0]))"
    assert run(tmp_path, "python", "-c", code).stdout == "41\n"


@pytest.mark.parametrize(("command", "lacking"), [("run", "tensorflow"), ("ui", "mlflow")])
def test_run_and_ui_say_what_they_lack(tmp_path, command, lacking):
    done = run(tmp_path, "lambent", command)
    assert (done.returncode, lacking in done.stderr, "Traceback" in done.stderr) == (1, True, False)
