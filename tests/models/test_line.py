import numpy as np
import pandas as pd
import pytest

from lambent.data.feature_names import feature_named
from lambent.models.line import MODEL

AMPLITUDE = np.array([1.0, 0.8, 0.6, 0.4, 0.7, 1.5])
ROWS = pd.DataFrame({"target": 10 * (1 - AMPLITUDE)})


@pytest.mark.parametrize(
    "columns",
    [
        {"energy_p1": 2 * np.log(AMPLITUDE), "delay_p1": [0, 2, 4, 6, 0, 9]},
        {"pw_c1": AMPLITUDE**2},
        {"hum": [3, 1, 4, 1, 5, 9], "wear": -AMPLITUDE},
    ],
    ids=["refined", "paper", "table"],
)
def test_the_line_goes_through_one_index_and_gives_no_negative_crack(columns):
    features = pd.DataFrame(columns).rename(columns=feature_named)
    estimate = MODEL.fit(ROWS[:4], features[:4], False)
    assert estimate(ROWS[4:], features[4:], 0.9)["prediction"].tolist() == pytest.approx([3, 0])
