"""Holds the user's choice of band and window, which are otherwise taken from the baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from lambent.data.channels import channel_of
from lambent.errors import refusal
from lambent.findings import listed_channels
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

    `windows_us` has the name and the edges of each window that is not for all channels. Views are
    the small copies of the traces that a page shows.
    """

    band_khz: Sequence[float] | None = None
    window_us: Sequence[float] | None = None
    part: TracePart = TracePart.TRACE
    views: bool = False
    windows_us: tuple[tuple[str, float, float], ...] = ()

    @classmethod
    def of(
        cls, config: Mapping[str, Any], part: TracePart = TracePart.TRACE, views: bool = False
    ) -> "SignalSettings":
        band_khz, window_us = (config["signals"][key] for key in ("band_khz", "window_us"))
        if not isinstance(window_us, Mapping):
            return cls(band_khz, window_us, part, views)
        by_channel = tuple((str(name), low, high) for name, (low, high) in window_us.items())
        return cls(band_khz, None, part, views, by_channel)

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
        """Return where the one window of all channels opens and closes, or None if there is none.

        Both are shares of each channel's trace.
        """
        if self.window_us is None:
            return None
        return _as_shares(recording, np.tile(self.window_us, (len(recording.channels), 1)))

    def windows(self, recording: Recording) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the same for any windows, with gaps on the channels that have none."""
        if not self.windows_us:
            return self.window(recording)
        edges = np.full((len(recording.channels), 2), np.nan)
        # A channel's own window comes after its path's, and so replaces it.
        for name, *window in sorted(self.windows_us, key=lambda given: "hz" in given[0].lower()):
            meant = channel_of(name)
            named = [name == one.name or meant in (one, one.path) for one in recording.channels]
            if not any(named):
                known = listed_channels(recording.channels)
                raise refusal(recording.file, f"has {known}, and no {name!r} for signals.window_us")
            edges[named] = window
        return _as_shares(recording, edges)


def _as_shares(recording: Recording, edges_us: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's two edges as columns of shares of its trace, or refuse any outside."""
    first, duration = starts_us(recording)[:, None], duration_us(recording)
    shares = (edges_us - first) / duration
    for outside in edges_us[(shares[:, 0] < -0.01) | (shares[:, 1] > 1.01)]:
        cause = f"runs from {first.max():.4g} to {first.min() + duration:.4g} µs, so"
        asked = " to ".join(f"{edge:g}" for edge in outside)
        raise refusal(recording.file, f"{cause} signals.window_us cannot be {asked}")
    return shares[:, :1], shares[:, 1:]


def duration_us(recording: Recording) -> float:
    return 1e6 * recording.interval_s * recording.received.shape[1]


def starts_us(recording: Recording) -> np.ndarray:
    """Return the time of each channel's first sample, or 0 where that is a time of day."""
    starts = 1e6 * recording.starts_s
    return np.where(np.abs(starts) <= CLOCK_WINDOWS * duration_us(recording), starts, 0.0)
