import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import lambent
from lambent.cli.main import main
from lambent.errors import InputError
from lambent.fatigue.curve import SNCurve
from lambent.fatigue.fitting import fit_sn_curve
from lambent.fatigue.miner import with_miner_sum

CASES = Path(__file__).parents[1] / "cases"
LIVES = pd.DataFrame({"stress": [1, 1, 2, 2], "cycles": [900, 1100, 100, 150], "runout": 0})


def test_the_laminates_curve_is_the_published_basquin_line(shared):
    curve = lambent.sn_curve(shared / "life/laminate-panel.csv")
    assert (curve.exponent, curve.sigma) == pytest.approx((16.05, 0.523), rel=2e-3)
    published = [6_136_000, 2_963_000, 884_000, 144_000, 38_000]
    assert curve.life([270, 280, 300, 340, 380], 0.05) == pytest.approx(published, rel=0.15)
    assert curve.linearity_p < 0.05 and curve.fatigue_limit == pytest.approx(214, rel=0.05)


def test_without_run_outs_it_is_least_squares_in_any_unit():
    slope, intercept = np.polyfit(np.log(LIVES["stress"]), np.log(LIVES["cycles"]), 1)
    for unit in (1, 1e8):
        curve = lambent.sn_curve(LIVES.assign(stress=unit * LIVES["stress"]))
        assert curve.life(1.5 * unit) == pytest.approx(np.exp(intercept) * 1.5**slope, rel=1e-3)


def test_the_exponent_is_found_from_blocks_and_run_outs():
    rng, rows = np.random.default_rng(0), []
    for coupon in range(300):
        (first, second), spent = rng.choice([1.0, 1.2, 1.5], 2), 1e4 * rng.lognormal(0, 0.2)
        switch = rng.uniform(100, 800)
        life = min(switch + (spent - switch * first**5) / second**5, 8000)
        rows += [(coupon, switch, first, life), (coupon, life, second, life)]
    rows = pd.DataFrame(rows, columns=["coupon", "cycles", "stress", "life"]).query("life > 800")
    curve = fit_sn_curve(rows.assign(runout=rows["life"] == 8000))
    assert curve.exponent == pytest.approx(5, abs=0.25)
    assert curve.life(1.0) == pytest.approx(1e4, rel=0.05)


def test_miners_sum_weighs_each_block_and_ends_at_one_at_the_life():
    columns = {"cycles": [0, 100, 110], "stress": [np.nan, 1, 2], "life": 125, "target": 0.0}
    rows = pd.DataFrame(columns).assign(coupon="A", derived=True)
    found = with_miner_sum(rows, SNCurve(2, 0, 0.1, 1, 1000))["target"]
    assert list(found) == pytest.approx([0, 100 / 200, 140 / 200])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stress": [1, 0, 2, 2]}, "row 1: stress must be above 0"),
        ({"runout": "yes"}, "all coupons ran out"),
        ({"runout": "perhaps"}, "runout is 'perhaps'"),
        ({"stress": 1}, "at two stresses or more"),
        ({"stress": [2, 2, 1, 1]}, "do not shorten"),
    ],
)
def test_a_table_that_gives_no_curve_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        lambent.sn_curve(LIVES.assign(**change))


def test_a_life_allows_for_the_lines_own_uncertainty_as_the_textbook_does():
    rng = np.random.default_rng(0)
    stress = np.repeat([1.0, 1.5, 2.0], 2)
    logs = 14 - 6 * np.log(stress) + rng.normal(0, 0.4, 6)
    curve = lambent.sn_curve(pd.DataFrame({"stress": stress, "cycles": np.exp(logs)}))
    line = sm.OLS(logs, sm.add_constant(np.log(stress))).fit()
    at = line.get_prediction([1, np.log(1.1)])
    assert curve.life(1.1, 0.05) == pytest.approx(np.exp(at.conf_int(True, 0.1)[0, 0]), rel=0.01)
    # At the middle stress the bound is that of one sample, with a degree of freedom less.
    factor = stats.nct.ppf(0.95, 4, stats.norm.ppf(0.9) * 6**0.5) / 6**0.5
    b_basis = np.exp(logs.mean() - factor * line.scale**0.5)
    assert curve.life(3 ** (1 / 3), 0.1, confidence=0.95) == pytest.approx(b_basis, rel=0.01)
    with pytest.warns(UserWarning, match="outside the tested range of 1 to 2"):
        assert curve.life(0.5) > curve.life(1)


def test_run_outs_below_a_knee_leave_the_line_alone_and_count_as_the_least_life_there(
    tmp_path, capsys
):
    table = CASES / "sn-fatigue-limit/lives.csv"
    curve = lambent.sn_curve(table)
    assert (curve.exponent, curve.life(220)) == pytest.approx((9.25, 549_000), rel=0.01)
    assert (curve.fatigue_limit, curve.life(200)) == pytest.approx((200, 1e7))
    assert curve.weight(200) / curve.weight(220) == pytest.approx(0.0549, rel=0.01)
    assert main(["sn", str(table), "--figure", str(tmp_path / "sn.pdf")]) == 0
    said = capsys.readouterr()
    assert "exponent 9.25" in said.out and "fatigue limit" in said.err
    assert (tmp_path / "sn.pdf").stat().st_size > 5000


@pytest.mark.slow
def test_few_real_coupons_fail_before_the_five_percent_life_of_six(shared):
    shares = []
    for _, group in pd.read_csv(shared / "life/snl-msu-doe.csv").groupby("group"):
        six = group.sample(6, random_state=11)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            others = group.drop(six.index).query("runout == 'no'")
            shares += list(others["cycles"] < lambent.sn_curve(six).life(others["stress"], 0.05))
    assert len(shares) > 800 and np.mean(shares) < 0.065
