"""A campaign on four transducers at two frequencies, with a file for each channel."""

import pandas as pd
from scope import as_text, trace

PATHS = [(1, 3), (1, 4), (2, 3), (2, 4)]
SENSORS_MM = {1: [0, 0], 2: [60, 0], 3: [0, 100], 4: [60, 100]}


def rig_rows(folder, coupons="ABC", steps=4):
    """Only path 1 to 3 dims. The files are written, and their manifest's rows returned."""
    rows = []
    for coupon in coupons:
        for step in range(steps):
            for actuator, sensor in PATHS:
                for khz in (150, 200):
                    size = 1 - 0.15 * step * ((actuator, sensor) == (1, 3))
                    file = f"{coupon}{step}_{actuator}{sensor}_{khz}.csv"
                    seed = [ord(coupon), step, actuator, sensor, khz]
                    (folder / file).write_text(as_text(trace(size, khz=khz, seed=seed)))
                    rows.append((coupon, 1000 * step, file, actuator, sensor, khz, step))
    names = ["coupon", "cycles", "file", "actuator", "sensor", "frequency_khz", "crack_mm"]
    return pd.DataFrame(rows, columns=names)


def spelled(rows, pattern):
    """The same rows with one column `channel`, made by a pattern such as "{actuator}-{sensor}"."""
    channel = [pattern.format(**row) for row in rows.to_dict("records")]
    in_pattern = [
        name for name in ("actuator", "sensor", "frequency_khz") if f"{{{name}}}" in pattern
    ]
    return rows.assign(channel=channel).drop(columns=in_pattern)
