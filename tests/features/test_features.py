import numpy as np
import pytest
from scope import as_text, trace, write_campaign

from lambent.baselines.references import References
from lambent.commands.measuring import dataset_of
from lambent.data.source import resolve
from lambent.errors import InputError
from lambent.laminate.stiffness import Ply, abd, stiffness_terms
from lambent.schema import ONLY_CHANNEL, Entry, Recording
from lambent.signals.settings import SignalSettings


def dataset(path, config, target="D"):
    return dataset_of(resolve(path, target, config), target, config)


def series(folder, config, *traces, columns="", cells=()):
    lines = [f"coupon,cycles,file{columns}"]
    for number, samples in enumerate(traces):
        (folder / f"{number}.csv").write_text(as_text(samples))
        lines.append(
            f"A,{cells[number] if cells else number * 100},{number}.csv"
            if not columns
            else f"A,{cells[number].replace('@', f'{number}.csv')}"
        )
    (folder / "m.csv").write_text("\n".join(lines))
    return dataset(folder / "m.csv", config)


def test_layup_2_has_the_known_stiffness(config):
    terms = stiffness_terms(Ply(**config["ply"]), config["nasa_layups"]["2"])
    assert (terms["A_11"] / 1e6, terms["D_11"]) == pytest.approx((66.54, 22.34), abs=0.005)
    assert [
        value for name, value in terms.items() if name[0] == "B" or name in ("A_16", "A_26")
    ] == [0] * 8


def test_an_isotropic_plate_has_the_textbook_stiffness_at_any_angle():
    a, _, d = abd(Ply(70, 70, 70 / 2.6, 0.3, 1.0), [17, -40])
    assert (a[0, 0], d[1, 1]) == pytest.approx((70e9 * 2e-3 / 0.91, 70e9 * 8e-9 / 12 / 0.91))


def test_the_papers_features_are_the_power_ratio_and_pearsons_coefficient(tmp_path, config):
    first, second = trace() + np.array([0, 0, 0.1]), trace(0.5, 1e-6)
    found = series(tmp_path, config, first, second).features["paper"]
    assert list(map(str, found)) == ["pw_c1", "cc_c1"]
    expected = (
        np.mean(second[:, 2] ** 2) / np.mean(first[:, 2] ** 2),
        np.corrcoef(first[:, 2], second[:, 2])[0, 1],
    )
    assert found.iloc[1].tolist() == pytest.approx(expected, rel=1e-5)


def test_the_refined_features_measure_the_wave_and_ignore_trigger_drive_and_crosstalk(
    tmp_path, config
):
    disturbed = trace(0.5, 5e-7, trigger_s=4.13e-5, drive=3, crosstalk=2)
    found = series(tmp_path, config, trace(), trace(0.5, 5e-7), disturbed)
    for _, row in found.table("refined", "D")[1:].iterrows():
        assert row["energy_p1"] == pytest.approx(np.log(0.25), abs=0.05)
        assert row["delay_p1"] == pytest.approx(5e-7 / 4e-5, rel=0.15)
        assert row["scatter_p1"] == pytest.approx(0.25 / 1.25, abs=0.02)
        assert row["coherence_p1"] > 0.98
    assert set(found.findings["kind"]) == {"trigger", "gain"}


def test_a_recording_is_compared_with_the_baseline_of_its_own_condition(tmp_path, config):
    cells = ["0,@,baseline", "0,@,Loaded", "9,@,loaded", "9,@,wet"]
    found = series(
        tmp_path,
        config,
        trace(),
        trace(0.5),
        trace(0.5),
        trace(0.5),
        columns=",condition",
        cells=cells,
    )
    assert found.table("refined", "D")["energy_p1"][2:].tolist() == pytest.approx(
        [0, np.log(0.25)], abs=0.01
    )
    assert found.table("paper", "D").filter(like="condition").idxmax(axis=1).tolist() == [
        "condition_0",
        "condition_3",
        "condition_3",
        "condition_wet",
    ]


