import numpy as np
import pytest

from lambent.baselines.measures import Measures
from lambent.baselines.undamaged import Undamaged

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("paths", "rate", "sd"), [(1, 0.05, 0.1), (1, 0.05, 0.03), (3, 0.05, 0.1), (40, 0.02, 0.1)]
)
def test_the_false_alarm_rate_holds_for_all_measures_and_paths_together(paths, rate, sd):
    """The scatter is above the least that is assumed, so the limits rest on the baselines."""
    rng, alarms = np.random.default_rng(0), []
    for _ in range(200):
        level, delay = rng.normal(0, [[[sd]], [[0.3]]], (2, 26, paths))
        level += rng.normal(0, 0.04, (26, 1))
        shape = 0.2 * np.sqrt(rng.chisquare(4, (26, paths)) / 4)
        drawn = np.array(
            Measures(*np.full((len(Measures._fields), 26, paths), np.nan))._replace(
                level=level, whole=level, slowing=delay, of_envelope=shape
            )
        )
        known = Undamaged(Measures(*drawn[:, :6]), np.full(6, np.nan))
        for now in map(Measures._make, drawn[:, 6:].swapaxes(0, 1)):
            moved = known.levels.departure(now.level, np.nan)
            sizes = [
                -moved,
                moved,
                abs(known.slowings.departure(now.slowing, np.nan)),
                now.of_envelope,
            ]
            alarms.append((sizes > known.limits(moved, now, np.nan, rate, 0.12)).any())
    assert rate / 4 < np.mean(alarms) < 1.1 * rate
