"""Transfer, a plugin of whole coupons and ranks across data sets, through the whole workflow."""

import re

import numpy as np
import pandas as pd
import pytest
from checkout import Checkout
from manual import DOCS
from small_runs import settings

import lambent

pytestmark = pytest.mark.slow


def fleet(path, seed, campaigns=("spring", "autumn")):
    rng, parts = np.random.default_rng(seed), []
    for number in range(14):
        cycles = np.arange(rng.integers(8, 16)) * 1000
        wear = cycles / cycles[-1] + rng.normal(0, 0.05, len(cycles))
        facts = {"coupon": f"试样 {number}", "Campaign": campaigns[number % len(campaigns)]}
        parts.append(pd.DataFrame({"cycles": cycles, "wear": wear, "batch": number % 2} | facts))
    pd.concat(parts).to_csv(path, index=False)
    return str(path)


def test_from_a_held_out_campaign_to_ranks_across_data_sets(tmp_path):
    checkout = Checkout(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "plugins.md").read_text(), re.DOTALL)
    (checkout.folder / "mylab.py").write_text(
        next(block for block in blocks if "CouponModel" in block)
    )
    keys = {
        "models": ["ridge", "mean", "smoothed"],
        "plugins": {"smoothed": "mylab.py:smoothed"},
        "prognostics": {"alpha": 0.3, "lambdas": [0.6]},
    }
    data = fleet(tmp_path / "one.csv", 0)
    printed = checkout.run(*settings(checkout, ["Campaign", "batch"], data=data, **keys))
    assert "On a campaign never seen, the best for D is " in printed
    one = checkout.folder / "results/one"
    assert "batch" not in pd.read_parquet(one / "features.parquet")
    by_value = pd.read_csv(one / "tables/scores_by_value.csv").query("model == 'ridge'")
    assert set(by_value["value"]) == {"spring", "autumn", "0", "1"}
    assert by_value["r2"].min() > 0.9
    life = pd.read_csv(one / "tables/life_scores.csv").groupby("method")["alpha_lambda_60"].mean()
    assert set(life.index) == {"ridge", "mean", "smoothed", "cycles_only"}
    assert life["ridge"] > life["mean"]

    data = fleet(tmp_path / "two.csv", 1)
    checkout.run("results/two/run.json", *settings(checkout, ["coupon"], data=data, **keys))
    comparison = lambent.compare(one, checkout.folder / "results/two", out=tmp_path / "both")
    ranks = pd.read_csv(tmp_path / "both/ranks.csv", index_col="model")
    assert list(ranks) == ["mean_rank", "one", "two"]
    assert ranks["mean_rank"]["mean"] == 3
    scores = pd.read_csv(one / "tables/summary.csv").query("protocol == 'campaign'")
    assert ranks["one"].to_dict() == pytest.approx(scores.set_index("model")["r2"].to_dict())
    assert "needs 3 data sets" in comparison.sentences[-1]
    assert "data:image/png" in (tmp_path / "both/compare.html").read_text("utf-8")


def test_a_column_that_cannot_be_held_out_is_known_before_any_fit(tmp_path):
    checkout, data = Checkout(tmp_path), fleet(tmp_path / "one.csv", 0, ["spring"])
    for column, cause in [("site", "no column 'site'"), ("campaign", "and the data has 1")]:
        printed = checkout.run(*settings(checkout, [column], data=data, models=["ridge"]), status=1)
        assert cause in printed
        assert "Traceback" not in printed
    assert not list(checkout.folder.glob("results/one/logs/fit/*"))
