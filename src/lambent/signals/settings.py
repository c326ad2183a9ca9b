"""Holds the user's choice of band and window, which are otherwise taken from the baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from lambent.errors import refusal
from lambent.schema import Recording

# A start that is further off than this many windows is a time of day, not one after the trigger.
CLOCK_WINDOWS = 10
_BAND_ORDER = 4


class TracePart(StrEnum):
    """How much of a trace a caller uses, and so where clipping matters."""

    ARRIVAL = "arrival"
    CODA = "coda"
    TRACE = "trace"

    @classmethod
    def of(cls, feature_set: str) -> "TracePart":
        return cls.CODA if feature_set == "refined" else cls.TRACE


@dataclass(frozen=True)
class SignalSettings:
    """The config's `signals`, the `part` of a trace in use, and whether to keep `views`.

    Views are the small copies of the traces that a page shows.
    """

    band_khz: Sequence[float] | None = None
    window_us: Sequence[float] | None = None
    part: TracePart = TracePart.TRACE
    views: bool = False

    @classmethod
    def of(
        cls, config: Mapping[str, Any], part: TracePart, views: bool = False
    ) -> "SignalSettings":
        return cls(**config["signals"], part=part, views=views)

    def passband(self, recording: Recording) -> np.ndarray | None:
        """Return a Butterworth filter's gain for each bin, or None if no band is set.

        It passes half the power at the band's edges.
        """
        if self.band_khz is None:
            return None
        low, high = self.band_khz
        khz = np.fft.rfftfreq(recording.received.shape[1], recording.interval_s) / 1e3
        if high > khz[-1] or high - low < 2 * khz[1]:
            cause = f"holds frequencies up to {khz[-1]:.4g} kHz in steps of {khz[1]:.3g} kHz, so"
            raise refusal(recording.file, f"{cause} signals.band_khz cannot be {low:g} to {high:g}")
        off_centre = (2 * khz - low - high) / (high - low)
        return ((1 + off_centre ** (2 * _BAND_ORDER)) ** -0.5).astype("f4")

    def window(self, recording: Recording) -> tuple[np.ndarray, np.ndarray] | None:
        """Return where the user's window opens and closes on each channel, or None if unset.

        Both are shares of the trace.
        """
        if self.window_us is None:
            return None
        first, duration = starts_us(recording)[:, None], duration_us(recording)
        opens, closes = ((edge - first) / duration for edge in self.window_us)
        if opens.min() < -0.01 or closes.max() > 1.01:
            cause = f"runs from {first.max():.4g} to {first.min() + duration:.4g} µs, so"
            asked = " to ".join(f"{edge:g}" for edge in self.window_us)
            raise refusal(recording.file, f"{cause} signals.window_us cannot be {asked}")
        return opens, closes


def duration_us(recording: Recording) -> float:
    return 1e6 * recording.interval_s * recording.received.shape[1]


def starts_us(recording: Recording) -> np.ndarray:
    """Return the time of each channel's first sample, or 0 where that is a time of day."""
    starts = 1e6 * recording.starts_s
    return np.where(np.abs(starts) <= CLOCK_WINDOWS * duration_us(recording), starts, 0.0)
