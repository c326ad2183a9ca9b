import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from lambent.commands.measuring import dataset_of
from lambent.config import load_config
from lambent.data.source import resolve
from lambent.detection.damage_map import Mapper, rapid
from lambent.detection.geometry import geometry_of
from lambent.simulation.campaign import (
    TRUTH_FILE,
    CouponTest,
    coupon_of,
    plan_campaign,
    recordings_of,
    schedule,
)
from lambent.simulation.physics import MATERIAL, SENSOR
from lambent.simulation.rig import record

BENCHMARK = str(Path(__file__).parents[2] / "benchmarks/simulator.py")


@pytest.fixture(scope="module")
def dataset(simulated):
    return dataset_of(resolve(simulated, "D", load_config()), "D", load_config())


def test_the_table_has_the_papers_530_features_in_its_order(dataset):
    table = dataset.table("paper", "D")
    names = list(table)
    assert len(names) == 3 + 530 + 1
    assert [names[i] for i in (0, 3, 255, 507, 524, 525, 529, 532, 533)] == [
        "coupon",
        "pw_c1",
        "cc_c1",
        "A_11",
        "D_66",
        "condition_0",
        "layup_1",
        "load",
        "D",
    ]
    assert table.attrs["simulated"]


def test_the_default_campaign_has_the_skew_and_repeats_of_nasas(config):
    plans = plan_campaign(*(config["demo"][key] for key in ("seed", "coupons", "recordings")))
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        [(plan.name, row[0] / plan.life) for plan in plans for row in schedule(plan, rng)]
    )
    assert 480 < len(rows) < 520
    assert (rows[1] < 0.05).mean() == pytest.approx(1 / 3, abs=0.05)
    assert rows.duplicated(keep=False).mean() == pytest.approx(0.91, abs=0.04)


def test_a_seed_repeats_exactly():
    first, again, other = (
        next(recordings_of(plan_campaign(seed, 1, 7)[0], 256))[1]["path_data"][0, 0][
            "signal_sensor"
        ]
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_paths_near_the_notch_dim_with_damage_more_than_those_far_from_it(dataset):
    paper, damage = dataset.table("paper", "D"), dataset.rows["target"]
    near, far = paper["pw_c242"], paper["pw_c222"]  # 5 to 8 and 1 to 12, at 450 kHz
    # Coupons differ in how far they dim, so the order holds within each and not across them.
    by_coupon = damage.groupby(dataset.rows["coupon"])
    orders = [spearmanr(near[rows.index], rows).statistic for _, rows in by_coupon]
    assert np.mean(orders) < -0.8 and max(orders) < -0.7
    assert near[damage > 0.5].median() < 0.5 * far[damage > 0.5].median()


def test_the_schedule_starts_as_nasas_does(config):
    plan = plan_campaign(0, 1, config["demo"]["recordings"])[0]
    cycles = np.unique([visit[0] for visit in schedule(plan, np.random.default_rng(0))])
    assert cycles[:6].tolist() == [0, 1, 10, 100, 1000, 10_000]


def test_cross_ply_signals_fade_as_nasas_do():
    table, _ = runpy.run_path(BENCHMARK)["simulated"](MATERIAL, range(100, 106))
    # The medians of L1S11 and L1S12 at 1 to 10, 1,000, 10,000 and 20,000 to 100,000 cycles.
    assert table["energy"].tolist() == pytest.approx([0.66, 0.35, 0.195, 0.08], rel=0.3)
    assert table["rms"].tolist() == pytest.approx([0.88, 0.57, 0.48, 0.39], rel=0.25)
    assert table["stiffness loss"].iloc[0] == pytest.approx(0.05, abs=0.02)
    assert (table["correlation"] < 0.3).all()


def test_at_some_checkpoints_all_paths_to_one_sensor_jump():
    coupon = coupon_of(CouponTest(2, 1, 100_000, 0, 0, seed=0))
    visits = [(cycles, "traction free", 0.0) for cycles in range(50_000, 50_040)]
    signals = record(coupon, visits, 256, 0, np.random.default_rng(0))
    rms = np.array([received.std(axis=1) for _, received in signals])
    ratios = pd.DataFrame(rms / np.median(rms, axis=0)).T.groupby(SENSOR).median()
    jumps = (ratios > 1.35).mean(axis=1)
    assert jumps[jumps > 0].index.tolist() == [coupon.loose_sensor]
    assert jumps.max() < 0.3
    assert ratios.max(axis=None) == pytest.approx(2, abs=0.4)


def test_the_damage_maps_peak_lies_in_the_true_delamination(dataset, simulated, config):
    geometry, rows = geometry_of(dataset.channels, {}, config["nasa_geometry"]), dataset.rows
    for coupon, truth in json.loads((simulated / TRUTH_FILE).read_text())["coupons"].items():
        last = dataset.features["refined"][
            (rows["coupon"] == coupon) & (rows["target"] == 1)
        ].mean()
        offset = np.subtract(rapid(last, geometry).peak_mm, geometry.notch_mm)
        assert np.linalg.norm(offset / truth["delamination_mm"]) < 1


@pytest.mark.parametrize("spot", [(45, 127), (70, 95), (90, 165)])
def test_the_peak_follows_damage_away_from_the_notch(dataset, config, spot):
    geometry = geometry_of(dataset.channels, {}, config["nasa_geometry"])
    gaps = {
        path: np.linalg.norm(np.linspace(*ends, 200) - spot, axis=1).min()
        for path, ends in geometry.paths.items()
    }
    losses = np.exp(-((pd.Series(gaps).to_numpy() / 10) ** 2))
    assert np.linalg.norm(np.subtract(Mapper(geometry).rapid(losses).peak_mm, spot)) < 20
