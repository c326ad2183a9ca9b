import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scope import TIME, as_text, trace, write_campaign

import lambent
from lambent.data import traces
from lambent.errors import refusal
from lambent.simulation.array import Plate

pytestmark = pytest.mark.slow


@pytest.fixture
def opened(monkeypatch):
    """The names of the files of signals that are really read."""
    names, real = [], traces.open_file

    def open_file(path, *more):
        names.append(Path(path).name)
        return real(path, *more)

    monkeypatch.setattr(traces, "open_file", open_file)
    return names


def test_a_rerun_reads_only_the_new_files_and_gives_what_a_first_run_would(tmp_path, opened):
    rows = pd.read_csv(write_campaign(tmp_path, "AB"))
    data, out = tmp_path / "growing.csv", tmp_path / "watch.csv"
    for count, new in ((3, ["0.csv", "1.csv", "2.csv"]), (3, []), (4, ["3.csv"])):
        rows[:count].to_csv(data, index=False)
        opened.clear()
        table = lambent.watch(data, out, tmp_path / "cached.html")
        assert opened == new
    pd.testing.assert_frame_equal(table, lambent.watch(data, report=tmp_path / "fresh.html"))
    assert (tmp_path / "cached.html").read_bytes() == (tmp_path / "fresh.html").read_bytes()


def test_references_and_faults_are_restored_at_any_point(tmp_path):
    plate = Plate(4, seed=0)
    rows = plate.baselines([24, 18, 30]) + plate.record(1000, 20, {2: 0.7})
    rows += plate.record(2000, 34, {2: 0.7}, cracking=0.8)
    for count in range(6, len(rows) + 1, 6):
        table = lambent.watch(pd.DataFrame(rows[:count]), tmp_path / "watch.csv")
    pd.testing.assert_frame_equal(table, lambent.watch(pd.DataFrame(rows)))


def test_nasas_files_are_restored_with_their_conditions(simulated, tmp_path):
    files = sorted(
        simulated.glob("Layup2/*/*/*.mat"), key=lambda file: int(file.stem.split("_")[1])
    )
    (folder := tmp_path / "coupon").mkdir()
    for some in (files[:7], files[7:10]):
        for file in some:
            (folder / file.name).symlink_to(file)
        table = lambent.watch(folder, tmp_path / "watch.csv")
    pd.testing.assert_frame_equal(table, lambent.watch(folder))


@pytest.mark.parametrize("change", ["file", "manifest", "config", "cache"])
def test_whatever_has_changed_the_result_is_that_of_the_files(tmp_path, change):
    data, out, config = write_campaign(tmp_path, "A"), tmp_path / "watch.csv", None
    before = lambent.watch(data, out)
    if change == "file":
        file = tmp_path / "traces 65" / "2.csv"
        old = file.stat()
        file.write_text(as_text(np.c_[TIME, trace(0.99)[:, 1:].round(4)]).ljust(old.st_size, "\n"))
        os.utime(file, ns=(old.st_atime_ns, old.st_mtime_ns))
        assert file.stat().st_size == old.st_size
    elif change == "manifest":
        pd.read_csv(data)[1:].to_csv(data, index=False)
    elif change == "config":
        (config := tmp_path / "config.yaml").write_text("signals: {window_us: [75, 140]}")
    else:
        cache = tmp_path / "watch.csv.lambent-cache"
        cache.write_bytes(cache.read_bytes()[:-200])
    table = lambent.watch(data, out, config=config)
    pd.testing.assert_frame_equal(table, lambent.watch(data, config=config))
    assert table.equals(before) == (change == "cache")


def test_no_flipped_bit_changes_a_verdict(tmp_path):
    data, out = write_campaign(tmp_path, "A", steps=3), tmp_path / "watch.csv"
    expected, cache = lambent.watch(data, out), tmp_path / "watch.csv.lambent-cache"
    whole = cache.read_bytes()
    for place in np.geomspace(1, len(whole) - 1, 12).astype(int):
        cache.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        pd.testing.assert_frame_equal(lambent.watch(data, out), expected)
        assert cache.read_bytes() == whole


def test_a_file_that_could_not_be_read_once_is_read_again(tmp_path, monkeypatch):
    data, out, config = (
        write_campaign(tmp_path, "A", steps=3),
        tmp_path / "w.csv",
        tmp_path / "c.yaml",
    )
    config.write_text("unreadable: skip")
    real = traces.open_file

    def failing(path, *more):
        if Path(path).name == "2.csv":
            raise refusal(path, f"cannot be read ({os.strerror(errno.EIO)})")
        return real(path, *more)

    with monkeypatch.context() as patch:
        patch.setattr(traces, "open_file", failing)
        assert lambent.watch(data, out, config=config)["caution"].iloc[-1] == "no usable recording"
    assert lambent.watch(data, out, config=config)["index"].iloc[-1] == pytest.approx(
        0.28, abs=0.01
    )


@pytest.mark.parametrize(("blocks", "complaint"), [(8, "Warning: "), (0, "Error: ")])
def test_a_full_disk_does_not_withhold_the_alarm(tmp_path, blocks, complaint):
    data = write_campaign(tmp_path, "A", steps=3)
    command = [sys.executable, "-m", "lambent", "watch", data, "--out", tmp_path / "watch.csv"]
    done = subprocess.run(
        ["bash", "-c", f'ulimit -f {blocks}; exec "$@"', "-", *command, "--fail-on-alarm"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "A: ALARM at 22,000 cycles" in done.stdout) == (3, True)
    assert f"{complaint}{tmp_path}" in done.stderr and "cannot be written" in done.stderr


def test_a_folder_in_the_caches_place_is_left_alone(tmp_path):
    (folder := tmp_path / "watch.csv.lambent-cache").mkdir()
    (folder / "mine.txt").write_text("mine")
    table = lambent.watch(write_campaign(tmp_path, "A", steps=3), tmp_path / "watch.csv")
    assert (table["verdict"].iloc[-1], (folder / "mine.txt").read_text()) == ("damage", "mine")
