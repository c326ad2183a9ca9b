"""`predict` and `check` tell damage from temperature and from a transducer, as `watch` does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lambent
from lambent.errors import InputError
from lambent.simulation.array import Plate
from lambent.storage.model_file import read_model, write_model

CRACKED = {(1, 3): 0.7, (2, 4): 0.85}


@pytest.fixture(scope="module", params=["refined", "paper"])
def model(request, tmp_path_factory):
    rows, path = [], tmp_path_factory.mktemp("model") / "area.lambent"
    for seed in range(3):
        plate = Plate(4, seed, jitter=0.003, sitting=0)
        for step in range(6):
            damage = {path: share ** (step / 2) for path, share in CRACKED.items()}
            recording = plate.record(1000 * step, 30, damage=damage)
            rows += [row | {"coupon": f"C{seed}", "area_mm2": 100.0 * step} for row in recording]
    lambent.fit(pd.DataFrame(rows).drop(columns="temperature"), path, "area_mm2", request.param)
    return path


def new_part(temperature_c=30, **state):
    plate = Plate(4, seed=7, jitter=0.003, sitting=0)
    return pd.DataFrame(plate.record(0, 30) + plate.record(2000, temperature_c, **state))


@pytest.mark.parametrize(
    ("state", "cause", "finding"),
    [
        ({"temperature_c": 18}, "environment", "temperature"),
        ({"couplings": {2: 0.8}}, "transducer 2", "transducer"),
        ({"couplings": {2: 0.4}}, "transducer 2", "transducer"),
    ],
)
def test_a_healthy_part_reads_healthy_and_is_flagged(model, state, cause, finding):
    last = lambent.predict(model, new_part(**state)).iloc[-1]
    assert last["damage"] < 40
    assert last["cause"] == cause and finding in last["findings"]


def test_damage_is_still_read_on_a_cooled_part_with_a_weak_transducer(model):
    plate = Plate(4, seed=7, jitter=0.003, sitting=0)
    rows = plate.record(0, 30) + plate.record(1000, 18, {2: 0.7})
    rows += plate.record(2000, 18, {2: 0.7}, CRACKED)
    last = lambent.predict(model, pd.DataFrame(rows)).iloc[-1]
    assert (last["verdict"], last["caution"]) == ("damage", "drift may hide damage")
    assert last["damage_upper"] == np.inf
    assert last["damage"] == pytest.approx(200, rel=0.3)


def test_an_older_models_reading_stays_that_of_the_signals_as_measured(model, tmp_path):
    saved = read_model(model)
    settings = {key: value for key, value in saved.facts.settings.items() if key != "compensated"}
    write_model(tmp_path / "old", replace(saved, facts=replace(saved.facts, settings=settings)))
    cooled = new_part(18)
    with_it, without = (
        lambent.predict(tmp_path / "old", listing)
        for listing in (cooled, cooled.drop(columns="temperature"))
    )
    np.testing.assert_allclose(with_it["prediction"], without["prediction"], rtol=1e-9)
    assert with_it["damage"].iloc[-1] < 40


def test_a_window_that_the_model_was_not_fitted_with_is_refused(model, tmp_path):
    (tmp_path / "config.yaml").write_text("signals: {window_us: [60, 120]}")
    with pytest.raises(InputError, match="but the model was fitted with"):
        lambent.predict(model, new_part(), config=tmp_path / "config.yaml")


def test_check_names_the_transducer():
    found = lambent.check(new_part(couplings={3: 0.4})).findings.set_index("kind")
    assert "transducer 3 have changed together by -60%" in found.loc["transducer", "detail"]
