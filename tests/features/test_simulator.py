import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from lambent.config import load_config
from lambent.evaluation.damage_map import placed_paths, rapid
from lambent.features.extract import dataset_of
from lambent.recordings.source import open_source
from lambent.simulation.campaign import TRUTH_FILE, plan_campaign, recordings_of, schedule


@pytest.fixture(scope="module")
def dataset(simulated):
    return dataset_of(open_source(simulated, "D"), "D", load_config())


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
    paper, damage = dataset.features["paper"], dataset.rows["target"]
    near, far = paper["pw_c242"], paper["pw_c222"]  # 5 to 8 and 1 to 12, at 450 kHz
    assert spearmanr(near, damage).statistic < -0.8
    assert near[damage > 0.5].median() < 0.5 * far[damage > 0.5].median()


def test_the_damage_maps_peak_lies_in_the_true_delamination(dataset, simulated, config):
    geometry, rows = config["geometry"], dataset.rows
    paths = placed_paths(dataset.channels, geometry)
    for coupon, truth in json.loads((simulated / TRUTH_FILE).read_text())["coupons"].items():
        last = dataset.features["refined"][
            (rows["coupon"] == coupon) & (rows["target"] == 1)
        ].mean()
        offset = np.subtract(rapid(last, paths, geometry["size_mm"]).peak_mm, geometry["notch_mm"])
        assert np.linalg.norm(offset / truth["delamination_mm"]) < 1


@pytest.mark.parametrize("spot", [(45, 127), (70, 95), (90, 165)])
def test_the_peak_follows_damage_away_from_the_notch(dataset, config, spot):
    paths = placed_paths(dataset.channels, config["geometry"])
    gaps = {
        number: np.linalg.norm(np.linspace(*ends, 200) - spot, axis=1).min()
        for number, ends in paths.items()
    }
    features = {f"energy_p{number}": -np.exp(-((gap / 10) ** 2)) for number, gap in gaps.items()}
    assert np.linalg.norm(np.subtract(rapid(features, paths, [152.4, 254]).peak_mm, spot)) < 20
