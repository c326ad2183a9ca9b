import numpy as np
import pandas as pd
import pytest

import lambent
from lambent.cli.main import main

SPACINGS = {"even": np.linspace(1e4, 1e6, 100), "logarithmic": np.geomspace(1, 1e6, 60).round()}


def trend(cycles, values, **config):
    table = pd.DataFrame({"cycles": cycles, "stiffness": values})
    return lambent.watch(table, column="stiffness", config=config)


@pytest.mark.parametrize("cycles", SPACINGS.values(), ids=SPACINGS)
@pytest.mark.parametrize("way", [1, -1])
def test_a_settling_history_accelerates_only_at_its_end_and_no_row_sees_a_later_one(cycles, way):
    lost = 0.05 * (1 - np.exp(-cycles / 5)) + 0.002 * np.log(cycles) + 0.2 * (cycles / 1e6) ** 10
    values = 40 * (1 + way * lost + np.random.default_rng(0).normal(0, 0.001, len(cycles)))
    found = trend(cycles, values)["trend"]
    assert (found.iloc[0], found.iloc[-1]) == ("", "accelerating")
    assert "accelerating" not in set(found[cycles < 5e5])
    assert found[:-7].tolist() == trend(cycles[:-7], values[:-7])["trend"].tolist()


@pytest.mark.parametrize("cycles", SPACINGS.values(), ids=SPACINGS)
def test_noise_with_heavy_tails_is_steady_and_a_line_grows(cycles):
    noise = np.random.default_rng(0).standard_t(5, (20, len(cycles)))
    table = pd.DataFrame(
        {"coupon": np.repeat(range(20), len(cycles)), "cycles": np.tile(cycles, 20)}
    )
    found = lambent.watch(table.assign(e=noise.ravel()), column="e")["trend"]
    found = found[found != ""]
    assert found.eq("accelerating").mean() < 0.005 and found.eq("steady").mean() > 0.9
    assert trend(cycles, cycles / 1e4 + noise[0])["trend"].iloc[-1] == "growing"


def test_a_columns_limit_is_passed_from_the_side_of_its_first_value(tmp_path, capsys):
    for values in ([50, 45, 39, 41], [30, 35, 41, 39]):
        found = trend(range(4), values, watch={"limits": {"stiffness": 40}})
        assert found["past_limit"].tolist() == [False, False, True, True]
    (tmp_path / "log.csv").write_text("Cycle;Stiffness (GPa)\n1;50,5\n10;45,1\n100;\n")
    (tmp_path / "c.yaml").write_text("watch: {limits: {stiffness: 40}}")
    words = [
        "watch",
        tmp_path / "log.csv",
        "--column",
        "stiffness",
        "--config",
        tmp_path / "c.yaml",
    ]
    assert main([*map(str, words), "--fail-on-limit", "--report", str(tmp_path / "p.html")]) == 4
    assert "The limit on stiffness cannot be judged" in capsys.readouterr().out
    assert "is 45.1 at 10 cycles" in (tmp_path / "p.html").read_text()


def test_real_joints_warn_of_their_end_and_seldom_before(shared):
    joints = pd.read_csv(shared / "epfl/joints.csv")
    found = lambent.watch(shared / "epfl/joints.csv", column="stiffness_loss")
    joints["warns"] = found["trend"] == "accelerating"
    assert joints.query("runout == 'no'").groupby("coupon")["warns"].last().sum() >= 11
    assert joints.query("cycles < 0.4 * life")["warns"].mean() <= 0.03
