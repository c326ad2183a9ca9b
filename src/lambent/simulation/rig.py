"""Simulates the test rig: what temperature, clamping, contacts and noise add to the waves.

Temperature moves the speed by 0.4% from one checkpoint to the next, and re-clamping moves each
transducer's coupling by about 3%. The drive varies by 0.3%, and white noise is 0.4% of full scale.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lambent.simulation import physics
from lambent.simulation.physics import ACTUATOR, KHZ, SENSOR, Coupon, Environment

# Cycles, condition and load in kips.
Visit = tuple[int, str, float]

_FULL_SCALE = 1200.0
_NOISE = 0.004
_BREAKS_AT = 0.75
# From this share of life on, a checkpoint may find one sensor's signal up to twice as strong.
_JUMPS_FROM, _JUMP_CHANCE = 0.3, 0.15


def record(
    coupon: Coupon, visits: Sequence[Visit], samples: int, broken: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each visit's excitation and received signals.

    The sensor `broken` dies late in life.
    """
    time_us = np.arange(samples) * physics.DURATION_US / samples
    burst = physics.tone_burst(time_us)
    crosstalk = physics.tone_burst(time_us - 0.3e3 / KHZ[:, None])
    checkpoint, speed, bond = -1, 1.0, np.ones(13)
    for cycles, condition, load_kips in visits:
        if cycles != checkpoint:  # another day's temperature, and the coupon clamped anew
            checkpoint, speed, bond = cycles, rng.normal(1, 0.004), rng.lognormal(0, 0.025, 13)
            jump, chance = rng.uniform(1.5, 2.2), rng.random()
            if cycles > _JUMPS_FROM * coupon.life and chance < _JUMP_CHANCE:
                bond[coupon.loose_sensor] *= jump
        grip = bond * rng.lognormal(0, 0.02, 13)
        # Cracks close differently each time, so only an undamaged coupon repeats its phase.
        unsteady = 0.0005 + 0.008 * np.sqrt(coupon.crack_strength * coupon.cracks(cycles))
        environment = Environment(
            load_kips,
            clamped=condition in ("loaded", "clamped"),
            speed=speed * rng.normal(1, unsteady),
            grip=grip[ACTUATOR] * grip[SENSOR],
        )
        waves = physics.received_waves(coupon, cycles, environment, time_us)
        waves[(broken == SENSOR) & (cycles > _BREAKS_AT * coupon.life)] = 0.0
        waves += coupon.crosstalk[:, None].astype(np.float32) * crosstalk
        drive = np.float32(_FULL_SCALE * rng.normal(1, 0.003))
        received = drive * (waves + _NOISE * rng.standard_normal(waves.shape, np.float32))
        yield np.rint(drive * burst - 75 + rng.standard_normal(waves.shape, np.float32)), received
