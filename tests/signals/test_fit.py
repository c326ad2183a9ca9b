"""Slowing, loss and residual, on waves whose alteration is known and on a real pipe."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.signal import fftconvolve
from scipy.stats import spearmanr

import lambent
from lambent.cli.main import main
from lambent.errors import InputError

TIME_US = np.arange(1200) / 4


def packet(middle_us, slowing=0.0, phase_slowing=None, phase=0.0, khz=200):
    """Five periods whose middle comes this long after the burst's, which is at 12.5 µs."""
    phase_slowing = slowing if phase_slowing is None else phase_slowing
    since, turned = ((TIME_US - 12.5) / (1 + by) - middle_us for by in (slowing, phase_slowing))
    envelope = np.cos(np.pi * np.clip(since / 25, -0.5, 0.5)) ** 2
    return envelope * np.sin(2e-3 * np.pi * khz * turned + phase)


def wave(first=1.0, later=1.0, **altered):
    return first * packet(80, **altered) + later * (
        0.7 * packet(140, **altered) + 0.4 * packet(190, **altered)
    )


def rows(*waves, baselines=6, crosstalk=0.5, sitting=0.02, excited=True, **columns):
    """Baselines from separate sittings, and then each of these waves."""
    rng = np.random.default_rng(0)
    known = [wave() * rng.normal(1, sitting) for _ in range(baselines)]
    signals = [one + crosstalk * packet(0) + rng.normal(0, 0.002, 1200) for one in [*known, *waves]]
    cycles = [0] * baselines + list(range(1, len(waves) + 1))
    table = pd.DataFrame({"coupon": "A", "cycles": cycles, "signal": signals, "interval_s": 2.5e-7})
    return table.assign(**columns, **{"excitation": [packet(0)] * len(table)} if excited else {})


def later(*waves, config=None, **options):
    return lambent.watch(rows(*waves, **options), config=config).query("cycles > 0")


@pytest.mark.parametrize("phase_share", [1.0, 0.5])
def test_slowing_and_loss_are_each_blind_to_the_other_and_to_the_phase(phase_share):
    states = [(0.028, 1.0, 0.0), (0.032, 0.7, 1.5), (0.06, 0.5, 3.1), (0.15, 0.35, 1.0)]
    table = later(
        *(
            size * wave(slowing=by, phase_slowing=phase_share * by, phase=phase)
            for by, size, phase in states
        )
    )
    slowing, size, _ = np.transpose(states)
    np.testing.assert_allclose(table["slowing"], slowing, atol=0.003)
    np.testing.assert_allclose(table["index"], 1 - size, atol=0.03)
    assert set(table["verdict"]) == {"damage"}
    assert not table["findings"].str.contains("reversed").any()


@pytest.mark.slow
@pytest.mark.parametrize("frequencies_khz", [(150,), (450,), (250, 450)])
def test_a_real_laminates_wave_is_measured_as_it_was_altered(shared, frequencies_khz):
    tired = runpy.run_path(str(shared.parent / "tired.py"))
    table = lambent.watch(tired["manifest"](frequencies_khz=frequencies_khz)).query("cycles > 0")
    _, slowing, size, _ = np.transpose(tired["CHECKPOINTS"])
    assert (abs(table.filter(like="slowing_").T - slowing) < 0.01).mean(axis=None) > 0.95
    assert (abs(table.filter(like="index_").T - (1 - size)) < 0.05).mean(axis=None) > 0.95
    assert not table["findings"].str.contains("reversed").any()


@pytest.mark.slow
def test_a_real_pipes_drift_is_no_damage_and_its_defect_is(shared):
    listed = pd.read_parquet(shared / "pipe/manifest.parquet")
    table = lambent.watch(listed).sort_values("cycles")
    healthy, damaged = table[50:199], table[199:]
    assert healthy["alarm"].sum() <= 3 and healthy["verdict"].eq("clear").mean() >= 0.6
    assert damaged["alarm"].all()
    assert spearmanr(damaged["severity"], damaged["cycles"]).statistic > 0.85
    six = listed["cycles"].isin(table["cycles"][:6])
    few = lambent.watch(listed.assign(baseline=six)).sort_values("cycles")
    assert few["alarm"][6:199].mean() <= 0.1


