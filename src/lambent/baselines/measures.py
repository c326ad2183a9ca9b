"""Measures how a wave differs from the undamaged ones: in size, in time and in shape."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from lambent.baselines.references import Baseline, BaselineSet
from lambent.schema import Recording
from lambent.signals.quality import clipped, noise_floor
from lambent.signals.refined import Aligned, Reference, advanced, mean_in, power

# Baselines that are this close to the nearest in temperature are as good, and the best match wins.
_AS_NEAR_C = 0.5
_MOST_TRIED = 32
# Crosstalk tells of the receiver's gain once its power is this many times the noise's.
_CLEAR_CROSSTALK = 25.0
# Past this ratio of noise to wave, the envelope no longer shows which period is which.
_MOST_NOISE_FOR_DELAY = 0.12
_SAME_WAVE = 0.85  # of the coherence


class Measures(NamedTuple):
    """One recording's measures by channel or by path, missing where nothing was measured.

    Attributes
    ----------
    level : the log of the first arrival's amplitude over the reference's.
    at_most : the same, even for a wave that is lost in the noise.
    delay : the first arrival's delay after the reference's, in periods.
    shape : the distance of the packets' envelope from that of the nearest baseline, whose
        temperature is `apart_c` away.
    far_shape : for an undamaged recording, the same for the baseline that is furthest, `far_c`.
    noise : the noise in this recording and the reference, over the reference's first arrival.
    shape_noise : the same over the packets, each recording's against its own.
    crosstalk, noise_floor : the logs of their sizes over the reference's.
    clipped : 1 where the first arrival is clipped, here or in the reference.
    moved : where there is no excitation and the whole wave has moved by over a period, the part
        of `level` that is due to its leaving the window.
    flight, period_us : the time of flight in periods, and the period.
    """

    level: np.ndarray
    at_most: np.ndarray
    delay: np.ndarray
    shape: np.ndarray
    apart_c: np.ndarray
    far_shape: np.ndarray
    far_c: np.ndarray
    noise: np.ndarray
    shape_noise: np.ndarray
    crosstalk: np.ndarray
    noise_floor: np.ndarray
    clipped: np.ndarray
    moved: np.ndarray
    flight: np.ndarray
    period_us: np.ndarray


def shape_distance(wave: np.ndarray, other: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return ‖a/‖a‖ − b/‖b‖‖ for the two envelopes, which a loss or a gain alone leaves at 0."""
    a, b = (np.abs(signal).astype(float) * window for signal in (wave, other))
    cosine = np.vecdot(a, b) / np.sqrt(np.vecdot(a, a) * np.vecdot(b, b))
    return np.asarray(np.sqrt(np.maximum(2 - 2 * cosine, 0)))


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
def best_matches(
    baseline_set: BaselineSet, now: Aligned, recorded: np.ndarray, apart_c: np.ndarray
) -> np.ndarray:
    """Return for each channel the most similar of the baselines that are nearest in temperature."""
    near = apart_c <= apart_c.min(axis=0) + _AS_NEAR_C
    tried = np.flatnonzero(near.any(axis=1))
    tried = tried[:: -(-len(tried) // _MOST_TRIED)]
    distances = np.full(near.shape, np.inf)
    window = baseline_set.reference.windows.packets * recorded
    for number in tried:
        baseline = baseline_set.baselines[number]
        distances[number] = shape_distance(now.wave, baseline.wave, window * baseline.recorded)
    return np.asarray(np.where(near, np.fmin(distances, 2.0), np.inf).argmin(axis=0))


@np.errstate(all="ignore")
def measures_of(
    recording: Recording,
    baseline_set: BaselineSet,
    now: Aligned,
    recorded: np.ndarray,
    nearest: np.ndarray,
    with_furthest: bool,
) -> Measures:
    """Return the recording's measures by channel, against the `nearest` baseline of each."""
    reference = baseline_set.reference
    baselines = baseline_set.baselines
    then = baseline_set.aligned
    windows, is_heard = reference.windows, ~(now.dead | reference.dead)
    temperatures_c = np.array([baseline.temperature_c for baseline in baselines])
    apart_c = np.abs(temperatures_c - recording.temperature_c)

    def shape_against(choice: np.ndarray, wave: np.ndarray) -> np.ndarray:
        window = windows.packets * recorded * picked(baselines, choice, "recorded")
        distance = shape_distance(wave, picked(baselines, choice, "wave"), window)
        has_baseline = np.isfinite(picked(baselines, choice, "energy"))
        return np.where(is_heard & has_baseline, distance, np.nan)

    delay = reference.compare(now.spectrum, picked(baselines, nearest, "wave")).delay_periods
    # A plain delay moves the envelope too, and is not counted a second time.
    on_time = advanced(now.spectrum, np.nan_to_num(delay) * reference.period, reference.length)
    shape = np.minimum(
        *(shape_against(nearest, wave) for wave in (now.wave, fft.ifft(on_time, reference.length)))
    )
    furthest = np.full(len(nearest), np.nan_to_num(apart_c).argmax())
    powers, undamaged = power(now.wave), power(reference.wave)
    noise = np.sqrt((now.noise + then.noise) / mean_in(windows.arrival, undamaged))
    delay += np.nan_to_num(picked(baselines, nearest, "delay_periods"))
    timed = now.noise < _MOST_NOISE_FOR_DELAY**2 * mean_in(windows.arrival, powers)
    crosstalk = mean_in(windows.crosstalk, undamaged)
    crosstalk[~(crosstalk > _CLEAR_CROSSTALK * then.noise)] = np.nan
    shape_noise = np.sqrt(
        now.noise / mean_in(windows.packets, powers)
        + then.noise / mean_in(windows.packets, undamaged)
    )
    is_clipped = clipped(recording.received, windows.arrival, now.shift) | baseline_set.clipped
    has_energy, unknown = np.isfinite(now.energy), np.full(len(is_heard), np.nan)
    return Measures(
        level=np.where(is_heard, now.energy.astype(float) / 2, np.nan),
        at_most=now.energy / 2,
        delay=np.where(timed & is_heard, delay, np.nan),
        shape=shape,
        apart_c=apart_c[nearest],
        far_shape=shape_against(furthest, now.wave) if with_furthest else unknown,
        far_c=apart_c[furthest],
        noise=np.where(has_energy, noise, np.nan),
        shape_noise=np.where(is_heard, shape_noise.astype(float), np.nan),
        crosstalk=np.log(mean_in(windows.crosstalk, powers) / crosstalk) / 2,
        noise_floor=np.log(
            noise_floor(recording.received) * now.drive / now.scale / baseline_set.noise_floor
        ),
        clipped=np.where(is_heard, is_clipped, np.nan),
        moved=_moved(reference, now) if recording.excitation is None else unknown,
        flight=np.where(has_energy, windows.flight_periods, np.nan),
        period_us=np.where(has_energy, reference.period * reference.step_us, np.nan),
    )


def _moved(reference: Reference, now: Aligned) -> np.ndarray:
    """Return the first arrival's level less the whole wave's, where that wave has only moved."""
    match = np.abs(fft.ifft(fft.fft(now.wave) * np.conj(fft.fft(reference.wave))))
    size, usual = (np.linalg.norm(wave, axis=1) for wave in (now.wave, reference.wave))
    lag = match.argmax(axis=1)
    far = np.minimum(lag, reference.length - lag) > reference.period
    is_same = match.max(axis=1) > _SAME_WAVE * size * usual
    return np.where(far & is_same, now.energy / 2 - np.log(size / usual), np.nan)
