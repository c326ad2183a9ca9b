"""Measures how a wave differs from the undamaged ones: in size, in speed and in form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lambent.baselines.references import Baseline, BaselineSet
from lambent.constants import CLEAR_CROSSTALK
from lambent.schema import Recording
from lambent.signals.fit import WaveFit
from lambent.signals.quality import clipped, noise_floor
from lambent.signals.refined import Aligned, mean_in, power


class Measures(NamedTuple):
    """One recording's measures by channel or by path, missing where nothing was measured.

    Attributes
    ----------
    level, whole, slowing, residual, of_envelope, flight_periods, may_be_shifted : its `WaveFit`'s.
    flight_us : the time of flight again.
    at_most : the level, even for a wave that is lost in the noise.
    noise, whole_noise : the noise over the reference's first arrival, and over the whole wave.
    crosstalk, noise_floor : the logs of their sizes over the reference's.
    clipped, was_clipped : 1 where the first arrival is clipped, here and in the reference.
    later_clipped : 1 where any of the wave is, in either.
    """

    level: np.ndarray
    whole: np.ndarray
    slowing: np.ndarray
    residual: np.ndarray
    of_envelope: np.ndarray
    flight_periods: np.ndarray
    flight_us: np.ndarray
    may_be_shifted: np.ndarray
    at_most: np.ndarray
    noise: np.ndarray
    whole_noise: np.ndarray
    crosstalk: np.ndarray
    noise_floor: np.ndarray
    clipped: np.ndarray
    was_clipped: np.ndarray
    later_clipped: np.ndarray

    @classmethod
    def missing(cls, channels: int) -> "Measures":
        return cls._make(np.full((len(cls._fields), channels), np.nan))


def degrees_apart(baselines: Sequence[Baseline], temperature_c: float) -> np.ndarray:
    """Return each baseline's distance in °C as (baseline, channel), infinite where it is dead.

    An unknown temperature is further than any known one.
    """
    apart_c = np.abs([baseline.temperature_c - temperature_c for baseline in baselines])
    apart_c = np.nan_to_num(apart_c, nan=np.nanmax([*apart_c, -1.0]) + 1)
    return np.where(np.isnan([baseline.energy for baseline in baselines]), np.inf, apart_c[:, None])


def picked(baselines: Sequence[Baseline], choice: np.ndarray, name: str) -> np.ndarray:
    """Return the baselines' array `name`, with each channel from the baseline in `choice`."""
    used, place = np.unique(choice, return_inverse=True)
    return np.array([getattr(baselines[number], name) for number in used])[
        place, np.arange(len(choice))
    ]


@np.errstate(all="ignore")
def receiver_signs(
    recording: Recording, baseline_set: BaselineSet, now: Aligned
) -> tuple[np.ndarray, np.ndarray]:
    """Return the logs of the crosstalk and of the noise over the reference's."""
    reference = baseline_set.reference
    then = mean_in(reference.windows.crosstalk, power(reference.wave))
    then[~(then > CLEAR_CROSSTALK * baseline_set.aligned.noise)] = np.nan
    floor = noise_floor(recording.received) * now.drive / now.scale / baseline_set.noise_floor
    return np.log(mean_in(reference.windows.crosstalk, power(now.wave)) / then) / 2, np.log(floor)


@np.errstate(all="ignore")
def measures_of(
    recording: Recording, baseline_set: BaselineSet, now: Aligned, fit: WaveFit
) -> Measures:
    """Return the recording's measures by channel."""
    template, then = baseline_set.template, baseline_set.aligned
    windows, level = template.windows, fit.level
    if template.gates_first_packet:  # it may be a wave after all, in a trace that was cropped
        level = np.fmin(level, now.energy / 2)
    noise = np.sqrt((now.noise + then.noise) / mean_in(windows.arrival, power(template.wave)))
    in_arrival, anywhere = (
        clipped(recording.received, window, now.shift)
        for window in (windows.arrival, windows.after)
    )
    was_clipped, was_anywhere = baseline_set.clipped
    is_heard, has_level = ~(now.dead | baseline_set.reference.dead), np.isfinite(now.energy)

    def heard(values: np.ndarray) -> np.ndarray:
        return np.where(is_heard, values, np.nan)

    crosstalk, floor = receiver_signs(recording, baseline_set, now)
    period_us = template.period * baseline_set.reference.step_us
    return Measures(
        level=heard(level),
        whole=heard(fit.whole),
        slowing=heard(fit.slowing),
        residual=heard(fit.residual),
        of_envelope=heard(fit.of_envelope),
        flight_periods=np.where(has_level, fit.flight_periods, np.nan),
        flight_us=np.where(has_level, fit.flight_periods * period_us, np.nan),
        may_be_shifted=heard(fit.may_be_shifted),
        at_most=np.where(has_level, level, np.nan),
        noise=np.where(has_level, noise, np.nan),
        whole_noise=heard(fit.noise),
        crosstalk=crosstalk,
        noise_floor=floor,
        clipped=heard(in_arrival),
        was_clipped=heard(was_clipped),
        later_clipped=heard(anywhere | was_anywhere),
    )


def padded(values: np.ndarray, count: int) -> np.ndarray:
    """Return the values with gaps for the channels or paths that only a later baseline brought."""
    gaps = np.full((*values.shape[:-1], count - values.shape[-1]), np.nan)
    return np.concatenate([values, gaps], axis=-1)