def test_an_echo_before_the_first_arrival_is_damage_and_the_page_says_when(tmp_path):
    table = lambent.watch(rows(wave() + 0.4 * packet(45)), report=tmp_path / "page.html")
    assert table[["verdict", "change"]].iloc[-1].tolist() == ["damage", "shape"]
    page = (tmp_path / "page.html").read_text("utf-8")
    assert any(f"most at {time} µs after the burst" in page for time in range(42, 49))


@pytest.mark.parametrize(("crosstalk", "samples_before"), [(5, 0), (5, 160), (20, 160)])
def test_with_no_excitation_the_crosstalk_is_not_taken_for_the_wave(crosstalk, samples_before):
    listed = rows(0.4 * wave(), crosstalk=crosstalk, excited=False)
    listed["signal"] = [np.roll(signal, samples_before) for signal in listed["signal"]]
    last = lambent.watch(listed).iloc[-1]
    assert (last["verdict"] != "clear", last["index"]) == (True, pytest.approx(0.6, abs=0.03))


def test_a_loss_under_a_chirp_that_overlaps_the_wave_is_seen():
    share = np.clip(TIME_US / 120, 0, 1)
    chirp = np.sin(np.pi * share) ** 0.5 * np.sin(2 * np.pi * 120 * (0.1 * share + 0.1 * share**2))

    def heard(first):
        echoes = np.zeros(1200)
        echoes[[0, 200, 640]] = 0.3, first, 0.5
        return fftconvolve(echoes, chirp)[:1200]

    listed = rows(wave(), baselines=1).assign(signal=[heard(1), heard(0.7)], excitation=[chirp] * 2)
    last = lambent.watch(listed).iloc[-1]
    assert (last["verdict"], last["index"]) == ("damage", pytest.approx(0.3, abs=0.03))


def test_a_window_on_the_crosstalk_hides_no_loss():
    table = lambent.watch(rows(wave(0.6)), config={"signals": {"window_us": [0, 25]}})
    assert table["index"].iloc[-1] == pytest.approx(0.4, abs=0.03)
    assert "lies on the crosstalk" in " ".join(table.attrs["warnings"])


def test_a_blocked_direct_wave_is_damage_while_later_packets_remain():
    last = later(wave(0)).iloc[-1]
    assert (last["verdict"], last["index"] > 0.95, last["caution"]) == ("damage", True, "")


def test_a_trace_that_is_only_scaled_is_undecided_until_it_keeps_growing():
    step = later(*[0.6 * wave()] * 3)
    assert set(zip(step["verdict"], step["caution"], strict=True)) == {("undecided", "only scaled")}
    assert later(*(size * wave() for size in (0.9, 0.8, 0.7)))["verdict"].iloc[-1] == "damage"


def test_a_scaling_that_grows_slowly_amid_scatter_is_damage_and_a_step_is_not():
    scatter = np.random.default_rng(1).normal(1, 0.03, 150)
    fading = later(*(size * wave() for size in np.linspace(1, 0.67, 150) * scatter))
    assert fading["alarm"].iloc[-30:].all()
    assert fading["alarm"].is_monotonic_increasing
    assert not later(*(0.67 * size * wave() for size in scatter))["alarm"].any()


def test_slow_growth_does_not_flicker():
    rng = np.random.default_rng(1)
    sizes = np.linspace(1, 0.7, 120) * rng.normal(1, 0.008, 120)
    alarms = later(*map(wave, sizes))["alarm"]
    assert (alarms.iloc[-1], alarms.astype(int).diff().abs().sum()) == (True, 1)


def test_repeats_of_one_sitting_do_not_show_the_scatter():
    changed = wave(later=0.5)
    assert later(changed)["verdict"].item() == "damage"
    repeats = later(changed, wave(0.8), wave(slowing=0.04), sitting=0.001)
    assert repeats["verdict"].tolist() == ["undecided", "damage", "damage"]
    assert set(repeats["threshold_from"]) == {"floor"}


