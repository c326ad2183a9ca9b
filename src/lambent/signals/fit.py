"""Fits a wave as its template, slowed and scaled, and keeps what is left.

Each of the three measures is blind to the other two.

- The slowing is the stretch of time, about the middle of the burst, under which the envelopes match
  best. Envelopes know no phase, so it cannot slip by a period. A path's frequencies share it.
- The level is that of the first arrival, measured where the wave now is.
- The residual is what remains of the whole complex trace, once the undamaged waves and their own
  variation are projected out of it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from lambent.constants import LEAST_REST, PHASE_REACH, QUIET, SLOWINGS, USUAL_SLOWING_STEP
from lambent.signals.paths import Paths
from lambent.signals.refined import phasor, power
from lambent.signals.template import Template
from lambent.signals.variations import Variations, unexplained

_MOST_TRIED, _HALVINGS, _UPSAMPLING = 64, 4, 4


@dataclass(frozen=True)
class WaveFit:
    """A wave's fit, with an entry for each channel.

    Attributes
    ----------
    slowing : the share by which the time of flight has grown.
    may_be_shifted : whether a delay of the whole trace fits about as well as a stretch.
    level, whole : the log amplitude over the template's, of the first arrival and of the rest.
    residual, of_envelope : the size of what is left of the wave and of its envelope, over theirs.
    noise : the noise over the size of the wave.
    flight_periods : the time of flight to the middle of the first arrival.
    left : the envelope of what is left, in the template's time.
    """

    slowing: np.ndarray
    may_be_shifted: np.ndarray
    level: np.ndarray
    whole: np.ndarray
    residual: np.ndarray
    of_envelope: np.ndarray
    noise: np.ndarray
    flight_periods: np.ndarray
    left: np.ndarray


class _Wave:
    """A wave that can be read in its template's time, under any stretch and shift."""

    def __init__(self, template: Template, wave: np.ndarray, recorded: np.ndarray) -> None:
        self._length = wave.shape[1]
        self._time = np.arange(self._length, dtype="f4")
        self._since = (self._time - template.windows.origin).astype("f4")
        self._rows = _UPSAMPLING * self._length * np.arange(len(wave), dtype="i4")[:, None]
        self._after = template.windows.after
        usable = self._after & recorded
        self._first = usable.argmax(axis=1)[:, None].astype("f4") - 0.5
        self._last = self._length - 0.5 - usable[:, ::-1].argmax(axis=1)[:, None].astype("f4")
        self._last[~usable.any(axis=1)] = -1
        self._turn = (2 * np.pi / template.period[:, None]).astype("f4")
        fine = _UPSAMPLING * fft.ifft(fft.fft(np.nan_to_num(wave)), _UPSAMPLING * self._length)
        # Without its carrier the wave is smooth, and a straight line joins its samples well.
        self._smooth = fine * phasor(
            -self._turn * np.arange(fine.shape[1], dtype="f4") / _UPSAMPLING
        )
        self._envelope = np.abs(fine)

    def _read(
        self, values: np.ndarray, stretch: np.ndarray, shift: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values, the times that they were read at, and where both waves have any."""
        at = self._time + stretch.astype("f4")[:, None] * self._since + shift.astype("f4")[:, None]
        fine = np.clip(_UPSAMPLING * at, 0, values.shape[1] - 2)
        below = np.floor(fine)
        flat = below.astype("i4") + self._rows
        low, high = values.take(flat), values.ravel()[1:].take(flat)
        both = self._after & (at > self._first) & (at < self._last)
        return low + (high - low) * (fine - below), at, both

    def envelope(self, stretch: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, _, both = self._read(self._envelope, stretch, shift)
        return values, both

    def analytic(self, stretch: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, at, both = self._read(self._smooth, stretch, shift)
        return values * phasor(self._turn * at), both


def _misfit(now: np.ndarray, then: np.ndarray, both: np.ndarray) -> np.ndarray:
    """Return the share of each channel's energy that the best scaled copy leaves."""
    now, then = now * both, then * both
    shared = power(np.vecdot(then, now).astype(complex))
    likeness = shared / np.vecdot(now, now).real / np.vecdot(then, then).real
    return np.asarray(np.maximum(1 - np.nan_to_num(likeness), 1e-6))


def _least(
    cost: Callable[[np.ndarray], np.ndarray], centre: np.ndarray, reach: float, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return where within `reach` of its centre each entry of the cost is least, and that cost.

    `step` is fine enough to tell one minimum from the next.
    """
    sides = int(np.clip(reach / step, 2, _MOST_TRIED // 2))
    offsets, least = np.linspace(-reach, reach, 2 * sides + 1), cost(centre)
    offsets, step = offsets[np.argsort(np.abs(offsets), kind="stable")], reach / sides
    for _ in range(_HALVINGS + 1):
        costs = [least, *(cost(centre + by) for by in offsets[1:])]
        centre, least = centre + offsets[np.argmin(costs, axis=0)], np.min(costs, axis=0)
        step /= 2
        offsets = np.array([0, -step, step])
    return centre, least


@np.errstate(all="ignore")
def fitted(
    template: Template,
    wave: np.ndarray,
    recorded: np.ndarray,
    noise: np.ndarray,
    is_heard: np.ndarray,
    paths: Paths,
    before: np.ndarray,
    variations: Variations,
) -> WaveFit:
    """Fit an aligned wave.

    `noise` is the power of the noise in both waves, and `before` each path's slowing so far.
    """
    windows, now = template.windows, _Wave(template, template.compressed(wave), recorded)
    then = np.abs(np.nan_to_num(template.wave))
    weights = windows.arrival * then**2
    flight = weights @ np.arange(wave.shape[1]) / weights.sum(axis=1) - windows.origin[:, 0]
    flight = np.fmax(flight, windows.flight_periods * template.period / 2)

    def cost(stretch: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """Return each path's cost, for a stretch and a shift that are given by path."""
        stretch, shift = stretch[paths.of_channel], shift[paths.of_channel]
        envelope, both = now.envelope(stretch, shift)
        step = np.abs(stretch + shift / flight - before[paths.of_channel])
        costs = np.log(_misfit(envelope, then, both)) + np.minimum(step / USUAL_SLOWING_STEP, 2)
        return np.nan_to_num(paths.mean(np.where(is_heard, costs, np.nan)))

    still, length = np.zeros(len(paths)), wave.shape[1]
    middle, reach = np.mean(SLOWINGS), np.ptp(SLOWINGS) / 2
    stretch, of_stretch = _least(lambda by: cost(by, still), still + middle, reach, 2 / length)
    of_before = cost(before, still)
    stretch = np.where(of_before <= of_stretch, before, stretch)
    shift, of_shift = _least(lambda by: cost(still, by), _lag(now, then, paths, is_heard), 1.0, 0.5)
    advantage = np.minimum(of_before, of_stretch) - of_shift
    is_shifted, may_be_shifted = advantage > np.log(2), advantage > -np.log(2)
    stretch, shift = (
        np.where(is_shifted, *choices)[paths.of_channel] for choices in ((0, stretch), (shift, 0))
    )
    envelope, both = now.envelope(stretch, shift)
    level, whole = (
        np.log(np.vecdot(window, envelope**2) / np.vecdot(window, then**2)).astype(float) / 2
        for window in (windows.arrival * both, _rest(template) * both)
    )

    def phase_cost(by: np.ndarray) -> np.ndarray:
        analytic, both = now.analytic(by, shift)
        return _misfit(analytic, variations.of_waves[:, 0], both)

    in_phase, _ = _least(phase_cost, stretch, PHASE_REACH, 0.5 / length)
    analytic, both = now.analytic(in_phase, shift)
    residual, noise_share, left = unexplained(analytic, both, noise, variations)
    if template.later is not None:
        later, later_noise, _ = unexplained(analytic, both & template.later, noise, variations)
        residual = np.where(later_noise < QUIET, np.fmax(residual, later), residual)
        # Beside a first packet that outweighs it, a loss of all the rest would leave no residual.
        rest, everything = (np.vecdot(part, then**2) for part in (both & template.later, both))
        of_rest = np.log(np.vecdot(both & template.later, envelope**2) / rest) / 2
        is_outweighed = (later_noise < QUIET) & (rest < LEAST_REST * everything)
        level, whole = (
            np.where(is_outweighed, np.fmin(one, of_rest), one) for one in (level, whole)
        )
    slowing, (of_wave, of_envelope) = stretch + shift / flight, residual
    shifted, periods = may_be_shifted[paths.of_channel], flight / template.period
    return WaveFit(slowing, shifted, level, whole, of_wave, of_envelope, noise_share, periods, left)


def _rest(template: Template) -> np.ndarray:
    """Return the weights of what is not the first arrival, or of all if there is hardly any."""
    powers, rest = power(template.wave) * template.windows.after, 1 - template.windows.arrival
    has_rest = np.vecdot(rest, powers) > LEAST_REST * powers.sum(axis=1)
    return np.where(has_rest[:, None], rest, 1)


def _lag(now: _Wave, then: np.ndarray, paths: Paths, is_heard: np.ndarray) -> np.ndarray:
    """Return for each path the whole samples of delay at which the envelopes overlap most."""
    zeros, length = np.zeros(len(then)), then.shape[1]
    envelope, both = now.envelope(zeros, zeros)
    spectra = [fft.rfft(values * both, 2 * length) for values in (envelope, then)]
    match = fft.irfft(spectra[0] * np.conj(spectra[1]))
    by_path = np.zeros((len(paths), 2 * length))
    shares = np.nan_to_num(match / match.max(axis=1, keepdims=True))
    np.add.at(by_path, paths.of_channel[is_heard], shares[is_heard])
    return np.asarray((by_path.argmax(axis=1) + length) % (2 * length) - length, float)
