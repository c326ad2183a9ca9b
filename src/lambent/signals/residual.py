"""Takes the best-fitting copy of its baseline from a wave, and keeps what is left."""

from dataclasses import dataclass

import numpy as np

from lambent.signals.refined import Reference, power


@dataclass(frozen=True)
class Residual:
    """The part of each path's wave that a scaled copy of its baseline does not explain.

    `envelopes` is (path, time), over the peak of the undamaged first arrival. Its samples are
    `step_us` apart, from `starts_us` after the middle of the burst. `arrivals_us` has the times
    of the undamaged first arrivals and `gates_us` those of the gates, counted likewise.
    """

    envelopes: np.ndarray
    step_us: float
    starts_us: np.ndarray
    arrivals_us: np.ndarray
    gates_us: np.ndarray


@np.errstate(all="ignore")
def residual_of(
    reference: Reference,
    wave: np.ndarray,
    undamaged: np.ndarray,
    recorded: np.ndarray,
    shown: np.ndarray,
) -> Residual:
    """Return the residual of an aligned wave on the `shown` channels, which are one a path."""
    windows = reference.windows
    now, then = (signal[shown] * (windows.after & recorded)[shown] for signal in (wave, undamaged))
    scale = np.vecdot(then, now) / np.vecdot(then, then)
    arrival = np.where(windows.arrival[shown] > 0, power(reference.wave[shown]).astype(float), 0.0)
    peak = arrival.max(axis=1, keepdims=True)
    weights = (arrival / peak) ** 4
    origin = windows.origin[shown, 0]
    return Residual(
        np.nan_to_num(np.abs(now - scale[:, None] * then) / np.sqrt(peak), posinf=0).astype("f4"),
        reference.step_us,
        -origin * reference.step_us,
        (weights @ np.arange(reference.length) / weights.sum(axis=1) - origin) * reference.step_us,
        (windows.after[shown].argmax(axis=1) - origin) * reference.step_us,
    )
