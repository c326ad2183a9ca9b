"""Locates the source of an echo by delay-and-sum imaging.

Damage off the paths adds an echo. The best-fitting copy of its baseline is taken from each wave,
and what is left is averaged at the time that an echo from each point would take. The speed is that
of the baselines' first arrivals, and is taken to be the same in all directions.
"""

import numpy as np

from lambent.signals.residual import Residual

# The paths' lengths must differ by this share for their arrivals alone to give the speed.
_LEAST_SPREAD = 0.4
# A true first arrival comes within this share of the time that its path's length suggests.
_ARRIVAL_TOLERANCE = 0.25
# One scatterer explains the residuals if this share of their energy lies within these samples of
# its times, which is about a burst.
_LEAST_FOCUS, _ECHO_SAMPLES = 0.42, 4
# Most paths hear an echo, at this share of the loudest or more. A few ellipses cross anywhere.
_LEAST_SHARED = 0.2
_LEAST_PATHS = 3


def _slowness(lengths_mm: np.ndarray, arrivals_us: np.ndarray) -> float:
    """Return the µs for each mm on the longest paths."""
    return float(np.median((arrivals_us / lengths_mm)[lengths_mm >= np.quantile(lengths_mm, 0.75)]))


def ungated(lengths_mm: np.ndarray, arrivals_us: np.ndarray, gates_us: np.ndarray) -> np.ndarray:
    """Return which paths show their true first arrival.

    On a short path the gate hides it, and its tail or a later packet passes for it.
    """
    expected_us = _slowness(lengths_mm, arrivals_us) * lengths_mm
    return np.asarray(
        (expected_us > gates_us) & (np.abs(arrivals_us / expected_us - 1) < _ARRIVAL_TOLERANCE)
    )


def travel_time(lengths_mm: np.ndarray, arrivals_us: np.ndarray) -> tuple[float, float]:
    """Return the offset in µs and the µs for each mm, from Theil and Sen's line."""
    if np.ptp(lengths_mm) < _LEAST_SPREAD * lengths_mm.max():
        return 0.0, _slowness(lengths_mm, arrivals_us)
    apart_mm, later_us = (np.subtract.outer(values, values) for values in (lengths_mm, arrivals_us))
    telling = apart_mm > _LEAST_SPREAD / 2 * lengths_mm.max()
    slowness = float(np.median(later_us[telling] / apart_mm[telling]))
    return float(np.median(arrivals_us - slowness * lengths_mm)), slowness


def delay_and_sum(
    residual: Residual, used: np.ndarray, ways_mm: np.ndarray, lengths_mm: np.ndarray
) -> np.ndarray | None:
    """Return the mean residual at the time that an echo from each point would take.

    `used` gives the places of some paths, and `ways_mm` for each of them the way through every
    point. The result is None unless one point explains the residuals.
    """
    if len(used) < _LEAST_PATHS:
        return None
    whole = ungated(lengths_mm, residual.arrivals_us[used], residual.gates_us[used])
    if whole.sum() >= _LEAST_PATHS:
        used, ways_mm, lengths_mm = used[whole], ways_mm[whole], lengths_mm[whole]
    offset_us, slowness = travel_time(lengths_mm, residual.arrivals_us[used])
    envelopes, time = residual.envelopes[used], np.arange(residual.envelopes.shape[1])
    at = (offset_us + slowness * ways_mm - residual.starts_us[used, None, None]) / residual.step_us
    heard = np.array(
        [
            np.interp(when, time, envelope, 0, 0)
            for when, envelope in zip(at, envelopes, strict=True)
        ]
    )
    image = heard.mean(axis=0)
    at_peak, times = (values.reshape(len(used), -1)[:, image.argmax()] for values in (heard, at))
    near = np.abs(time - times[:, None]) < _ECHO_SAMPLES
    is_focused = (envelopes[near] ** 2).sum() > _LEAST_FOCUS * (envelopes**2).sum()
    return image if is_focused and np.median(at_peak) > _LEAST_SHARED * at_peak.max() else None
