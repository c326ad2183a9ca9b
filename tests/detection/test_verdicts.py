"""The three verdicts, on real plates and on simulated ones."""

import json

import numpy as np
import pandas as pd
import pytest
from unesp import TEMPERATURES_C, campaign

import lambent
from lambent.commands.api import judge
from lambent.errors import InputError
from lambent.simulation.array import Plate

pytestmark = pytest.mark.slow
SPAN_C = [24, 18, 30, 20.4, 27.6, 22.8]
FOUR = [(1, 4), (2, 6), (3, 7), (5, 8)]


def real(shared, name):
    rows = pd.read_csv(shared / name / "manifest.csv")
    return rows.assign(file=[str(shared / name / file) for file in rows["file"]])


def placed(folder, **geometry):
    (folder / "config.yaml").write_text(json.dumps({"geometry": geometry}))
    return folder / "config.yaml"


@pytest.mark.parametrize(("sweep", "step"), [(1, 1), (1, 3), (2, 1), (11, 2)])
def test_real_ice_is_damage_and_the_bare_plate_is_clear_from_any_sweep(shared, sweep, step):
    rows = real(shared, "ice")
    rows["baseline"] = rows.index.isin(rows.query("sweep == @sweep").index[::step])
    rows = rows.assign(cycles=(rows.index + 1) * ~rows["baseline"], repeat=rows.index)
    verdicts = lambent.watch(rows)["verdict"]
    assert set(verdicts[rows["ice_cm"] > 0]) == {"damage"}
    assert set(verdicts[rows["ice_cm"] == 0]) == {"clear"}


def test_the_window_on_real_ice_holds_the_same_packet_whichever_baseline_sets_it(shared):
    rows = real(shared, "ice").drop(columns="temperature")
    losses = [
        lambent.watch(rows.loc[[first, 32]].assign(baseline=[1, 0]))["index"].iloc[-1]
        for first in range(13)
    ]
    assert min(losses) > 0.2 and np.ptp(losses) < 0.15


def test_a_real_impact_is_never_clear_and_the_intact_panel_is_never_damage(shared):
    rows = real(shared, "impact")
    table = lambent.watch(rows).merge(rows)
    assert set(table["verdict"][table["cycles"] > 0]) == {"undecided"}
    at_20_c = table.query("damaged == 1 and temperature == 20")
    assert (set(at_20_c["change"]), set(at_20_c["caution"])) == ({"shape"}, {"too few baselines"})


@pytest.mark.parametrize(
    "baselines_c",
    [[30], [30] * 6, [20, 30, 40], [20, 30, 40] * 2, [20, 40] * 3, TEMPERATURES_C, [0, 20, 40, 60]],
    ids=str,
)
def test_a_plate_with_a_real_ones_drift_alarms_only_when_damaged(baselines_c):
    table = lambent.watch(campaign(baselines_c))
    healthy, damaged = table.query("0 < cycles < 100"), table.query("cycles >= 100")
    within = [min(baselines_c) <= celsius <= max(baselines_c) for celsius in TEMPERATURES_C]
    assert healthy["verdict"].tolist() == [
        "clear" if is_within else "undecided" for is_within in within
    ]
    assert (
        healthy["index"].max() < 0.08
    )  # at 30 °C it lies 7% below the line, and noise adds to that
    assert set(damaged["verdict"].iloc[int(len(baselines_c) == 1) :]) == {"damage"}
    assert set(damaged["path"]) == {"1-2"}


@pytest.mark.parametrize(("baselines_c", "same_sitting"), [(SPAN_C, False), ([24] * 6, True)])
def test_every_kind_of_change_is_damage_and_a_transducer_is_undecided(
    tmp_path, baselines_c, same_sitting
):
    plate = Plate(8, seed=1)
    states = {
        "delay": {"delays_us": dict.fromkeys(FOUR, 4)},
        "gain": {"damage": dict.fromkeys(FOUR, 1.6)},
        "shape": {"delamination": {(1, 5): 0.3}},
        "transducer": {"couplings": {3: 0.3}},
        "healthy": {},
    }
    rows = plate.baselines(baselines_c, same_sitting)
    for cycles, state in enumerate(states.values(), 1):
        rows += plate.record(cycles, 24, **state)
    config = placed(tmp_path, sensors_mm=plate.sensors_mm)
    table = lambent.watch(pd.DataFrame(rows), config=config).query("cycles > 0")
    assert table["verdict"].tolist() == ["damage"] * 3 + ["undecided", "clear"]
    assert table["change"].tolist()[:3] == list(states)[:3]
    assert (
        (table["severity"] > 1).tolist() == table["peak_x_mm"].notna().tolist() == [1, 1, 1, 0, 0]
    )
    assert (table["path"].iloc[2], table["cause"].iloc[3]) == ("1-5", "transducer 3")


