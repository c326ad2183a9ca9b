"""Compares one recording with its coupon's undamaged ones."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lambent.baselines.measures import Measures, best_matches, degrees_apart, measures_of, picked
from lambent.baselines.references import Baseline, BaselineSet, References
from lambent.baselines.row import Role, Row
from lambent.findings import Finding, FindingKind
from lambent.schema import Recording
from lambent.signals.conform import conformed
from lambent.signals.paths import paths_of
from lambent.signals.quality import faults, flaws
from lambent.signals.refined import Aligned, Reference, WaveComparison, power
from lambent.signals.residual import Residual, residual_of
from lambent.signals.settings import TracePart
from lambent.signals.stretch import MOST_STRETCH_PER_C, best_stretch, stretched
from lambent.signals.views import View, view_of
from lambent.signals.windows import CODA_BURSTS

_UNCHANGED = np.array([0.0, 0.0, 0.0, 1.0])[:, None]
# A window counts as recorded if this share of its undamaged energy is.
_WHOLE_ARRIVAL, _WHOLE_PACKETS = 0.99, 0.9
_LEAST_BURSTS = 1.25
_INCOMPARABLE = (FindingKind.FREQUENCY, FindingKind.ORDER)


class Stretched(NamedTuple):
    """The indices by channel, after a stretch to match the baseline nearest in temperature.

    `coda` counts from the baseline set's reference. The scatter is
    1 − `likeness`/cosh(`coda`/2), so `likeness` is its part that does not depend on the scale.
    """

    delay: np.ndarray
    likeness: np.ndarray
    coherence: np.ndarray
    coda: np.ndarray


@dataclass(frozen=True)
class Observation:
    """The measurements and the findings that are kept of one recording.

    `values` is (kind, channel), in the order of `FEATURE_KINDS` and with no correction. `doubts`
    are the findings that keep its verdict from being clear. `compared_with` gives for each path
    the place of the observation whose shape it was set against.
    """

    row: Row
    baseline_set: int
    findings: tuple[Finding, ...]
    doubts: tuple[Finding, ...]
    values: np.ndarray
    stretched: Stretched
    measures: Measures
    compared_with: np.ndarray
    residual: Residual
    view: View | None


def observe(
    recording: Recording, references: References, place: int, row: Row, paper: np.ndarray
) -> Observation:
    """Measure the coupon's next recording, and add it to the references if it is undamaged.

    `row` and `paper` are its facts and the paper's features, which the result includes.
    """
    entry = recording.entry
    signal_settings = references.signal_settings
    baseline = references.baseline
    baseline_bursts = references.bursts_beside(recording)
    recording, span, findings = conformed(recording, baseline)
    baseline_set, paths = references.baseline_set_for(recording), paths_of(recording.channels)
    reference, starts_set = baseline_set.reference, not baseline_set.baselines
    role = Role.REPEAT if references.is_undamaged(entry) else Role.LATER
    if starts_set:
        role = Role.REFERENCE if place else Role.BASELINE
    now = baseline_set.aligned if starts_set else reference.align(recording)
    recorded = _recorded(reference, span, now.shift)
    plain = _against_reference(reference, now, starts_set)
    if starts_set:
        zeros = np.where(reference.dead, np.nan, 0.0)
        baseline_set.baselines.append(
            Baseline(place, entry.temperature_c, now.wave, recorded, zeros, zeros)
        )

    apart_c = degrees_apart(baseline_set.baselines, entry.temperature_c)
    nearest = best_matches(baseline_set, now, recorded, apart_c)
    undamaged = picked(baseline_set.baselines, nearest, "wave")
    inverted = baseline_set.polarity.reversed_channels(reference, paths, now, undamaged)
    spoiled, readable = _cut_short(reference, span, recorded, baseline_bursts)
    if readable and not reference.dead.all():  # or these tests would mean nothing
        spoiled += faults(recording, now, inverted)
    doubts = (*spoiled, *(finding for finding in findings if finding.kind == FindingKind.CHANNELS))
    findings += [*flaws(recording, baseline, reference, now, signal_settings.part), *spoiled]

    measures = measures_of(recording, baseline_set, now, recorded, nearest, role == Role.REPEAT)
    measures = measures._replace(delay=np.where(inverted, np.nan, measures.delay))
    if starts_set:
        on_time = np.where(np.isfinite(measures.delay), 0.0, np.nan)
        measures = measures._replace(level=zeros, delay=on_time, shape=np.full_like(zeros, np.nan))
    if not readable or any(finding.kind in _INCOMPARABLE for finding in findings):
        measures = Measures._make(np.full_like(measure, np.nan) for measure in measures)

    main = references.baseline_sets[0].reference
    shown = paths.strongest(np.where(main.dead, 0, main.energy))
    fault = spoiled[0].kind.value if spoiled else ""
    observation = Observation(
        row=replace(row, role=role, frequency_khz=reference.frequency_khz, fault=fault),
        baseline_set=baseline_set.number,
        findings=(
            *recording.findings,
            *(finding.about(entry.coupon, entry.file) for finding in findings),
        ),
        doubts=doubts,
        values=np.vstack([paper, plain.indices]),
        stretched=_stretched(baseline_set, now, plain, apart_c, entry.temperature_c),
        measures=measures,
        compared_with=np.array([member.place for member in baseline_set.baselines])[nearest[shown]],
        residual=residual_of(reference, now.wave, undamaged, recorded, shown),
        view=view_of(recording, reference, now, shown) if signal_settings.views else None,
    )
    if role == Role.REPEAT and not spoiled:
        baseline_set.baselines.append(
            Baseline(
                place, entry.temperature_c, now.wave, recorded, 2 * measures.level, measures.delay
            )
        )
    return observation


def _against_reference(reference: Reference, now: Aligned, is_itself: bool) -> WaveComparison:
    """Return the comparison with the reference, with gaps where either holds no wave."""
    comparison = reference.compare(now.spectrum, reference.wave)
    missing = now.dead | reference.dead | ~np.isfinite(comparison.indices).all(axis=0)
    if is_itself:  # without the rounding
        indices = np.where(missing & ~now.dead.all(), np.nan, _UNCHANGED)
        return replace(comparison, indices=indices, coda=np.zeros(len(missing)))
    return replace(comparison, indices=np.where(missing, np.nan, comparison.indices))


def _recorded(reference: Reference, span: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Return as (channel, time) where an aligned wave rests on samples, and not on padding."""
    opens, closes = reference.length * span[:, :, None]
    # A trace that ends within its burst shows no true shift.
    time = np.arange(reference.length) + np.where(span[1] < 1, np.maximum(shift, 0), shift)[:, None]
    return np.asarray((time >= opens - 1) & (time < closes + 1 - reference.period[:, None]))


