import re

import numpy as np
import pytest
from browser import chromium_page
from fleet import saved
from rig import rig_rows

import lambent
from lambent.maxent.explanation import Explanation
from lambent.reporting.coupon.drivers import by_path
from lambent.schema import Channel, Feature, Kind

pytestmark = pytest.mark.slow


def test_the_page_names_the_path_that_dimmed_and_its_numbers_add_up(tmp_path):
    lambent.fit(saved(tmp_path / "old.csv", rig_rows(tmp_path)), tmp_path / "model", "crack_mm")
    new = saved(tmp_path / "new.csv", rig_rows(tmp_path, "E"))
    table = lambent.predict(tmp_path / "model", new, report=tmp_path / "page.html")
    with chromium_page() as page:
        page.goto((tmp_path / "page.html").as_uri())
        said = page.get_by_text("Read alone, the last recording").inner_text()
        headline = page.get_by_text("The estimate of").inner_text()
    assert f"The estimate of {table['damage'].iloc[-1]:.3g} rests on the wave's loss" in headline
    assert "the most amplitude is lost on path 1-3 (45%)." in headline
    assert "training recording, path 1 to 3 adds 1." in said
    start = float(re.search(r"From the (\S+)", said)[1])
    moves = re.findall(r"(adds|takes off) (\d[\d.e-]*\d|\d)", said)
    total = start + sum(float(size) * (1 if way == "adds" else -1) for way, size in moves)
    assert total == pytest.approx(table["prediction"].iloc[-1], abs=0.02)


def test_a_paths_frequencies_are_summed_and_a_single_paths_indices_are_named_in_words():
    features = [
        Feature("pw_c1", Kind.POWER, Channel(1, 3, 150)),
        Feature("cc_c2", Kind.CORRELATION, Channel(1, 3, 200)),
        Feature("condition_1", Kind.CONDITION),
        Feature("pw_c3", Kind.POWER, Channel(2, 3, 150)),
    ]

    def drivers(*values):
        why = Explanation(*np.ones((3, 1)), None, contributions=np.array(values))
        return list(by_path(features[: len(values)], why, np.ones(len(values))).items())

    assert drivers(1, 2, 0.5, -4) == [
        ("path 2 to 3", -4),
        ("path 1 to 3", 3),
        ("the condition", 0.5),
    ]
    assert drivers(1, 2, 0) == [
        ("the wave's correlation with the baseline", 2),
        ("the wave's power", 1),
    ]


def test_a_summary_goes_to_the_paths_of_its_index_that_moved():
    features = [
        Feature("energy_p1", Kind.ENERGY, Channel(1, 3)),
        Feature("energy_p2", Kind.ENERGY, Channel(2, 3)),
        Feature("delay_p2", Kind.DELAY, Channel(2, 3)),
        Feature("energy_mean", Kind.SUMMARY, level="energy"),
    ]
    why = Explanation(*np.ones((3, 1)), None, contributions=np.array([0, 0, 0, 8]))
    found = by_path(features, why, np.array([-3, 1, 50, -1]))
    assert found.to_dict() == {"path 1 to 3": 6, "path 2 to 3": 2}
