"""The remaining life of real composites, and what the recordings add to the cycle count."""

import numpy as np
import pandas as pd
import pytest
from fleet import fleet

import lambent
from lambent.cli.main import main
from lambent.errors import InputError

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["joints", "laminates"])
def held_out(request, shared, tmp_path_factory):
    table, folder = shared / f"epfl/{request.param}.csv", tmp_path_factory.mktemp("late")
    found = lambent.fit(table, folder / "model", held_out=folder / "held.csv")
    lives = pd.read_csv(table).groupby("coupon")["life"].first()
    late = pd.read_csv(folder / "held.csv").query("target >= 0.5")
    return request.param, found, late, late["coupon"].map(lives)


def test_the_late_life_of_real_composites(held_out):
    name, found, late, life = held_out
    left = life - late["cycles"]
    error = ((late["remaining_cycles"] - left).abs() / life).mean()
    assert error <= {"joints": 0.12, "laminates": 0.19}[name]
    assert left.between(late["remaining_lower"], late["remaining_upper"]).mean() >= 0.85
    assert found.rmse < 0.6 * found.cycles_only_rmse


def test_the_width_of_the_late_life_of_real_composites(held_out):
    name, _, late, life = held_out
    width = ((late["remaining_upper"] - late["remaining_lower"]) / life).median()
    assert width <= {"joints": 0.55, "laminates": 0.9}[name]


def on_one_schedule(names, wear=1.0):
    """Every coupon has the same gap at the same checkpoint, which `wear` shows with some noise."""
    rng, steps = np.random.default_rng(0), np.arange(11)
    return pd.concat(
        pd.DataFrame({"coupon": name, "cycles": 100 * steps, "gap_mm": steps / 20}).assign(
            wear=wear * steps / 10 + rng.normal(0, 0.05, 11)
        )
        for name in names
    )


def test_on_one_schedule_the_state_follows_the_recordings_and_says_what_they_add(tmp_path):
    found = lambent.fit(on_one_schedule("ABCDEFGH"), tmp_path / "model", "gap_mm")
    assert found.cycles_only_rmse < 1e-6 < found.rmse < 0.05
    unchanged = lambent.predict(tmp_path / "model", on_one_schedule("Z", 0).drop(columns="gap_mm"))
    assert unchanged["damage"].max() < 0.1
    assert set(unchanged["caution"]) == {"no better than the cycles"}


def test_a_feature_that_only_scatters_does_not_tell_the_schedule(tmp_path):
    assert lambent.fit(on_one_schedule("ABCDEFGH", 0), tmp_path / "model", "gap_mm").r2 < 0.5


def test_a_coupon_whose_feature_only_scatters_keeps_a_lower_bound_near_zero(tmp_path):
    lambent.fit(on_one_schedule("ABCDEFGH"), tmp_path / "model", "gap_mm")
    unchanged = lambent.predict(tmp_path / "model", on_one_schedule("Z", 0).drop(columns="gap_mm"))
    assert unchanged["damage_lower"].max() < 0.02


def test_a_sudden_change_lifts_the_lower_bound_at_once_and_only_while_it_lasts(tmp_path):
    lambent.fit(on_one_schedule("ABCDEFGH"), tmp_path / "model", "gap_mm")
    new = on_one_schedule("Z", 0).drop(columns="gap_mm")
    new.loc[8, "wear"] = 0.8
    lower = lambent.predict(tmp_path / "model", new)["damage_lower"]
    assert (lower[8] > 0.05, lower[10]) == (True, 0)


def test_a_bend_between_few_checkpoints_is_not_taken_for_noise(tmp_path):
    rows = pd.DataFrame({"coupon": np.repeat(list("ABC"), 3), "cycles": [0, 1000, 2000] * 3})
    rows["crack_mm"] = [0, 1.5, 6, 0, 1.75, 7, 0, 2, 8]
    rows["size"] = 1 - 0.06 * rows["crack_mm"] + np.random.default_rng(0).normal(0, 0.01, 9)
    lambent.fit(rows, tmp_path / "model", "crack_mm")
    new = pd.DataFrame({"coupon": "Z", "cycles": [0, 1000, 2000], "size": [1, 0.9, 0.8]})
    assert 1 < lambent.predict(tmp_path / "model", new)["damage_lower"].iloc[-1] < 3.3