def _cut_short(
    reference: Reference, span: np.ndarray, recorded: np.ndarray, baseline_bursts: float
) -> tuple[list[Finding], bool]:
    """Return a finding if it or its baseline lacks part of the wave, and whether it can be read."""
    if baseline_bursts < CODA_BURSTS:
        detail = "its baseline is shorter than it, and ends before the wave has passed"
        return [Finding(FindingKind.CUT_SHORT, detail)], baseline_bursts >= _LEAST_BURSTS
    windows = reference.windows
    powers = np.where(reference.dead[:, None], 0, np.nan_to_num(power(reference.wave)))

    def lacks(window: np.ndarray, share: float) -> bool:
        return bool(
            (np.vecdot(window * recorded, powers) < share * np.vecdot(window, powers)).any()
        )

    if lacks(windows.arrival, _WHOLE_ARRIVAL):
        return [Finding(FindingKind.CUT_SHORT, "it does not hold the whole first arrival")], False
    if (np.ptp(span, axis=0) < 0.99).any() and lacks(windows.packets, _WHOLE_PACKETS):
        return [
            Finding(FindingKind.CUT_SHORT, "it ends before the later packets have passed")
        ], True
    return [], True


@np.errstate(all="ignore")
def _stretched(
    baseline_set: BaselineSet,
    now: Aligned,
    plain: WaveComparison,
    apart_c: np.ndarray,
    temperature_c: float,
) -> Stretched:
    """Return the features' indices once the change of speed with temperature is undone."""
    reference = baseline_set.reference
    baselines = baseline_set.baselines
    nearest = apart_c.argmin(axis=0)
    known_c = np.array([baseline.temperature_c for baseline in baselines])[nearest][~reference.dead]
    gap_c = np.nanmax([*np.abs(known_c - temperature_c), 0.0])
    comparison, energy = plain, np.zeros(len(nearest))
    if (gap_c or nearest.any()) and baseline_set.signal_settings.part != TracePart.ARRIVAL:
        undamaged = picked(baselines, nearest, "wave")
        windows = reference.windows
        spectrum = now.spectrum
        if gap_c:
            template = np.where(reference.dead[:, None], 0, windows.coda * np.nan_to_num(undamaged))
            by = best_stretch(spectrum, template, windows.origin, MOST_STRETCH_PER_C * gap_c)
            spectrum = np.fft.fft(stretched(spectrum, by, windows.origin, reference.length))
        comparison = reference.compare(spectrum, undamaged)
        # A channel that has just been given a reference is its own nearest baseline.
        fresh = np.isinf(apart_c.min(axis=0))
        comparison = WaveComparison(
            np.where(fresh | np.isnan(plain.indices), plain.indices, comparison.indices),
            np.where(fresh, plain.coda, comparison.coda),
            comparison.delay_periods,
        )
        energy = np.nan_to_num(picked(baselines, nearest, "energy"))
    _, delay, scatter, coherence = comparison.indices
    coda = comparison.coda.astype(float)
    return Stretched(delay, (1 - scatter) * np.cosh(coda / 2), coherence, coda + energy)
