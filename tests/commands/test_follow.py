"""A checkpoint whose files land one by one, and a test that goes on for long."""

import json
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scope import as_text, trace

import lambent
from lambent.commands import api, following
from lambent.data import traces
from lambent.detection import followed
from lambent.errors import InputError

pytestmark = pytest.mark.slow
CONFIG = {"files": {"pattern": "{cycles}_{actuator}-{sensor}.csv"}}
PATHS = [f"{actuator}-{sensor}" for actuator in (1, 2, 3) for sensor in (7, 8, 9)]


def land(folder, cycles, paths=PATHS, size=1.0, delay_s=0.0):
    folder.mkdir(exist_ok=True)
    for path in paths:
        text = as_text(trace(size, delay_s, seed=10 * cycles + PATHS.index(path)))
        (folder / f"{cycles}_{path}.csv").write_text(text)


@pytest.mark.parametrize("written", [0, 30, 5000, 12_000])
@pytest.mark.parametrize(("size", "verdict"), [(1.0, "undecided"), (0.6, "damage")])
def test_a_half_written_file_hides_nothing_in_the_intact_ones(tmp_path, written, size, verdict):
    land(rig := tmp_path / "rig", 0)
    land(rig, 10, size=size, delay_s=3e-6 * (size < 1))
    (file := rig / "10_1-7.csv").write_text(file.read_text()[:written])
    last = lambent.watch(rig, config=CONFIG).iloc[-1]
    assert (last["verdict"], last["unheard"], last["transducers"]) == (verdict, "1-7", "")
    land(rig, 20)
    with pytest.raises(InputError, match="unreadable: skip"):
        lambent.watch(rig, config=CONFIG)
    assert lambent.watch(rig, config=CONFIG | {"unreadable": "skip"})["verdict"][1] == verdict


def test_as_files_land_only_the_last_checkpoint_is_read_and_no_transducer_is_blamed(
    tmp_path, monkeypatch
):
    rig, out, opened, real = tmp_path / "rig", tmp_path / "watch.csv", [], traces.open_file
    land(rig, 0)
    land(rig, 5)
    lambent.watch(rig, out, config=CONFIG)
    monkeypatch.setattr(
        traces, "open_file", lambda path, *more: opened.append(path.name) or real(path, *more)
    )
    seen = []
    for count in (3, 6, 9):
        land(rig, 10, PATHS[count - 3 : count])
        last = (table := lambent.watch(rig, out, config=CONFIG)).iloc[-1]
        seen.append((last["verdict"], last["transducers"], last["findings"].count("transducer")))
    assert seen == [("undecided", "", 0), ("undecided", "", 0), ("clear", "", 0)]
    assert {name.partition("_")[0] for name in opened} == {"10"}
    pd.testing.assert_frame_equal(table, lambent.watch(rig, config=CONFIG))


def test_a_long_test_gives_the_same_table_and_page_however_it_was_cut_up(tmp_path, monkeypatch):
    monkeypatch.setattr(followed, "MOST_JUDGEMENTS", 8)
    monkeypatch.setattr(followed, "TRACE_BYTES", 4000)
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"coupon": "A", "cycles": step // 2, "repeat": step, "interval_s": 2.5e-7, "event": ""}
        | dict(zip(["excitation", "signal"], trace(1 - step / 150, seed=step).T[1:], strict=True))
        for step in range(90)
    )
    out, page = tmp_path / "watch.csv", tmp_path / "cached.html"
    for count in [*np.sort(rng.choice(np.arange(1, 90), 25, replace=False)), 90]:
        lambent.watch(rows[:count], out)
        if count % 4 == 0:
            rows.loc[count - 1, "event"] = "accepted"
        table = lambent.watch(rows[:count], out, page)
    pd.testing.assert_frame_equal(table, lambent.watch(rows, report=tmp_path / "fresh.html"))
    assert page.read_bytes() == (tmp_path / "fresh.html").read_bytes()
    assert "of the 90 recordings" in page.read_text("utf-8")


def test_follow_waits_is_interrupted_and_takes_up_where_it_was(tmp_path):
    (rig := tmp_path / "rig").mkdir()
    (tmp_path / "c.yaml").write_text(json.dumps(CONFIG))
    words = [
        "watch",
        "rig",
        "--config",
        "c.yaml",
        "--out",
        "rig/watch.csv",
        "--follow",
        "--fail-on-alarm",
    ]

    def start():
        command = [sys.executable, "-m", "lambent", *words]
        return subprocess.Popen(
            command, cwd=tmp_path, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )  # fmt: skip

    with start() as watch:
        assert watch.stdout.readline().startswith("Waiting: rig: none of its files")
        land(rig, 0)
        land(rig, 5)
        assert any("Clear at 5 cycles" in line for line in watch.stdout)
        watch.send_signal(signal.SIGINT)
        assert "Traceback" not in watch.stdout.read() and watch.wait() == 130
    land(rig, 10, size=0.6, delay_s=3e-6)
    with start() as watch:
        assert "ALARM at 10 cycles" in watch.stdout.read() and watch.wait() == 3
    assert pd.read_csv(rig / "watch.csv")["verdict"].tolist() == ["clear", "clear", "damage"]


def test_a_manifest_that_stays_bad_ends_the_watch(tmp_path, monkeypatch):
    monkeypatch.setattr(following, "PATIENCE_S", 0.3)
    land(tmp_path, 0, PATHS[:1])
    (manifest := tmp_path / "m.csv").write_text("coupon,cycles,file\nA,0,0_1-7.csv\n")
    results = api.follow(manifest, None, None, None, None)
    assert next(results).table["verdict"].tolist() == ["clear"]
    manifest.write_text("coupon,cycles,file\nA,0,0_1-7.csv\nA,many,0_1-7.csv\n")
    with pytest.raises(InputError, match="line 3"):
        assert all(isinstance(result, InputError) for result in results)
