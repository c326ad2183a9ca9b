"""A simulated plate that has the published figures of a real one.

The figures are of the UNESP-CONCEPT carbon-epoxy plate of Paixão and da Silva: one actuator and
three sensors at 250 kHz, healthy from 0 to 60 °C, and at 30 °C with masses added on path 1-2.
"""

import numpy as np
import pandas as pd

TEMPERATURES_C = [0, 10, 20, 30, 40, 50, 60]
HEALTHY = np.array(
    [
        [1.00, 1.02, 1.04, 1, 1.07, 1.09, 1.09],
        [1.17, 1.12, 1.06, 1, 1.01, 0.97, 0.95],
        [1.12, 1.09, 1.06, 1, 1.07, 1.07, 1.07],
    ]
).T
DELAYS_US = [-0.29, -0.16, 0.01, 0, 0.22, 0.35, 0.43]
DAMAGED = np.linspace([0.88, 1.02, 0.99], [0.57, 0.88, 0.82], 11)
TIME_US = np.arange(1000) * 0.2


def burst(start_us):
    periods = np.clip((TIME_US - start_us) / 4, 0, 5)
    return np.sin(np.pi * periods / 5) ** 2 * np.sin(2 * np.pi * periods)


def campaign(baselines_c, seed=0):
    """The baselines, then each healthy state, then each damaged one. `state` says which."""
    rng, rows = np.random.default_rng(seed), []

    def add(cycles, temperature_c, sizes, state):
        slowed = 1 + DELAYS_US[TEMPERATURES_C.index(temperature_c)] / 54
        for sensor, size in enumerate(sizes * rng.normal(1, 0.003, 3), 2):
            wave = size * burst(10 + 54 * slowed) + 0.5 * size * burst(10 + 95 * slowed**3)
            rows.append(
                {"coupon": "plate", "cycles": cycles, "repeat": len(rows) // 3, "state": state}
                | {"temperature": temperature_c, "actuator": 1, "sensor": sensor}
                | {"interval_s": 2e-7, "excitation": burst(10)}
                | {"signal": wave + rng.normal(0, 0.003, len(wave))}
            )

    for temperature_c in baselines_c:
        add(0, temperature_c, HEALTHY[TEMPERATURES_C.index(temperature_c)], "baseline")
    for number, temperature_c in enumerate(TEMPERATURES_C):
        add(1 + number, temperature_c, HEALTHY[number], "healthy")
    for number, sizes in enumerate(DAMAGED):
        add(100 + number, 30, sizes, "damaged")
    return pd.DataFrame(rows)
