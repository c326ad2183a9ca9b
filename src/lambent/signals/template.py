"""Prepares a reference as the template that later waves are fitted to.

It finds where the crosstalk ends, from the excitation or else from the trace itself, and where the
first arrival lies. Times are in the samples of the reference's analytic signals.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from lambent.constants import CROSSTALK_PERIODS
from lambent.signals.refined import Reference
from lambent.signals.settings import SignalSettings, starts_us
from lambent.signals.windows import EDGE, Windows, windows_of


class Template:
    """A reference's wave and windows, with any long excitation compressed into a short one.

    `window_is_gated` marks the channels on which the user's window lies on the crosstalk, and so
    gives way to the first arrival. With no excitation, the first packet may be crosstalk. If it
    begins at the trigger, then `gates_first_packet` is true. If not, `later` marks what follows it.
    """

    def __init__(self, reference: Reference, signal_settings: SignalSettings) -> None:
        self.period, excitation = reference.period, reference.spectra.excitation
        self._compression = None if excitation is None else _compression(excitation, reference)
        self.wave = self.compressed(reference.wave)
        envelope, period = np.abs(self.wave), reference.period[:, None]
        trigger = -starts_us(reference.recording)[:, None] / reference.step_us
        if excitation is None:
            burst = _crosstalk(envelope, period, trigger, reference.dead)
        else:
            burst = np.abs(self.compressed(fft.ifft(excitation, reference.length)))
        self.windows = windows_of(envelope, burst, period, trigger, None)
        self._burst, self._trigger = burst, trigger[:, 0]
        self._first_arrival = self.windows.arrival
        self.gates_first_packet = excitation is None and burst is not None
        has_begun = np.maximum.accumulate(self.windows.arrival, axis=1) > 0
        self.later = has_begun & (self.windows.arrival == 0) if burst is None else None
        self.window_is_gated = np.zeros(len(period), bool)
        if (given := signal_settings.windows(reference.recording)) is not None:
            self._take_window(windows_of(envelope, burst, period, trigger, given))

    @property
    def starts(self) -> np.ndarray:
        """The onset of each channel's burst, or else its trigger."""
        return (
            self._trigger
            if self._burst is None
            else _onsets(self._burst, np.ones_like(self._burst))
        )

    @property
    def onsets(self) -> np.ndarray:
        """The onset of each channel's first packet after the gate, whatever the user's window."""
        return _onsets(np.abs(self.wave) * self.windows.after, self._first_arrival)

    def compressed(self, wave: np.ndarray) -> np.ndarray:
        """Return an aligned wave as a short burst would have made it."""
        return wave if self._compression is None else fft.ifft(fft.fft(wave) * self._compression)

    def _take_window(self, given: Windows) -> None:
        """Use the user's window for the first arrival, where most of it follows the crosstalk."""
        clear = given.arrival * self.windows.after
        self.window_is_gated = 2 * clear.sum(axis=1) < given.arrival.sum(axis=1)
        is_given = np.isfinite(given.flight_periods) & ~self.window_is_gated
        self.windows = replace(
            self.windows,
            arrival=np.where(is_given[:, None], clear, self.windows.arrival),
            flight_periods=np.where(is_given, given.flight_periods, self.windows.flight_periods),
        )


@np.errstate(all="ignore")
def _onsets(envelope: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return where the packet in each window last rose through a share of its own peak."""
    time, channel = np.arange(envelope.shape[1]), np.arange(len(envelope))
    peak = np.nan_to_num(envelope * (window > 0)).argmax(axis=1)
    edge = EDGE * envelope[channel, peak]
    last = np.where((envelope < edge[:, None]) & (time < peak[:, None]), time, 0).max(axis=1)
    below, above = envelope[channel, last], envelope[channel, last + 1]
    return np.asarray(last + np.clip((edge - below) / (above - below), 0, 1))


def _compression(excitation: np.ndarray, reference: Reference) -> np.ndarray | None:
    """Return the filter that brings a chirp's frequencies into phase, or None for a short burst."""
    spectrum = np.pad(
        np.nan_to_num(excitation), [(0, 0), (0, reference.length - excitation.shape[1])]
    )
    middle = np.arange(reference.length) * reference.windows.origin / reference.length
    compression = np.exp(-1j * (np.angle(spectrum) + 2 * np.pi * middle)).astype(np.complex64)
    sent, short = (np.abs(fft.ifft(bins)) for bins in (spectrum, spectrum * compression))
    lengths = [np.sum(burst > EDGE * burst.max(axis=1, keepdims=True)) for burst in (sent, short)]
    return compression if 2 * lengths[1] < lengths[0] else None


def _crosstalk(
    envelope: np.ndarray, period: np.ndarray, trigger: np.ndarray, dead: np.ndarray
) -> np.ndarray | None:
    """Return the envelope of the first packet if it is crosstalk, which takes no time to arrive.

    It must begin at the trigger, and die away before another packet comes.
    """
    time, loud = np.arange(envelope.shape[1]), envelope > EDGE * envelope.max(axis=1, keepdims=True)
    start = loud.argmax(axis=1)[:, None]
    peak = np.maximum.accumulate(envelope, axis=1)
    quiet = (time > start) & (envelope < EDGE * peak)
    end = np.where(quiet.any(axis=1), quiet.argmax(axis=1), len(time))[:, None]
    later = np.where((time > end) & (time < len(time) - period), envelope, 0)
    is_followed = later.max(axis=1) > 2 * np.where(quiet, envelope, np.inf).min(axis=1)
    is_at_once = (np.abs(start - trigger) < CROSSTALK_PERIODS[0] * period)[:, 0]
    is_at_once &= (end - start < CROSSTALK_PERIODS[1] * period)[:, 0]
    if dead.all() or np.mean((is_at_once & is_followed)[~dead]) <= 0.5:
        return None
    return np.where(time <= end, envelope, 0)