def test_clipping_and_a_new_load_raise_no_alarm_that_they_explain():
    listed = rows(wave(), wave(0.5, 1.8), crosstalk=0)
    listed.loc[6:, "signal"] = pd.Series(
        [listed["signal"][6].clip(-0.5, 0.5), listed["signal"][7].clip(-0.9, 0.9)], [6, 7]
    )
    table = lambent.watch(listed)[6:]
    assert table[["verdict", "caution"]].to_numpy().tolist() == [
        ["undecided", "clipped"],
        ["damage", ""],
    ]
    loaded = later(wave(0.7, slowing=0.03), wave(0.4, slowing=0.03), load=[0] * 6 + [4, 4])
    assert loaded["verdict"].tolist() == ["undecided", "damage"]
    assert loaded["caution"].iloc[0] == "no baseline of this condition"


def two_paths():
    return pd.concat(
        rows(wave(*sizes), actuator=1, sensor=sensor, frequency_khz=200).assign(repeat=range(7))
        for sensor, sizes in ((2, (1, 0.5)), (3, (0.7, 1)))
    )


def test_windows_may_differ_by_path_and_check_shows_them(tmp_path, capsys):
    config = {"signals": {"window_us": {"1-2": [140, 165]}}}
    last = lambent.watch(two_paths(), config=config).iloc[-1]
    assert [last["index_1-2"], last["index_1-3"]] == pytest.approx([0.5, 0.3], abs=0.03)
    two_paths().to_parquet(tmp_path / "m.parquet")
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    words = ["check", tmp_path / "m.parquet", "--config", tmp_path / "c.yaml", "--json"]
    assert main([*map(str, words), "--report", str(tmp_path / "page.html")]) == 0
    given, found = json.loads(capsys.readouterr().out)["windows"]
    assert [given["opens_us"], given["closes_us"]] == pytest.approx([140, 165], abs=3)
    assert 25 < found["gate_us"] < 40 and 78 < found["opens_us"] < 90
    assert (tmp_path / "page.html").read_text("utf-8").count("<polyline") == 2
    with pytest.raises(InputError, match="no '1-9' for signals"):
        lambent.watch(two_paths(), config={"signals": {"window_us": {"1-9": [140, 165]}}})


def test_watch_follows_only_the_selected_channels(tmp_path):
    for sensor, loss in ((3, 0.3), (2, 0.0)):
        config = {"select": {"sensor": [sensor]}}
        last = lambent.watch(two_paths(), tmp_path / "watch.csv", config=config).iloc[-1]
        assert (last["path"], last["index"]) == (f"1-{sensor}", pytest.approx(loss, abs=0.03))


def test_a_stiffness_is_learned_from_the_slowing(tmp_path):
    rng, coupons = np.random.default_rng(0), []
    for name in "ABCD":
        slowings = np.sort(rng.uniform(0.02, 0.13, 7))
        sizes, phases = np.sort(rng.uniform(0.3, 1, 7))[::-1], rng.uniform(0, 3, 7)
        states = zip(slowings, sizes, phases, strict=True)
        listed = rows(*(a * wave(slowing=s, phase=p) for s, a, p in states), baselines=1)
        coupons.append(listed.assign(coupon=name, stiffness=np.r_[1, (1 + slowings) ** -2]))
    found = lambent.fit(pd.concat(coupons), tmp_path / "model", "stiffness")
    assert (found.recordings, found.r2 > 0.95, "slowing" in found.reason) == (32, True, True)


def test_a_phase_that_turns_as_the_wave_dims_is_no_swapped_lead_but_an_upturned_trace_is():
    turned = later(wave(slowing=0.03), 0.7 * wave(slowing=0.03, phase=np.pi))
    assert not turned["findings"].str.contains("reversed").any()
    for size in (1.0, 0.7):
        listed = rows(size * wave())
        listed["signal"] = [*listed["signal"][:6], -listed["signal"][6]]
        assert "reversed" in lambent.watch(listed)["findings"].iloc[-1]
