from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import lambent
from lambent.cli.main import main
from lambent.errors import InputError

RESPONSE = {"size": "size_mils", "response": "ahat", "threshold": 200, "log_size": True}


def flaws(count=400, shape=lambda size: size, seed=0):
    rng = np.random.default_rng(seed)
    size = rng.uniform(0.5, 8, count)
    signal = shape(size) + rng.normal(0, 0.4, count)
    return pd.DataFrame({"size": size, "signal": signal, "hit": signal > shape(3)})


@pytest.mark.parametrize(
    ("example", "options", "published"),
    [
        (1, RESPONSE, (8.8, 12.69, 13.68)),
        (2, RESPONSE | {"censored": (50, 1300)}, (9.112, 12.69, 13.6)),
        (3, {"size": "length_in", "hit": "hit", "log_size": False}, (0.1156, 0.1709, 0.1974)),
    ],
)
def test_the_handbooks_examples(shared, example, options, published):
    table = pd.read_csv(shared / f"life/1823a-example-{example}.csv")
    found = lambent.pod(table.rename(columns={"id": "coupon"}), **options)
    assert (found.a50, found.a90, found.a90_95) == pytest.approx(published, rel=0.03)
    plain = {name: value for name, value in options.items() if name not in ("log_size", "censored")}
    found = lambent.pod(table.rename(columns={"id": "coupon"}), **plain)
    assert (found.a50, found.a90, found.a90_95) == pytest.approx(published, rel=0.1)


@pytest.mark.parametrize(("shape", "a90"), [(lambda x: x, 3.51), (lambda x: 3 * np.log(x), 3.56)])
def test_the_better_scale_is_chosen_and_censoring_biases_nothing(shape, a90):
    table = flaws(shape=shape)
    table["signal"] = table["signal"].clip(2, 5)
    found = lambent.pod(table, "size", "signal", shape(3), censored=(2, 5))
    assert found.log_size == (shape(3) != 3)
    assert (found.a50, found.a90) == pytest.approx((3, a90), rel=0.03)
    assert lambent.pod(table, "size", hit="hit").a90 == pytest.approx(a90, rel=0.1)


@pytest.mark.parametrize("options", [{"response": "signal", "threshold": 3}, {"hit": "hit"}])
def test_copies_of_a_coupons_rows_tighten_no_bound(options):
    table = flaws(80).assign(coupon=range(80))
    once, pooled, repeated = (
        lambent.pod(rows, "size", log_size=False, **options).a90_95
        for rows in (table, pd.concat([table] * 5).drop(columns="coupon"), pd.concat([table] * 5))
    )
    assert repeated - pooled > 0.6 * (once - pooled) > 0


def test_the_bound_holds_as_often_as_it_says():
    bounds = [lambent.pod(flaws(60, seed=n), "size", "signal", 3, False).a90_95 for n in range(60)]
    assert 0.85 <= np.mean(np.array(bounds) > 3 + 0.4 * ndtri(0.9)) < 1


@pytest.mark.parametrize(
    ("change", "words", "has_a90"),
    [
        ({"hit": lambda rows: rows["size"] > 3}, "separate perfectly", False),
        ({"hit": True}, "every flaw was found", False),
        ({"hit": lambda rows: ~rows["hit"]}, "no more often", False),
        ({"coupon": [0, 1] * 200}, "needs 4 coupons, not 2", True),
    ],
)
def test_what_cannot_be_estimated_is_said(change, words, has_a90, tmp_path):
    found = lambent.pod(flaws().assign(**change), "size", hit="hit", figure=tmp_path / "pod.png")
    assert words in found.warnings[0]
    assert (np.isfinite(found.a90), np.isfinite(found.a90_95)) == (has_a90, False)


def test_the_command_counts_false_calls_and_writes_the_curve(tmp_path, capsys):
    blanks = pd.DataFrame({"size": 0, "hit": [True, False, False]})
    pd.concat([flaws(), blanks]).to_csv(
        table := tmp_path / "t.csv", sep=";", decimal=",", index=False
    )
    words = ["pod", str(table), "--size", "size", "--hit", "hit", "--out", str(tmp_path / "c.csv")]
    assert main(words) == 0
    said, curve = capsys.readouterr().out, pd.read_csv(tmp_path / "c.csv", index_col="probability")
    assert f"a90/95 is {curve['bound'][0.9]:.4g}" in said
    assert "Of 3 rows with no flaw, 1 were" in said
    assert main([*words[:-1], str(table)]) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a column of responses"),
        ({"response": "signal"}, "need the threshold"),
        ({"hit": "signal"}, "row 0: signal is"),
        ({"hit": "found"}, "has no column 'found'"),
        ({"response": "signal", "threshold": 3, "censored": (5, 2)}, "low end and then"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        lambent.pod(flaws(), "size", **options)


def test_a_response_that_follows_a_power_law_is_modelled_in_logarithms(tmp_path):
    table = Path(__file__).parents[1] / "cases/pod-log-response/flaws.csv"
    found = lambent.pod(table, "size_mm", "response", 600, figure=tmp_path / "pod.png")
    assert (found.log_size, found.log_response) == (True, True)
    assert (found.a50, found.a90, found.a90_95) == pytest.approx((3.415, 4.613, 5.084), rel=0.02)


def test_a_blank_response_is_a_miss_and_a_baseline_is_no_trial():
    table = flaws(30).assign(baseline=False)
    blank = table.assign(signal=table["signal"].where(table["hit"]))
    baselines = pd.DataFrame({"size": 0, "signal": 0, "baseline": [True, True, False]})
    found = lambent.pod(pd.concat([blank, baselines]), "size", "signal", 3, False)
    whole = lambent.pod(table, "size", "signal", 3, False)
    assert found.a90_95 == pytest.approx(whole.a90_95, rel=0.1)
    assert (len(found.flaws), found.blanks) == (30, 1)
    assert all(words in " ".join(found.warnings) for words in ("as misses", "at least 40 flaws"))
