"""Measures a coupon's whole traces against its baseline, for the paper's features.

It looks for no wave and no fault, so those features do not depend on the refined ones.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lambent.baselines.row import Role, Row
from lambent.errors import InputError
from lambent.features.measured import FEATURE_KINDS, Measured, listed_order, with_left_out
from lambent.features.paper import Moments, correlation_coefficient, power_ratio
from lambent.schema import Entry, LeftOut, Recording
from lambent.signals.conform import conformed, is_longer, on_channels


@dataclass(frozen=True)
class PaperBaseline:
    """The recording with which the paper's features compare each of a coupon's."""

    recording: Recording

    @cached_property
    def _moments(self) -> Moments:
        return Moments.of(self.recording.received)

    def grown_by(self, other: Recording) -> "PaperBaseline":
        """Return the baseline with what another undamaged recording has and this one lacks.

        That is its other channels, or its whole length if this one is shorter.
        """
        own = self.recording
        if not other.entry.is_undamaged(own.entry) or set(own.channels).isdisjoint(other.channels):
            return self
        channels = tuple(dict.fromkeys([*own.channels, *other.channels]))
        if is_longer(other, own):
            return PaperBaseline(on_channels(other, channels))
        return self if channels == own.channels else PaperBaseline(on_channels(own, channels))

    def measure(self, recording: Recording) -> tuple[Row, np.ndarray]:
        """Return a recording's row, and its two features as (kind, channel).

        Raise `InputError` if it does not fit the baseline.
        """
        moments = Moments.of(conformed(recording, self.recording)[0].received)
        values = [
            feature(moments, self._moments) for feature in (power_ratio, correlation_coefficient)
        ]
        role = Role.BASELINE if recording.entry is self.recording.entry else Role.LATER
        return _row(recording, moments, role), np.array(values)


def measure_whole_traces(
    recordings: Iterable[Recording | LeftOut],
    listed: Sequence[Entry],
    give_up: Callable[[Entry, InputError], LeftOut],
) -> Measured:
    """Return what `measure_coupon` does, with only the paper's features and with no findings."""
    baseline, rows, measures, left_out = None, [], [], []
    for recording in recordings:
        if isinstance(recording, LeftOut):
            left_out.append(recording)
            continue
        grown: PaperBaseline = (
            baseline.grown_by(recording) if baseline else PaperBaseline(recording)
        )
        try:
            row, measure = grown.measure(recording)
        except InputError as error:
            left_out.append(give_up(recording.entry, error))
            continue
        baseline = grown
        rows.append(row)
        measures.append(measure)
    if baseline is None:
        return Measured()
    channels, rows = baseline.recording.channels, with_left_out(rows, left_out)
    values = np.full((len(rows), len(FEATURE_KINDS), len(channels)), np.nan)
    for place, measure in enumerate(measures):
        values[place, : len(measure), : measure.shape[1]] = measure
    order = listed_order([row.file for row in rows], listed)
    ordered = list(values[order])
    return Measured(channels, [rows[place] for place in order], ordered, ordered)


def _row(recording: Recording, traces: Moments, role: Role) -> Row:
    entry = recording.entry
    return Row(
        coupon=entry.coupon,
        cycles=entry.cycles,
        file=entry.file,
        condition=entry.condition,
        load=entry.load_kips,
        layup=entry.layup,
        temperature=entry.temperature_c,
        life=entry.life,
        runout=entry.runout,
        stress=entry.stress,
        label=next(iter(entry.labels.values()), np.nan),
        role=role,
        marked=entry.marked,
        excited=recording.excitation is not None,
        nasa=entry.nasa,
        simulated=recording.simulated,
        sha256=recording.sha256,
        signals=hashlib.sha256(traces.power.tobytes() + traces.centred[0].tobytes()).hexdigest()[
            :32
        ],
    )
