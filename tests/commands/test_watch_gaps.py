"""What `watch` says when a path, a temperature or a whole recording is missing."""

import numpy as np
import pandas as pd
import pytest
from scope import as_text, trace, write_campaign

import lambent
from lambent.cli.main import main
from lambent.commands.api import judge
from lambent.errors import InputError
from lambent.reporting.coupon.watch_sentences import verdict_sentences
from lambent.simulation.array import Plate

pytestmark = pytest.mark.slow
# A lone wave that is only weaker may be a bond, so the damaged ones here are also this late.
LATE_S = 3e-6
SPAN_C = [24, 18, 30, 20.4, 27.6, 22.8]
# The cycle count alone gives the exact crack of two of the campaign's four coupons.
CLOCKED = "no better than the cycles"


def watched(rows):
    found = judge(pd.DataFrame(rows), None, None, None)
    said = verdict_sentences(found.watch.coupons[0], found.watch)
    return found.table, " ".join(said + found.table.attrs["warnings"])


def without(rows, path):
    return [row for row in rows if (row["actuator"], row["sensor"]) != path]


def test_a_path_that_the_baseline_does_not_hear_is_named_on_every_verdict():
    plate = Plate(4, seed=0)
    table, said = watched(plate.record(0, 24, damage={(1, 3): 0}) + plate.record(1000, 24))
    assert table["unheard"].tolist() == ["1-3", "1-3"]
    assert "There is no reading on 1-3" in said
    assert set(table["verdict"]) == {"undecided"}
    table, said = watched(without(plate.record(0, 24), (1, 3)) + plate.record(1000, 24))
    assert "so nothing is measured there" in said
    assert table["verdict"].tolist() == ["clear", "undecided"]


@pytest.mark.parametrize("how", ["dead", "absent"])
@pytest.mark.parametrize("out", [None, "watch.csv"])
def test_a_path_that_only_later_baselines_have_is_watched(tmp_path, how, out):
    plate = Plate(4, seed=0)
    first = plate.record(0, 24, damage={(1, 3): 0})
    rows = [row | {"repeat": 9} for row in (first if how == "dead" else without(first, (1, 3)))]
    more = [plate.baselines(SPAN_C), plate.record(1, 24), plate.record(2, 24, damage={(1, 3): 0.7})]
    for recordings in more:
        rows += recordings
        table = lambent.watch(pd.DataFrame(rows), out and tmp_path / out, tmp_path / "page.html")
    assert table["verdict"][1:].tolist() == ["clear"] * 7 + ["damage"]
    assert table["path"].iloc[-1] == "1-3"
    assert table["index"].iloc[-1] == pytest.approx(0.3, abs=0.05)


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


def test_baselines_without_a_temperature_are_a_warning():
    plate = Plate(4, seed=0)
    rows = [row | {"temperature": np.nan} for row in plate.record(0, 24)] + plate.record(1000, 30)
    assert "undamaged recordings have no temperature" in watched(rows)[1]


