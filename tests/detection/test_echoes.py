import numpy as np
import pandas as pd
import pytest

import lambent
from lambent.commands.api import judge
from lambent.detection.echoes import TravelTimes
from lambent.simulation.array import Plate

SPAN_C = [24, 18, 30, 20.4, 27.6, 22.8]


def test_paths_whose_first_arrival_is_gated_have_no_say_in_the_speed():
    lengths_mm = np.repeat([115.0, 212, 277, 300], [8, 8, 8, 4])
    ways_mm = lengths_mm * np.exp(1j * np.arange(28))
    arrivals_us = np.where(lengths_mm > 250, lengths_mm / 5.3, [*[62] * 8, *[48] * 20])
    times = TravelTimes.of(ways_mm, arrivals_us, np.full(28, 42.0))
    assert times.used.tolist() == [False] * 16 + [True] * 12
    assert times.lag_us + times.along(np.array(400j)) == pytest.approx(400 / 5.3, rel=0.01)


def test_a_lag_that_all_paths_share_is_not_taken_for_a_lower_speed():
    ways_mm = np.tile([150.0, 212, 277, 300], 7) * np.exp(1j * np.arange(28))
    slowness = (1 + 0.2 * np.cos(2 * np.angle(ways_mm))) / 5.3
    times = TravelTimes.of(ways_mm, 8 + np.abs(ways_mm) * slowness, np.zeros(28))
    assert times.lag_us + times.along(np.array(500j)) == pytest.approx(8 + 400 / 5.3, rel=0.02)


def last_of(plate, **change):
    rows = pd.DataFrame(plate.baselines(SPAN_C) + plate.record(1, 24, **change))
    watched = judge(rows, None, None, {"geometry": {"sensors_mm": plate.sensors_mm}})
    return watched.table.iloc[-1], watched.reasons()["simulated"]


@pytest.mark.parametrize("layup", [None, "[0_2/±45]s", "[0/90]2s"])
@pytest.mark.parametrize("spot", [(40, -65), (-90, 20)])
def test_an_echo_that_half_of_the_paths_hear_is_placed_whatever_the_speeds(layup, spot):
    plate = Plate(8, seed=5, layup=layup)
    last, said = last_of(plate, echo=(*spot, 0.4), echo_on=plate.paths[::2])
    miss_mm = np.hypot(last["peak_x_mm"] - spot[0], last["peak_y_mm"] - spot[1])
    assert miss_mm < min(20, last["place_error_mm"]) and last["place_error_mm"] < 50
    assert last["map_method"] == "delay and sum" and "by delay and sum" in said


def test_an_echo_that_one_path_hears_is_not_placed():
    last, said = last_of(Plate(8, seed=5), echo=(40, -65, 0.5), echo_on=[(1, 4)])
    assert last["alarm"] and np.isnan(last["peak_x_mm"]) and "Too few paths hear" in said


def test_a_dimmed_path_says_nothing_of_the_place_along_it():
    last, said = last_of(Plate(8, seed=5, facing=True), damage={(2, 6): 0.5})
    assert last["map_method"] == "RAPID" and last["place_error_mm"] > 140
    assert "the place along them cannot be told" in said


def test_softened_plies_slow_every_path_by_no_more_than_pure_shear_would():
    plate = Plate(6, seed=0, layup="[0/90/±45]s", facing=True)
    rows = plate.baselines([24]) + plate.record(1, 24, softening=0.1)
    slowings = lambent.watch(pd.DataFrame(rows)).filter(like="slowing_").iloc[-1]
    assert slowings.between(0.003, 0.9**-0.5 - 1).all()
