import numpy as np
import pandas as pd
import pytest

import lambent
from lambent.errors import InputError
from lambent.fatigue.miner import SNCurve, fit_sn_curve, with_miner_sum

LIVES = pd.DataFrame({"stress": [1, 1, 2, 2], "cycles": [900, 1100, 100, 150], "runout": 0})


def test_the_laminates_curve_is_the_published_basquin_line(shared):
    curve = lambent.sn_curve(shared / "life/laminate-panel.csv")
    assert (curve.exponent, curve.sigma) == pytest.approx((16.05, 0.523), rel=2e-3)
    assert curve.life(300, 0.05) == pytest.approx(884_000, rel=0.25)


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
