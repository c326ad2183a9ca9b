"""What `envs/with.py` says first on a machine that is not Linux."""

import platform
import runpy
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "envs" / "with.py"


@pytest.mark.parametrize(
    ("system", "machine", "words"),
    [("Windows", "AMD64", "WSL"), ("Darwin", "x86_64", "Intel"), ("Darwin", "arm64", "libomp")],
)
def test_another_system_is_told_what_it_needs(
    tmp_path, monkeypatch, capsys, system, machine, words
):
    set_up = runpy.run_path(SCRIPT)["set_up"]
    set_up.__globals__.update(VENV=tmp_path, find_uv=sys.exit)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    with pytest.raises(SystemExit) as stopped:
        set_up()
    assert words in f"{stopped.value}{capsys.readouterr().out}"
