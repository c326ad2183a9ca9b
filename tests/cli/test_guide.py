import re

import pandas as pd
import pytest
from browser import chromium_page
from manual import DOCS, follow

import lambent

pytestmark = pytest.mark.slow


def test_the_guide_ends_with_a_useful_estimate_of_a_joint_that_the_model_never_saw(
    shared, downloaded
):
    printed = follow("guide.md", downloaded)
    assert "one index, the wave's loss of amplitude" in printed
    assert "T4: At 75,045 cycles, crack_mm is " in printed
    assert "Added 16 recordings" in printed
    assert "Coupon T4" in (downloaded / "estimates.html").read_text()
    measured = pd.read_csv(shared / "phm2019/manifest.csv").query("coupon == 'T4'")
    rows = pd.read_csv(downloaded / "estimates.csv").merge(measured)
    assert len(rows) == 16
    assert rows["crack_mm"].between(rows["damage_lower"], rows["damage_upper"]).all()
    assert (rows["damage"] - rows["crack_mm"]).abs().mean() < 1


def test_the_life_guide_goes_from_run_outs_to_a_life_and_from_watch_to_detection(
    downloaded, tmp_path
):
    printed = follow("life.md", tmp_path)
    for words in ("ran out", "run-outs, which", "at the last stress", "until crack_mm reaches 5"):
        assert words in printed
    left, gentler = (pd.read_csv(tmp_path / name).iloc[-1] for name in ("left.csv", "gentler.csv"))
    assert gentler["remaining_cycles"] > left["remaining_cycles"] > 0
    assert "S–N curve" in (tmp_path / "left.html").read_text()
    assert "its forecast up to the limit" in (tmp_path / "forecast.html").read_text()
    assert printed.count("a90/95 is") == 2
    assert (tmp_path / "alarm.png").stat().st_size > 10_000


def test_the_watch_guide_follows_a_real_joint_to_its_alarm(shared, tmp_path):
    (tmp_path / "T3").symlink_to(shared / "phm2019/T3")
    printed = follow("watch.md", tmp_path)
    assert [printed.count(f"T3: {word}") for word in ("Clear", "UNDECIDED", "ALARM")] == [0, 4, 1]
    promised = (DOCS / "watch.md").read_text().split("```text\n")[1].split("\n")[0]
    assert promised in printed and "Status 3" in printed
    assert pd.read_csv(tmp_path / "watch.csv")["alarm"].tolist() == [False] * 8 + [True] * 2


def test_a_composite_test_is_followed_from_an_empty_folder_to_its_limit(tmp_path):
    printed = follow("following.md", tmp_path)
    assert re.findall(r"Status (\d)", printed) == ["3", "4", "3"]
    assert "LIMIT passed at 1,000,000 cycles: a path's loss reached" in printed
    assert "The change of stiffness is ACCELERATING" in printed
    table = lambent.watch(tmp_path / "manifest.csv").set_index("cycles")
    assert table["verdict"][:7].tolist() == [
        "clear", "damage", "damage", "clear", "clear", "undecided", "undecided",
    ]  # fmt: skip
    assert table["transducers"][[10_000, 20_000, 50_000]].tolist() == ["9", "", ""]
    assert table["since_cycles"].unique().tolist() == [0, 10]
    assert table["index_1-9"][[1000, 50_000]].tolist() == pytest.approx([0.315, 0.32], abs=0.02)
    assert table["trend"][[200_000, 1_000_000]].tolist() == ["steady", "accelerating"]
    with chromium_page() as page:
        page.goto((tmp_path / "watch.html").as_uri())
        page.wait_for_selector("[data-part=traces] .scatterlayer")
        chart = page.locator("[data-part=index]").text_content()
    assert all(words in chart for words in ("accepted", "replaced 9", "limit of loss"))


def test_the_laminates_page_plans_a_test_and_gives_its_curves(tmp_path):
    printed = follow("laminate.md", tmp_path)
    assert "Layup skin: Drive" in printed and "group_angle_deg" in printed
    assert pd.read_csv(tmp_path / "plan.csv")["path"].nunique() == 6
