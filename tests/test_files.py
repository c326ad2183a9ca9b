import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lambent.errors import InputError
from lambent.files import atomic, write_text


def test_an_interrupted_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    (path := tmp_path / "scores.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as draft:
        draft.write_text("ne")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("scores.csv", "old")]


def test_a_killed_runs_draft_folder_is_cleared_by_the_next(tmp_path):
    (tmp_path / ".recordings.123.draft" / "Layup1").mkdir(parents=True)
    with atomic(tmp_path / "recordings") as draft:
        draft.mkdir()
    assert [file.name for file in tmp_path.iterdir()] == ["recordings"]


def test_a_private_file_is_never_open_to_others(tmp_path):
    (path := tmp_path / "model.lambent").touch(0o600)
    with atomic(path) as draft:
        draft.write_text("new")
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o600)


def test_a_read_only_file_is_refused(tmp_path):
    (path := tmp_path / "model.lambent").write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match=r"model\.lambent: is read-only"):
        write_text(path, "new")
    assert path.read_text() == "old"


def test_a_symbolic_link_stays_one(tmp_path):
    (link := tmp_path / "latest.csv").symlink_to("kept/first.csv")
    for text in ("old", "new"):
        write_text(link, text)
        assert link.is_symlink()
        assert (tmp_path / "kept/first.csv").read_text() == text


def test_a_pipe_gets_the_bytes(tmp_path):
    os.mkfifo(pipe := tmp_path / "out.csv")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(pipe.read_text)
        write_text(pipe, "a,b")
    assert (read.result(), pipe.is_fifo()) == ("a,b", True)


def test_a_killed_saves_draft_goes_at_the_next_save_and_a_running_ones_stays(tmp_path):
    killed = "from lambent.files import *\nwith atomic('m.zip') as d: d.touch(); os._exit(1)"
    subprocess.run([sys.executable, "-c", killed], cwd=tmp_path, check=False)
    assert len(list(tmp_path.iterdir())) == 1
    (running := tmp_path / f".m.{os.getppid()}.draft.zip").touch()
    write_text(tmp_path / "m.zip", "new")
    assert set(tmp_path.iterdir()) == {running, tmp_path / "m.zip"}
