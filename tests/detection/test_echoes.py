import numpy as np
import pytest

from lambent.detection.echoes import travel_time, ungated


def test_paths_whose_first_arrival_is_gated_have_no_say_in_the_speed():
    lengths_mm = np.repeat([115.0, 212, 277, 300], [8, 8, 8, 4])
    arrivals_us = np.where(lengths_mm > 250, lengths_mm / 5.3, [*[62] * 8, *[48] * 20])
    whole = ungated(lengths_mm, arrivals_us, np.full(28, 42.0))
    assert whole.tolist() == [False] * 16 + [True] * 12
    assert travel_time(lengths_mm[whole], arrivals_us[whole]) == pytest.approx((0, 1 / 5.3))


def test_a_lag_that_all_paths_share_is_not_taken_for_a_lower_speed():
    lengths_mm = np.array([150.0, 212, 277, 300])
    found = travel_time(lengths_mm, 8 + lengths_mm / 5.3)
    assert found == pytest.approx((8, 1 / 5.3))
