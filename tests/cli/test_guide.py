import shutil

import pandas as pd
import pytest
from manual import DOCS, follow

pytestmark = pytest.mark.slow


def mock_the_corrected_release(real, folder):
    """Another T6, and a T7 and a T8 whose last cycles have no signals, or no crack length."""
    for name, source, steps in (("T6", "T3", 6), ("T7", "T2", 3), ("T8", "T6", 5)):
        rows = pd.read_csv(real / "manifest.csv").query("coupon == @source")
        rows = rows.drop_duplicates("cycles")[["cycles", "crack_mm"]][:steps]
        for cycles in rows["cycles"]:
            shutil.copytree(
                real / source / str(cycles),
                folder / name / str(cycles),
                copy_function=shutil.copyfile,
            )
        later = pd.DataFrame({"cycles": [99_000, 99_500], "crack_mm": [7.1, None]})
        pd.concat([rows, later]).to_excel(folder / name / f"Description_{name}.xlsx", index=False)


def test_the_guide_works_on_either_release_of_the_data_and_ends_with_a_useful_estimate(
    shared, tmp_path
):
    real, first, corrected = shared / "phm2019", tmp_path / "first", tmp_path / "corrected"
    for folder, names in ((first, "T[1-6]"), (corrected, "T[1-5]")):
        folder.mkdir()
        for coupon in real.glob(names):
            (folder / coupon.name).symlink_to(coupon)
    mock_the_corrected_release(real, corrected)
    for folder in (first, corrected):
        printed = follow("guide.md", folder)
        assert "one index, the wave's loss of amplitude" in printed
        assert "T4: At 75,045 cycles, crack_mm is " in printed
        assert "Added 16 recordings" in printed
        assert "Coupon T4" in (folder / "T4.html").read_text()
    assert pd.read_csv(corrected / "manifest.csv")["coupon"].nunique() == 8
    manifest, estimates = pd.read_csv(first / "manifest.csv"), pd.read_csv(first / "T4.csv")
    pd.testing.assert_frame_equal(manifest, pd.read_csv(real / "manifest.csv"))
    rows = estimates.merge(manifest)
    assert rows["crack_mm"].between(rows["damage_lower"], rows["damage_upper"]).all()
    assert (rows["damage"] - rows["crack_mm"]).abs().mean() < 1


def test_the_life_guide_goes_from_run_outs_to_a_life_and_from_watch_to_detection(shared, tmp_path):
    for coupon in shared.glob("phm2019/T[1-6]"):
        (tmp_path / coupon.name).symlink_to(coupon)
    table = pd.read_csv(shared / "phm2019/manifest.csv")
    table.to_csv(tmp_path / "manifest.csv", index=False)
    table.query("coupon != 'T4'").to_csv(tmp_path / "training.csv", index=False)
    table.query("coupon == 'T4'").iloc[:, :3].to_csv(tmp_path / "new.csv", index=False)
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
    assert [printed.count(f"T3: {word}") for word in ("Clear", "UNDECIDED", "ALARM")] == [1, 3, 1]
    promised = (DOCS / "watch.md").read_text().split("```text\n")[1].split("\n")[0]
    assert promised in printed and "Status 3" in printed
    assert pd.read_csv(tmp_path / "watch.csv")["alarm"].tolist() == [False] * 8 + [True] * 2
