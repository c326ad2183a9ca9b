"""Keeps what its baseline does not explain of each path's wave, for the map and the page."""

from dataclasses import dataclass, replace

import numpy as np

from lambent.signals.refined import power
from lambent.signals.template import Template

_OPPOSED = 0.7


@dataclass(frozen=True)
class Residual:
    """The part of each path's wave that a scaled copy of its baseline does not explain.

    `envelopes` is (path, time), over the peak of the undamaged first arrival. Its samples are
    `step_us` apart, from `starts_us` after the middle of the burst. `arrivals_us` has the times
    of the undamaged first arrivals and `gates_us` those of the gates, counted likewise.
    `peaks_us` says when most is left that the baselines' variation does not explain either.
    `is_dimmed` marks the paths on which that is a packet that has weakened, and no new one.
    """

    envelopes: np.ndarray
    step_us: float
    starts_us: np.ndarray
    arrivals_us: np.ndarray
    gates_us: np.ndarray
    peaks_us: np.ndarray
    is_dimmed: np.ndarray

    def only(self, paths: np.ndarray) -> "Residual":
        """Return the residual in which no other paths than these are heard."""
        return replace(self, arrivals_us=np.where(paths, self.arrivals_us, np.nan))


@np.errstate(all="ignore")
def residual_of(
    template: Template, step_us: float, waves: np.ndarray, left: np.ndarray, shown: np.ndarray
) -> Residual:
    """Return the residual on the `shown` channels, which are one a path.

    `waves` are an aligned wave and its baseline's, and `left` is what the wave's fit has left. An
    echo is placed by the plain difference, since the fit takes part of it away.
    """
    windows = template.windows
    now, then = (template.compressed(waves) * windows.after)[:, shown]
    difference = now - (np.vecdot(then, now) / np.vecdot(then, then))[:, None] * then
    arrival = np.where(windows.arrival[shown] > 0, power(template.wave[shown]).astype(float), 0.0)
    peak = arrival.max(axis=1, keepdims=True)
    weights = (arrival / peak) ** 4
    origin = windows.origin[shown, 0]
    weights_left = power(difference).astype(float) ** 2
    # A packet that has only weakened leaves a difference that is its own inverse.
    along = np.vecdot(
        weights_left, (difference * np.conj(then)).real / np.abs(difference * then).clip(1e-30)
    )
    is_weaker = np.vecdot(weights_left, power(now)) < np.vecdot(weights_left, power(then))
    is_dimmed = is_weaker & (along < -_OPPOSED * weights_left.sum(axis=1))
    return Residual(
        np.nan_to_num(np.abs(difference) / np.sqrt(peak), posinf=0).astype("f4"),
        step_us,
        -origin * step_us,
        (weights @ np.arange(left.shape[1]) / weights.sum(axis=1) - origin) * step_us,
        (windows.after[shown].argmax(axis=1) - origin) * step_us,
        (np.nan_to_num(left[shown]).argmax(axis=1) - origin) * step_us,
        is_dimmed,
    )