def test_a_reference_at_the_recordings_own_gain_is_preferred():
    def recording(cycles, condition, gain_db):
        _, excitation, received = trace().T
        entry = Entry("A", f"{cycles} {gain_db}", (), cycles, condition=condition)
        levels = np.array([gain_db], float), np.array([65.0])
        return Recording(
            entry, (ONLY_CHANNEL,), received[None], excitation[None], 1e-7, np.zeros(1), *levels, ""
        )

    references = References(recording(0, "baseline", 20), SignalSettings())
    references.baseline_set_for(references.baseline)
    met = [recording(0, "loaded", 26), recording(0, "loaded", 20), recording(9, "loaded", 20)]
    chosen = [references.baseline_set_for(one).recording.entry.file for one in met]
    assert chosen == ["0 26", "0 20", "0 20"]


def test_a_marked_baseline_and_a_life_are_used(tmp_path, config):
    found = series(
        tmp_path,
        config,
        trace(2),
        trace(),
        columns=",baseline,life",
        cells=["0,@,no,400", "100,@,Yes,"],
    )
    assert found.table("paper", "D")["pw_c1"][1] == 1
    assert found.rows["target"].tolist() == [0, 0.25]


@pytest.mark.parametrize("flat_first", [True, False])
def test_a_dead_channel_gives_no_infinity_and_is_named(tmp_path, config, flat_first):
    traces = [trace() * [1, 1, 0], trace()][:: 1 if flat_first else -1]
    found = series(tmp_path, config, *traces)
    assert not any(np.isinf(table).any(axis=None) for table in found.features.values())
    assert "dead channel" in set(found.findings["kind"])


def test_other_sampling_is_resampled_and_a_stump_is_refused(tmp_path, config):
    found = series(tmp_path, config, trace(), trace()[::2])
    assert found.table("paper", "D")["cc_c1"][1] > 0.99
    assert found.findings["kind"].tolist() == ["sampling"]
    with pytest.raises(InputError, match=r"1\.csv.*cut short"):
        series(tmp_path, config, trace(), trace()[:200])


def test_the_config_excludes_relabels_and_sets_lives(tmp_path, config):
    config["corrections"] = [
        {"file": "5.*", "exclude": True, "reason": "dropped"},
        {"file": "4.csv", "cycles": 50},
    ]
    config["lives"] = {"A": 100_000}
    found = dataset(write_campaign(tmp_path, ["A"]), config)
    assert found.rows["target"].tolist() == pytest.approx([0, 0.11, 0.22, 0.33, 0.0005])
    assert set(found.findings["action"]) == {"left out", "corrected"}


def test_leaving_out_the_last_recording_does_not_shorten_the_life(tmp_path, config):
    config["corrections"] = [{"file": "5.csv", "exclude": True}, {"file": "typo*", "exclude": True}]
    found = dataset(write_campaign(tmp_path, ["A"]), config | {"lives": {"a": 1}})
    assert found.rows["target"].tolist() == pytest.approx([0, 0.2, 0.4, 0.6, 0.8])
    assert (found.findings["file"] == "config").sum() == 2


def test_the_target_is_never_a_feature(tmp_path, config):
    series(tmp_path, config, trace(), trace(0.5), columns=",load", cells=["0,@,1", "9,@,2"])
    assert list(dataset(tmp_path / "m.csv", config, "Load").table("paper", "Load"))[3:] == [
        "pw_c1",
        "cc_c1",
        "Load",
    ]


def test_a_corrupt_recording_stops_the_run_by_name_unless_it_may_be_skipped(tmp_path, config):
    manifest = write_campaign(tmp_path, ["A"])
    (tmp_path / "traces 65/3.csv").write_bytes(b"\0\1\2")
    with pytest.raises(InputError, match=r"3\.csv.*unreadable: skip"):
        dataset(manifest, config)
    found = dataset(manifest, config | {"unreadable": "skip"})
    assert (len(found.rows), found.findings["file"].tolist()) == (5, ["traces 65/3.csv"])