def test_no_reading_is_no_all_clear_for_a_rig(tmp_path, capsys):
    data = write_campaign(tmp_path, "A", steps=1)
    first = data.read_text().splitlines()[1].split(",")[2]
    data.write_text(f"coupon,cycles,file\nA,0,{first}\nA,1000,new.csv\n")
    (tmp_path / "skip.yaml").write_text("unreadable: skip")
    command = ["watch", str(data), "--config", str(tmp_path / "skip.yaml")]
    for text, said in (
        ("not a signal", "at 1,000 cycles. There is no reading, since the recording is left out"),
        (as_text(trace(khz=500)), "UNDECIDED at 1,000 cycles. There is no reading, since the"),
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


@pytest.fixture
def skip(tmp_path):
    (tmp_path / "skip.yaml").write_text("unreadable: skip")
    return str(tmp_path / "skip.yaml")


def listed(folder, *rows, columns="coupon,cycles,file"):
    """Write each row's trace, which is its third cell, and the manifest."""
    lines = [columns]
    for number, (coupon, cycles, content, *more) in enumerate(rows):
        text = content if isinstance(content, str) else as_text(content)
        (folder / f"{number}.csv").write_text(text)
        lines.append(",".join(map(str, [coupon, cycles, f"{number}.csv", *more])))
    (folder / "m.csv").write_text("\n".join(lines))
    return str(folder / "m.csv")


def test_a_recording_does_not_become_its_own_baseline_when_that_is_unreadable(tmp_path, skip):
    rows = [("A", 0, "junk", 1), *(("A", n, trace(s, seed=n), 0) for n, s in ((1, 0.5), (2, 0.5)))]
    rows.append(("A", 3, trace(0.3, LATE_S), 0))
    data = listed(tmp_path, *rows, columns="coupon,cycles,file,baseline")
    table = lambent.watch(data, config=skip).sort_values("cycles")
    assert table["verdict"].tolist() == ["undecided"] * 3 + ["damage"]
    assert table["caution"].tolist() == ["no usable recording", *["late baseline"] * 2, ""]


def test_a_coupon_with_no_readable_file_is_undecided_in_both_commands(tmp_path, skip, capsys):
    lambent.fit(write_campaign(tmp_path), tmp_path / "model", "crack_mm")
    data = listed(tmp_path, ("A", 0, "junk"), ("B", 0, trace()), ("B", 9, trace(seed=1)))
    page = str(tmp_path / "page.html")
    assert main(["watch", data, "--config", skip, "--fail-on-alarm", "--report", page]) == 4
    files = ["--config", skip, "--out", str(tmp_path / "out.csv"), "--report", page]
    assert main(["predict", str(tmp_path / "model"), data, *files]) == 0
    said = capsys.readouterr().out
    assert "A: UNDECIDED at 0 cycles." in said and "B: Clear at 9 cycles." in said
    assert "A: At 0 cycles, crack_mm is unknown" in said
    table = lambent.predict(tmp_path / "model", data, config=skip)
    assert table["verdict"].tolist() == ["undecided", "clear", "clear"]
    assert table["damage_upper"].iloc[0] == np.inf


def real(shared, file, share=1.0, gain=1.0):
    columns = pd.read_csv(shared / "phm2019" / file).to_numpy()
    columns[:, 0] = 5e-8 * np.arange(len(columns))
    return (columns * [1, 1, gain])[: int(share * len(columns))]


@pytest.mark.parametrize("share", [0.5, 0.55, 0.6, 0.7])
def test_a_real_trace_that_is_cut_short_neither_alarms_nor_hides_a_crack(shared, tmp_path, share):
    def verdicts(*traces):
        data = listed(tmp_path, *(("T3", cycles, trace) for cycles, trace in traces))
        return lambent.watch(data)["verdict"].tolist()

    whole, again = (real(shared, f"T3/14000/signal_{number}.csv") for number in (1, 2))
    cut, cracked = (
        real(shared, "T3/14000/signal_2.csv", share),
        real(shared, "T3/66510/signal_1.csv"),
    )
    assert verdicts((0, whole), (1, cut), (2, again)) == ["clear", "undecided", "clear"]
    assert verdicts((0, cut), (1, whole))[1] == "undecided"
    assert verdicts((0, cut), (1, cracked))[1] != "clear"
    assert verdicts((0, cut), (0, whole), (1, again), (2, cracked))[2:] == ["clear", "damage"]


@pytest.mark.parametrize("joint", ["T2/50000", "T3/14000", "T4/55900", "T5/42000", "T6/40000"])
def test_half_the_gain_on_a_real_joint_is_undecided_until_it_is_stated(shared, tmp_path, joint):
    first, second = (real(shared, f"{joint}/signal_{number}.csv") for number in (1, 2))
    rows = [("A", 0, first, 1), ("A", 0, second, 1), ("A", 1, second * [1, 1, 0.5], 0.5)]
    last = lambent.watch(listed(tmp_path, *rows, columns="coupon,cycles,file,note")).iloc[-1]
    assert (last["verdict"], last["caution"]) == ("undecided", "unstated gain")
    last = lambent.watch(listed(tmp_path, *rows, columns="coupon,cycles,file,gain")).iloc[-1]
    assert (last["verdict"], last["index"] < 0.01) == ("clear", True)


def test_a_gain_neither_reads_as_a_crack_nor_hides_one(tmp_path):
    lambent.fit(write_campaign(tmp_path), tmp_path / "model", "crack_mm")
    rows = [
        ("A", cycles, trace(size, seed=cycles) * [1, 1, gain], 20 * np.log10(gain))
        for cycles, (size, gain) in enumerate([(1, 1), (1, 0.5), (0.5, 2), (0.3, 0.5)])
    ]
    data = listed(tmp_path, *rows, columns="coupon,cycles,file,note")
    table = lambent.predict(tmp_path / "model", data)
    assert table["verdict"].tolist() == ["clear", *["undecided"] * 3]
    assert (table["damage"][1] < 0.1, table["damage_upper"][1]) == (True, np.inf)
    data = listed(tmp_path, *rows, columns="coupon,cycles,file,Gain (dB)")
    np.testing.assert_allclose(lambent.watch(data)["index"], [0, 0, 0.5, 0.7], atol=0.01)
    with pytest.raises(InputError, match=r"line 2.*gain must be above 0"):
        lambent.watch(listed(tmp_path, *rows, columns="coupon,cycles,file,gain"))


@pytest.mark.parametrize("name", ["table.csv", "table.parquet"])
def test_marks_and_faults_pass_through_a_feature_table(tmp_path, name):
    lambent.fit(write_campaign(tmp_path), tmp_path / "model", "crack_mm")
    rows = [("A", 50000, trace(), 1, 0), ("A", 51000, trace(0.5, khz=250), 0, 1)]
    rows += [("A", 52000, trace(0.7), 0, 2), ("B", 0, trace(0), 0, 0), ("B", 9000, trace(), 0, 1)]
    data = listed(tmp_path, *rows, columns="coupon,cycles,file,baseline,crack_mm")
    command = ["features", data, "--features", "refined", "--target", "crack_mm"]
    assert main([*command, "--out", str(tmp_path / name)]) == 0
    direct, through = (
        lambent.predict(tmp_path / "model", source) for source in (data, tmp_path / name)
    )
    assert direct["caution"][:3].tolist() == [CLOCKED, "no usable recording", CLOCKED]
    columns = ["damage", "damage_lower", "damage_upper", "caution"]
    pd.testing.assert_frame_equal(through[columns], direct[columns], atol=1e-6)


def test_a_clipped_first_arrival_or_a_trigger_that_may_have_moved_is_undecided(tmp_path):
    clipped = [("A", n, trace(seed=n).clip([0, -9, -0.4], [9, 9, 0.4])) for n in (0, 1)]
    assert lambent.watch(listed(tmp_path, *clipped))["caution"].tolist() == ["clipped"] * 2
    late = [trace(delay_s=delay_s, crosstalk=0) for delay_s in (0, 3e-6)]
    rows = pd.DataFrame({"coupon": "A", "cycles": [0, 1], "interval_s": 2.5e-7})
    rows["signal"] = [samples[:, 2] for samples in late]
    assert lambent.watch(rows)["caution"].tolist() == ["", "trigger"]
    last = lambent.watch(rows.assign(excitation=[samples[:, 1] for samples in late])).iloc[-1]
    assert (last["verdict"], last["change"]) == ("damage", "delay")


def test_under_a_new_condition_only_a_further_loss_is_damage(tmp_path):
    rows = [
        ("A", n, trace(size, seed=n), "wet" if n else "dry")
        for n, size in enumerate([1, 0.7, 0.68, 0.5])
    ]
    table = lambent.watch(listed(tmp_path, *rows, columns="coupon,cycles,file,condition"))
    assert table["verdict"].tolist() == ["clear", "undecided", "undecided", "damage"]
    assert set(table["caution"][1:]) == {"no baseline of this condition"}


def test_a_recording_with_no_cycle_count_cannot_clear_a_cracked_coupon(tmp_path, capsys):
    for rows in (
        [("A", "", trace(), 1), ("A", 9, trace(0.5, LATE_S), 0)],
        [("A", 0, trace(), 1), ("A", 9, trace(0.5, LATE_S), 0), ("A", "", trace(seed=1), 0)],
    ):
        data = listed(tmp_path, *rows, columns="coupon,cycles,file,baseline")
        assert main(["watch", data, "--fail-on-alarm"]) == 3
        assert "A: ALARM at 9 cycles" in capsys.readouterr().out


@pytest.mark.parametrize("good", [1, 4])
def test_an_odd_baseline_does_not_clear_a_loss(tmp_path, good):
    sizes = [*[1] * good, 0.6]
    rows = [("A", 0, trace(size, seed=n)) for n, size in enumerate(sizes)] + [("A", 9, trace(0.78))]
    last = lambent.watch(listed(tmp_path, *rows)).iloc[-1]
    assert (last["verdict"], last["caution"]) == ("undecided", "odd baseline")


@pytest.mark.parametrize("blank", ["baselines", "recording"])
def test_a_drift_is_no_damage_when_one_side_lacks_its_temperature(blank):
    plate = Plate(8, seed=0)
    sides = {"baselines": plate.baselines([20] * 6), "recording": plate.record(1, 45)}
    sides[blank] = [row | {"temperature": np.nan} for row in sides[blank]]
    last = watched(sides["baselines"] + sides["recording"])[0].iloc[-1]
    assert (last["verdict"], last["caution"]) == ("undecided", "drift may hide damage")


@pytest.mark.parametrize("gain", [0.7, 0.85, 1.3])
def test_a_small_change_of_gain_on_all_paths_is_undecided(gain):
    plate = Plate(8, seed=0)
    rows = plate.baselines(SPAN_C)
    rows += [row | {"signal": gain * row["signal"]} for row in plate.record(1, 24)]
    last = watched(rows)[0].iloc[-1]
    assert (last["verdict"], last["caution"]) == ("undecided", "unstated gain")


def test_half_the_gain_before_a_noisy_converter_is_undecided():
    plate, rng = Plate(8, seed=0), np.random.default_rng(0)
    rows = plate.baselines(SPAN_C)
    rows += [
        row | {"signal": 0.5 * row["signal"] + rng.normal(0, 0.009, 1000)}
        for row in plate.record(1, 24)
    ]
    assert watched(rows)[0]["caution"].iloc[-1] == "unstated gain"


@pytest.mark.parametrize("size", [1, 0.5])
def test_a_wave_that_a_moved_trigger_takes_out_of_its_window_is_no_loss(size):
    waves = [trace(crosstalk=0)[:, 2], trace(size, 1.5e-5, crosstalk=0, seed=1)[:, 2]]
    rows = pd.DataFrame({"coupon": "A", "cycles": [0, 1], "interval_s": 2.5e-7, "signal": waves})
    last = lambent.watch(rows).iloc[-1]
    assert (last["verdict"], last["index"]) == ("undecided", pytest.approx(1 - size, abs=0.01))


def test_an_unread_checkpoint_and_an_undated_lone_recording_are_no_all_clear(tmp_path, skip):
    lambent.fit(write_campaign(tmp_path), tmp_path / "model", "crack_mm")
    data = listed(tmp_path, ("A", 0, trace()), ("A", 9000, "junk"), ("B", 0, "junk"))
    through = lambent.predict(
        tmp_path / "model", lambent.feature_table(data, "refined", config=skip)
    )
    assert through["caution"].tolist() == [CLOCKED, *["no usable recording"] * 2]
    lone = lambent.predict(tmp_path / "model", listed(tmp_path, ("A", "", trace(0.4)))).iloc[0]
    assert (lone["verdict"], lone["damage_upper"]) == ("undecided", np.inf)
