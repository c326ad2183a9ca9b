"""A column that says something about the test is read in any usual spelling, or is refused."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scope import trace

import lambent
from lambent.errors import InputError
from lambent.schema.columns import Table, columns_of
from lambent.storage.model_file import read_model

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/cases"
WAVE = trace()[:, 2]


def expected(case):
    return json.loads((CASES / case / "expected.json").read_text())


def manifest(**columns):
    rows = {"coupon": "A", "cycles": [0, 1000], "signal": [WAVE, WAVE], "interval_s": 2.5e-7}
    return pd.DataFrame(rows | columns)


def entries(rows, **config):
    return [recording.entry for recording in lambent.read_recordings(rows, config)]


def test_the_manuals_table_has_every_column_of_a_manifest_with_its_spellings_and_unit():
    text = (ROOT / "docs/data.md").read_text("utf-8")
    table = text[text.index("| Column | Also written") :].partition("\n\n")[0].splitlines()[2:]
    stated = {}
    for line in table:
        _, names, spellings, meaning, _ = line.split("|")
        for name in re.findall("`(.+?)`", names):
            stated[name] = set(re.findall("`(.+?)`", spellings)), meaning
    assert set(stated) == {column.name for column in columns_of(Table.MANIFEST)}
    for column in columns_of(Table.MANIFEST):
        titles = {*column.spellings, *column.opposites} - {column.name}
        stems = {title for title in titles if not re.search("(pa|si|_id|name|_no)$", title)}
        assert stated[column.name][0] == stems - {"coupon_number", "specimen_number"}
        assert column.unit in stated[column.name][1]


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("temperature_c", [20, 25]),
        ("temp", [20, 25]),
        ("Temp (°C)", [20, 25]),
        ("TempC", [20, 25]),
        ("temp_f", [68, 77]),
        ("Temp (℉)", [68, 77]),
        ("temperature (ºC)", [20, 25]),
        ("Temperature [K]", [293.15, 298.15]),
        ("temperature", ["20", "25 C"]),
        ("temperature", ["68 °F", "25°C"]),
        ("temperature (°F)", ["68", "25 degC"]),
    ],
)
def test_a_temperature_is_read_in_any_usual_spelling(title, cells):
    found = [entry.temperature_c for entry in entries(manifest(**{title: cells}))]
    assert found == pytest.approx([20, 25])


def test_a_gain_a_load_and_an_interval_come_in_lambents_units():
    rows = manifest(gain_db=[0, 20], **{"Load (kN)": [0, 4.44822]})
    last = entries(rows.drop(columns="interval_s").assign(dt_us=0.25))[-1]
    found = last.traces[0].gain, last.load_kips, last.traces[0].interval_s
    assert found == pytest.approx((10, 1, 2.5e-7), rel=1e-5)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"oven temp": 20}, "'oven temp' may mean temperature"),
        ({"temprature": 20}, "'temprature' may mean temperature"),
        ({"T (°C)": 20}, "may mean temperature"),
        ({"T [K]": 293}, "may mean temperature"),
        ({"Attenuation (dB)": 6}, "may mean gain"),
        ({"preamp_gain": 20}, "'preamp_gain' may mean gain"),
        ({"frequency (Hz)": 5}, "may mean frequency_khz, but has none of the units"),
        ({"temp": 20, "temp_f": 68}, "'temp' and 'temp_f' both mean temperature"),
        ({"temperature": ["20", "RT"]}, "row 1: temperature is 'RT'"),
        ({"temperature": ["68 F", "77"]}, "row 1: temperature is '77' with no unit"),
    ],
)
def test_what_is_near_but_unclear_is_refused_by_name(columns, message):
    with pytest.raises(InputError, match=message):
        entries(manifest(**columns))


def test_an_unclear_title_may_be_the_target_or_ignored_and_a_clear_other_passes():
    rows = manifest(oven_temp=[1, 2], attempt=1, template="x", stress_ratio=0.1, grain=3)
    assert np.isnan(entries(rows, ignore=["oven_temp"])[0].temperature_c)
    assert lambent.feature_table(rows, target="oven_temp")["oven_temp"].tolist() == [1, 2]
    assert len(lambent.feature_table(rows, config={"ignore": ["oven_temp"]})) == 2


def test_a_coupon_that_failed_says_so_on_any_row():
    rows = pd.concat([manifest(failed=[0, 1]), manifest(coupon="B", failed=[0, 0])])
    assert lambent.feature_table(rows)["runout"].tolist() == ["no", "no", "yes", "yes"]


@pytest.mark.parametrize("case", ["sn-count-column", "sn-run-out-title"])
def test_a_table_of_lives_gives_its_curve(case):
    curve, said = lambent.sn_curve(CASES / case / "lives.csv"), expected(case)
    found = curve.exponent, curve.sigma, curve.life(280)
    assert found == pytest.approx((said["exponent"], said["sigma"], said["life_at_280"]), rel=1e-3)


@pytest.mark.parametrize(
    ("title", "ran_out", "failed"),
    [("run out", "Yes", "No"), ("censored", 1, 0), ("event", 0, 1), ("fracture", False, True)],
)
def test_run_outs_are_read_in_any_usual_spelling(title, ran_out, failed):
    table = lives(**{title: {True: ran_out, False: failed}}).rename(columns={"stress": "load"})
    assert lambent.sn_curve(table).exponent == pytest.approx(13.174, rel=1e-3)
    with pytest.raises(InputError, match="'status' may mean runout"):
        lambent.sn_curve(table.rename(columns={title: "status"}))


@pytest.mark.parametrize("file", ["finished.csv", "finished-numbers.csv"])
def test_a_model_learns_its_run_outs_under_another_title(tmp_path, file):
    folder, said = CASES / "fit-run-out-title", expected("fit-run-out-title")
    lambent.fit(folder / file, tmp_path / "model")
    rows = read_model(tmp_path / "model").rows
    assert list(rows["coupon"][rows["runout"]].unique()) == said["ran_out"]
    last = lambent.predict(tmp_path / "model", folder / "running.csv").iloc[-1]
    found = last["damage"], last["remaining_cycles"]
    assert found == pytest.approx((said["D"], said["remaining_cycles"]), rel=0.02)


def lives(**columns):
    table = pd.read_csv(CASES / "sn-run-out-title/lives.csv")
    ran_out = table.pop("Run-out") == "Yes"
    return table.assign(**{title: ran_out.map(cells) for title, cells in columns.items()})


def test_failures_may_be_ticked_alone_and_other_columns_pass():
    table = lives(failed={True: None, False: "yes"}).rename(columns={"stress": "stress_mpa"})
    table = table.assign(load=1.0, fracture_strain=np.linspace(1, 2, len(table)), ply_count=8)
    assert lambent.sn_curve(table).exponent == pytest.approx(13.174, rel=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (lives(result={True: "Run-out", False: "net section"}), "'result' may mean runout"),
        (lives(**{"Failure (0=yes)": {True: 1, False: 0}}), "gives 0 another meaning"),
        (lives().rename(columns={"cycles": "Life (h)"}), "is no plain count"),
        (lives().assign(failed=["no", None, *["yes"] * 18]), "is empty for some coupons"),
    ],
)
def test_a_table_of_lives_that_is_unclear_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        lambent.sn_curve(table)


def test_the_cycles_left_are_not_taken_for_a_life():
    table = pd.DataFrame({"coupon": "A", "cycles": [0, 5, 10], "a": [1.0, 2, 4]})
    table["cycles_to_failure"] = 20 - table["cycles"]
    with pytest.raises(InputError, match="'cycles_to_failure' is read as life, but gives coupon"):
        lambent.feature_table(table)
    ignoring = lambent.feature_table(table, config={"ignore": ["cycles_to_failure"]})
    assert ignoring["D"].tolist() == [0, 0.5, 1]


def test_where_no_life_is_needed_a_column_on_failure_is_not_read_and_ignore_always_helps():
    rows = manifest(failure="delamination", temperature="RT", **{"load (MPa)": [0, 100]})
    last = entries(rows, ignore=["temperature"])[-1]
    assert (last.load_kips, np.isnan(last.temperature_c)) == (100, True)


def test_count_and_event_are_features_in_a_feature_table():
    table = pd.DataFrame({"count": range(12), "event": [0, 1] * 6, "temp": 1.5, "y": range(12)})
    assert {"count", "event", "temp"} <= set(lambent.feature_table(table, target="y"))


def test_a_number_may_be_a_title():
    found = lambent.pod(CASES / "pod-numbered-column/flaws.csv", "size", "probe A", 50)
    said = expected("pod-numbered-column")
    assert (found.a50, found.a90) == pytest.approx((said["a50"], said["a90"]), abs=2e-3)


def test_a_name_like_a_formula_comes_back_from_our_own_csv(tmp_path):
    from lambent.cli.main import main  # noqa: PLC0415

    names = ["=A", "'=A", "-45", "@B"]
    table = pd.DataFrame({"coupon": names, "cycles": 1, "=x": 2.0, "y": range(4)})
    table.to_parquet(tmp_path / "t.parquet")
    out = tmp_path / "t.csv"
    assert main(["features", str(tmp_path / "t.parquet"), "--target", "y", "--out", str(out)]) == 0
    assert not re.search(r"(?m)(^|,)[=@]", out.read_text())
    again = lambent.feature_table(out, target="y")
    assert (again["coupon"].tolist(), "=x" in again) == (names, True)