def test_with_one_baseline_only_a_change_that_all_paths_share_is_undecided():
    plate = Plate(8, seed=1, sitting=0)
    rows = plate.record(0, 24) + plate.record(1, 24, damage=dict.fromkeys(FOUR, 1.6))
    rows += plate.record(2, 24, delamination={(1, 5): 0.3})
    rows += plate.record(3, 24, delays_us=dict.fromkeys(FOUR, 4))
    rows += plate.record(4, 24) + plate.record(5, 24, delamination=dict.fromkeys(plate.paths, 0.3))
    table = lambent.watch(pd.DataFrame(rows))[1:]
    assert table["verdict"].tolist() == ["damage", "damage", "damage", "clear", "undecided"]
    assert table["caution"].iloc[-1] == "too few baselines"


@pytest.mark.parametrize("spot", [(40, -65), (-90, 20), (10, 100), (190, 0)])
def test_an_echo_from_off_the_paths_is_placed(tmp_path, spot):
    plate = Plate(8, seed=2)
    rows = plate.baselines(SPAN_C) + plate.record(1, 26, echo=(*spot, 0.4))
    sensors_mm = {
        name: np.add(position, 200).tolist() for name, position in plate.sensors_mm.items()
    }
    config = placed(tmp_path, sensors_mm=sensors_mm, size_mm=[400, 400])
    last = lambent.watch(pd.DataFrame(rows), config=config).iloc[-1]
    assert last["verdict"] == "damage"
    assert np.hypot(last["peak_x_mm"] - 200 - spot[0], last["peak_y_mm"] - 200 - spot[1]) < 10


@pytest.mark.parametrize("baselines_c", [[22], [22] * 6])
def test_a_steady_warming_neither_hides_a_loss_nor_makes_one(baselines_c):
    def warmed(left):
        plate = Plate(8, seed=3, sitting=0)
        rows = plate.baselines(baselines_c)
        for step in range(1, 11):
            rows += plate.record(step, 22 + 2.5 * step, cracking=left ** (step / 10))
        return lambent.watch(pd.DataFrame(rows))[-10:]

    cracked, healthy = warmed(0.65), warmed(1)
    assert set(cracked["verdict"][5:]) == {"damage"}
    assert cracked.filter(like="index_").iloc[-1].median() == pytest.approx(0.35, abs=0.04)
    assert not healthy["alarm"].any()
    assert healthy["verdict"].iloc[[0, -1]].tolist() == ["clear", "undecided"]


def test_a_correction_makes_no_change_that_the_recording_lacks():
    rows = campaign([0, 10, 20, 30, 40, 50, 60]).query("state == 'baseline'")
    odd, warmest = (rows.query(f"temperature == {celsius}") for celsius in (30, 60))
    copies = [odd.assign(cycles=1), warmest.assign(cycles=2, temperature=85)]
    table = lambent.watch(pd.concat([rows, *copies]))
    assert table.filter(like="index_")[-2:].max(axis=None) < 1e-6


def test_positions_that_cannot_be_right_are_refused_by_name(tmp_path):
    plate = Plate(4, seed=0)
    rows, sensors = pd.DataFrame(plate.record(0, 24)), plate.sensors_mm
    for geometry, cause in (
        (
            {"sensors_mm": sensors, "size_mm": [400, 400]},
            r"size_mm .* leaves out .*transducer 3 at",
        ),
        ({"sensors_mm": {n: sensors[n] for n in (1, 2, 4)}}, "no position for transducer 3"),
        (
            {"sensors_mm": {n - 1: position for n, position in sensors.items()}},
            "4, and places a transducer 0",
        ),
    ):
        for command in (lambent.watch, lambent.check):
            with pytest.raises(InputError, match=cause):
                command(rows, config=placed(tmp_path, **geometry))


def test_a_few_dimmed_slow_packets_or_a_cracked_coupon_give_no_false_echo(tmp_path, simulated):
    plate = Plate(8, seed=2)
    rows = plate.baselines(SPAN_C) + plate.record(1, 24, delamination=dict.fromkeys(FOUR[:3], 0.3))
    config = placed(tmp_path, sensors_mm=plate.sensors_mm)
    for data, given in ((pd.DataFrame(rows), config), (simulated, None)):
        for coupon in judge(data, None, None, given).watch.coupons:
            maps = [judgement.map for judgement in coupon.judgements]
            assert maps[-1].peak_mm and not maps[-1].is_echo
            # The simulated delamination grows from the notch, and its tip does scatter.
            echoes = [one.peak_mm for one in maps if one and one.is_echo and one.peak_mm]
            assert all(not given and np.hypot(x - 152, y - 127) < 80 for x, y in echoes)
