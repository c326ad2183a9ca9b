"""Divides a baseline's trace into crosstalk, first arrival and later packets.

The gate shuts out crosstalk until 1.5 periods after the burst. The first arrival begins where the
envelope after the gate first reaches 10% of its peak.

Times are in the samples of the analytic signals, about two a period.
"""

from dataclasses import dataclass

import numpy as np

from lambent.constants import RINGING_PERIODS, SLOWEST_MODE

EDGE = 0.1  # a burst or a wave begins where its envelope reaches this share of its peak
USUAL_BURST_PERIODS = 5.0
CODA_BURSTS = 4


@dataclass(frozen=True)
class Windows:
    """The windows of a baseline set, as weights of (channel, time) for all its recordings.

    `before` precedes the burst, `crosstalk` is the burst's first half, and `after` is all that
    follows the gate. `arrival` is one burst from the first arrival and `coda` is four. `packets`
    goes on until the slowest mode has passed. `origin` is the middle of the burst, and
    `bursts_left` says how many bursts the trace holds from the first arrival on.
    """

    before: np.ndarray
    crosstalk: np.ndarray
    after: np.ndarray
    arrival: np.ndarray
    coda: np.ndarray
    packets: np.ndarray
    origin: np.ndarray
    flight_periods: np.ndarray
    bursts_left: np.ndarray


def windows_of(
    envelope: np.ndarray,
    excitation: np.ndarray | None,
    period: np.ndarray,
    trigger: np.ndarray,
    given: tuple[np.ndarray, np.ndarray] | None,
) -> Windows:
    """Return the windows for these envelopes of a baseline and of its excitation.

    `period` and `trigger` are columns. `given` is the user's window, as shares of the trace.
    """
    length = envelope.shape[1]
    time = np.arange(length)
    if excitation is None:
        start = middle = gate = np.zeros_like(period)
        burst = USUAL_BURST_PERIODS * period
        origin = trigger + burst / 2
    else:
        peak = excitation.argmax(axis=1)[:, None]
        quiet = excitation < EDGE * excitation.max(axis=1, keepdims=True)
        start = np.where(quiet & (time < peak), time, 0).max(axis=1, keepdims=True)
        end = np.where(quiet & (time > peak), time, length).min(axis=1, keepdims=True)
        burst, gate = np.maximum(end - start, period), end + RINGING_PERIODS * period
        origin = middle = (start + end) / 2
    if given:
        opens, closes = (length * share for share in given)
        gate = np.minimum(gate, opens)
    # The transform is circular, so each end of the trace leaks into the other.
    after = (time >= gate) & (time < length - period)
    onset = _onset(envelope * after, gate + period)
    phase, bursts = (time - onset + 0.5) / burst, CODA_BURSTS
    slowest = np.maximum((SLOWEST_MODE - 1) * (onset - start) / burst + 1, bursts)
    left = (length - period - onset) / burst
    if given:
        onset, phase = opens, (time - opens) / np.maximum(closes - opens, 2)
        bursts, slowest, left = 1, np.ones_like(left), np.full_like(left, np.inf)
    return Windows(
        before=((time < start - 2 * period) & (time > 3 * period)).astype("f4"),
        crosstalk=((time > start) & (time < np.minimum(middle, gate))).astype("f4"),
        after=after,
        arrival=(np.clip(4 * np.minimum(phase, 1 - phase), 0, 1) * after).astype("f4"),
        coda=((phase > 0) & (phase < bursts) & after).astype("f4"),
        packets=((phase > 0) & (phase < slowest) & after).astype("f4"),
        origin=origin,
        flight_periods=np.maximum((onset - start) / period, 1.0)[:, 0],
        bursts_left=left[:, 0],
    )


def _onset(envelope: np.ndarray, near_gate: np.ndarray) -> np.ndarray:
    """Return where the first packet begins.

    A weak one that the gate cuts into is passed over. It is the tail of something earlier, and
    whether it clears the edge at all differs from one baseline to the next.
    """
    time, edge = np.arange(envelope.shape[1]), EDGE * envelope.max(axis=1, keepdims=True)
    first, strong = ((envelope > share * edge).argmax(axis=1)[:, None] for share in (1, 2))
    rise = np.where((envelope <= edge) & (time < strong), time + 1, 0).max(axis=1, keepdims=True)
    return np.where(first <= near_gate, rise, first)


def edges_of(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last sample of each channel's window."""
    inside = windows > 0
    return inside.argmax(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
