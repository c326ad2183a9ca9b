"""What `watch` says when a path, a temperature or a whole recording is missing."""

import numpy as np
import pandas as pd
import pytest
from scope import as_text, trace, write_campaign

import lambent
from lambent.cli.main import main
from lambent.monitor.verdicts import verdict
from lambent.simulation.array import Plate

SPAN_C = [24, 18, 30, 20.4, 27.6, 22.8]


def watched(rows):
    table = lambent.watch(pd.DataFrame(rows))
    return table, " ".join(verdict(table, table.attrs) + table.attrs["warnings"])


def without(rows, path):
    return [row for row in rows if (row["actuator"], row["sensor"]) != path]


def test_a_path_that_the_baseline_does_not_hear_is_named_on_every_verdict():
    plate = Plate(4, seed=0)
    table, said = watched(plate.record(0, 24, damage={(1, 3): 0}) + plate.record(1000, 24))
    assert table["unheard"].tolist() == ["1-3", "1-3"]
    assert "There is no reading on 1-3" in said
    _, said = watched(without(plate.record(0, 24), (1, 3)) + plate.record(1000, 24))
    assert "so nothing is measured there" in said


def test_an_alarm_stands_while_its_path_is_not_heard():
    plate = Plate(4, seed=0)
    rows = plate.baselines(SPAN_C) + plate.record(1000, 24, damage={(1, 3): 0.7})
    rows += without(plate.record(2000, 24), (1, 3)) + plate.record(3000, 24, couplings={3: 0})
    rows += plate.record(4000, 24) + without(plate.record(5000, 24), (1, 3))
    table = watched(rows)[0].query("cycles > 0")
    assert table["alarm"].tolist() == [True, True, True, False, False]
    assert table["index"].iloc[:3].nunique() == 1
    assert set(table["path"].iloc[:3]) == {"1-3"}


@pytest.mark.parametrize("temperature_c", [18, 30])
def test_a_blank_temperature_is_a_warning_and_no_alarm(temperature_c):
    plate = Plate(6, seed=0, jitter=0.002)
    rows = plate.baselines(SPAN_C)
    rows += [row | {"temperature": np.nan} for row in plate.record(1000, temperature_c)]
    table, said = watched(rows)
    assert not table["alarm"].any()
    assert "it has no temperature" in said


@pytest.mark.parametrize(
    ("cell", "warning"),
    [(np.nan, "undamaged recordings have no temperature"), ("warm", "no temperature is read")],
)
def test_baselines_without_a_temperature_are_a_warning(cell, warning):
    plate = Plate(4, seed=0)
    rows = [row | {"temperature": cell} for row in plate.record(0, 24)] + plate.record(1000, 30)
    assert warning in watched(rows)[1]


def test_cracking_on_a_coupon_that_warms_steadily_gets_a_caution():
    plate = Plate(4, seed=0)
    rows = plate.record(0, 24)
    for step in range(1, 9):
        rows += plate.record(1000 * step, 24 + 3 * step, cracking=0.96**step)
    table, said = watched(rows)
    assert table["caution"].iloc[[1, -1]].tolist() == ["", "drift may hide damage"]
    assert "cracking would look the same" in said


def test_no_reading_is_no_all_clear_for_a_rig(tmp_path, capsys):
    data = write_campaign(tmp_path, "A", steps=1)
    first = data.read_text().splitlines()[1].split(",")[2]
    data.write_text(f"coupon,cycles,file\nA,0,{first}\nA,1000,new.csv\n")
    (tmp_path / "skip.yaml").write_text("unreadable: skip")
    command = ["watch", str(data), "--config", str(tmp_path / "skip.yaml")]
    for text, said in (
        ("not a signal", "No reading at 1,000 cycles: the recording is left out. Before that: No"),
        (as_text(trace(khz=500)), "No reading at 1,000 cycles: the recording cannot be used."),
    ):
        (tmp_path / "new.csv").write_text(text)
        assert (main(command), main([*command, "--fail-on-alarm"])) == (0, 4)
        assert said in capsys.readouterr().out


def test_a_second_marked_baseline_serves_when_the_first_is_skipped(tmp_path):
    (tmp_path / "bad.csv").write_text("not a signal")
    (tmp_path / "good.csv").write_text(as_text(trace()))
    (tmp_path / "m.csv").write_text("coupon,cycles,file,baseline\nA,5,bad.csv,1\nA,5,good.csv,1\n")
    (tmp_path / "skip.yaml").write_text("unreadable: skip")
    table = lambent.watch(tmp_path / "m.csv", config=tmp_path / "skip.yaml")
    assert "missing baseline" not in table["findings"].item()