def test_a_coupon_that_outlives_the_others_is_not_given_up_when_its_features_say_little(tmp_path):
    rng = np.random.default_rng(0)

    def coupon(name, life):
        cycles = np.arange(0, life, 2500)
        return pd.DataFrame(
            {"coupon": name, "cycles": cycles, "life": life, "hum": rng.normal(size=len(cycles))}
        )

    lives = [40_000, 52_000, 61_000, 70_000, 83_000, 95_000, 110_000, 130_000]
    lambent.fit(pd.concat(map(coupon, "ABCDEFGH", lives)), tmp_path / "model")
    late = lambent.predict(tmp_path / "model", coupon("Z", 200_000).drop(columns="life"))[40:]
    assert (late["cycles"] + late["remaining_upper"] >= 200_000).mean() > 0.8


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("fleet") / "model"
    lambent.fit(fleet("ABCDEFGHIJKL", noise=0.05).drop(columns="area"), path)
    return path


def chances_of(model, seed):
    """Return the tables of three horizons, and each running row's chance and whether it failed."""
    new = fleet([f"N{number}" for number in range(25)], noise=0.05, seed=seed).drop(columns="area")
    left = new.groupby("coupon")["cycles"].transform("max") - new["cycles"]
    tables = [lambent.predict(model, new, within=cycles) for cycles in (10_000, 30_000, 90_000)]
    chances = np.array([table["failure_probability"] for table in tables])[:, left > 0]
    failed = np.array([left <= table.attrs["within"] for table in tables])[:, left > 0]
    return tables, chances, failed


@pytest.fixture(scope="module")
def soon(model):
    return chances_of(model, 0)


def test_the_chance_of_failing_soon_is_calibrated(soon, tmp_path):
    """It holds over several fleets. In the first alone, 7 of 12 fail early, and then 2 of 25."""
    fleets = [soon]
    for seed in (1, 2, 3):
        lambent.fit(
            fleet("ABCDEFGHIJKL", noise=0.05, seed=seed).drop(columns="area"), tmp_path / "m"
        )
        fleets.append(chances_of(tmp_path / "m", seed))
    chances, failed = (np.hstack([one[part] for one in fleets]) for part in (1, 2))
    for low, high in [(0, 0.1), (0.1, 0.9), (0.9, 1)]:
        chosen = (chances >= low) & (chances <= high)
        assert failed[chosen].mean() == pytest.approx(chances[chosen].mean(), abs=0.1)


def test_a_new_coupon_is_as_likely_to_fail_soon_as_the_training_coupons_were(model):
    """Their lives run from 52,000 cycles to 193,000, and 7 of the 12 end by 90,000."""
    new = fleet("Z", noise=0.05)[:1].drop(columns="area")
    early, middling, late = (
        lambent.predict(model, new, within=cycles)["failure_probability"].item()
        for cycles in (30_000, 90_000, 400_000)
    )
    assert (early < 0.1, 0.3 < middling < 0.6, late > 0.85) == (True, True, True)


def test_the_chance_of_failing_soon_grows_with_the_horizon_and_agrees_with_the_interval(soon):
    tables, chances, _ = soon
    assert (np.diff(chances, axis=0) >= 0).all()
    table = tables[1]
    assert table.query("remaining_upper < 30_000")["failure_probability"].min() > 0.8
    assert table.query("remaining_lower > 30_000")["failure_probability"].max() < 0.02


def test_the_answer_comes_first_and_a_falling_column_is_said_to_fall(model, tmp_path, capsys):
    fleet("Z", noise=0.05)[:7].to_csv(new := tmp_path / "new.csv", index=False)
    assert (
        main(["predict", str(model), str(new), "--out", str(tmp_path / "o.csv"), "--within", "5e4"])
        == 0
    )
    said = capsys.readouterr().out.split(". ")
    assert [text.split()[0] for text in said[:4]] == ["Z:", "It", "Inspect", "The"]
    falling = fleet(noise=0.002).assign(wear=lambda rows: 1 - 0.45 * rows["area"] / 1000)
    lambent.fit(falling, tmp_path / "model", "area")
    table = lambent.predict(tmp_path / "model", falling[:11], report=tmp_path / "page.html")
    assert table.attrs["index"] == "the fall of wear"
    assert "wear, which has fallen from 1 to 0.55" in (tmp_path / "page.html").read_text("utf-8")
    with pytest.raises(InputError, match="needs a limit too"):
        lambent.predict(tmp_path / "model", falling, within=10)
