"""Makes a recording's traces small enough for a page, and lays them on their reference's time."""

from dataclasses import dataclass

import numpy as np

from lambent.schema import Recording
from lambent.signals.refined import Aligned, Reference
from lambent.signals.settings import duration_us, starts_us
from lambent.signals.windows import Windows, edges_of

_SAMPLES = 800
# With fewer than eight samples a period, a drawn wave is misshapen.
_MOST_PERIODS = _SAMPLES / 8
_FULL_SCALE = np.iinfo(np.int16).max
# The columns of `View.axes`. `unit` is the value of one step of a trace; the others are in µs.
AXES = ("unit", "first", "last", "gate", "opens", "closes")


@dataclass(frozen=True)
class View:
    """A recording's traces as a page shows them.

    `traces` is (path, sample), in whole steps. The lists have an entry for each path.
    """

    traces: np.ndarray
    axes: np.ndarray
    files: list[str]
    frequencies_khz: list[float | None]


@np.errstate(invalid="ignore", divide="ignore")
def view_of(
    recording: Recording,
    reference: Reference,
    windows: Windows,
    aligned: Aligned,
    shown: np.ndarray,
) -> View:
    """Return a view of the `shown` channels, unfiltered, with trigger, gain and drive undone."""
    raw, length = recording.received[shown].astype(float), reference.length
    gate, opens, closes, _, tail = (
        edge[shown]
        for edge in (
            windows.after.argmax(axis=1),
            *edges_of(windows.arrival),
            *edges_of(windows.packets),
        )
    )
    period, origin = reference.period[shown], windows.origin[shown, 0]
    # A long record is cut to the part from the burst to the end of the windows.
    long = length / period > _MOST_PERIODS
    last = np.where(long, np.minimum(tail + 5 * period, length), length) - length / raw.shape[1]
    lead = np.maximum(origin - 10 * period, last - 2 * _MOST_PERIODS * period)
    first = np.where(long, np.clip(lead, 0, opens), 0)
    times = np.linspace(first, last, min(_SAMPLES, raw.shape[1]), axis=1)
    times += aligned.shift[shown, None]
    level = (raw - np.median(raw, axis=1, keepdims=True)) / aligned.scale[shown, None]
    places = np.arange(raw.shape[1]) * length / raw.shape[1]
    traces = np.array(
        [np.interp(at, places, trace) for at, trace in zip(times, level, strict=True)]
    )
    traces = np.nan_to_num(traces, posinf=0, neginf=0)
    unit = np.abs(traces).max(axis=1) / _FULL_SCALE
    marks = np.array([first, last, gate, opens, closes]) * duration_us(recording) / length
    return View(
        np.rint(np.nan_to_num(traces / unit[:, None])).astype(np.int16),
        np.vstack([unit, marks + starts_us(reference.recording)[shown]]).T,
        [recording.files.get(recording.channels[place], recording.file) for place in shown],
        [recording.channels[place].frequency_khz for place in shown],
    )
