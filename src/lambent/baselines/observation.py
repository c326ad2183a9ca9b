"""Compares one recording with its coupon's undamaged ones."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from lambent.baselines.frozen.indices import FirstIndices, first_indices
from lambent.baselines.measures import Measures, degrees_apart, measures_of, picked
from lambent.baselines.references import Baseline, BaselineSet, References
from lambent.baselines.row import Role, Row
from lambent.constants import QUIET_ENOUGH
from lambent.findings import Finding, FindingKind, listed_channels
from lambent.schema import Recording
from lambent.signals.conform import conformed
from lambent.signals.fit import WaveFit, fitted
from lambent.signals.paths import Paths, paths_of
from lambent.signals.quality import flaws, retuned
from lambent.signals.refined import Aligned, Reference, power
from lambent.signals.residual import Residual, residual_of
from lambent.signals.settings import TracePart
from lambent.signals.views import View, view_of
from lambent.signals.windows import CODA_BURSTS

# A window counts as recorded if this share of its undamaged energy is.
_WHOLE_ARRIVAL, _WHOLE_PACKETS = 0.99, 0.9
_LEAST_BURSTS = 1.25
_INCOMPARABLE = (FindingKind.FREQUENCY, FindingKind.ORDER)


@dataclass(frozen=True)
class Observation:
    """The measurements and the findings that are kept of one recording.

    `doubts` are the findings that keep its verdict from being clear. `indices` are the frozen
    features, unless only a verdict is wanted. `compared_with` gives for each path the place of the
    baseline that is nearest in temperature. `baseline` is what it would add to its baseline set.
    """

    row: Row
    baseline_set: int
    findings: tuple[Finding, ...]
    doubts: tuple[Finding, ...]
    indices: FirstIndices | None
    measures: Measures
    compared_with: np.ndarray
    residual: Residual
    view: View | None
    baseline: Baseline | None


def observe(
    recording: Recording,
    references: References,
    place: int,
    row: Row,
    is_own: np.ndarray | bool = True,
) -> Observation:
    """Measure the coupon's next recording, whose facts are `row`.

    Swapped leads count only on the channels that `is_own` marks. The others have started again.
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
    zeros = np.where(reference.dead, np.nan, 0.0)
    if starts_set:
        baseline_set.add(Baseline(place, entry.temperature_c, now.wave, recorded, zeros))

    apart_c = degrees_apart(baseline_set.baselines, entry.temperature_c)
    nearest = apart_c.argmin(axis=0)
    fit, before = _fitted(baseline_set, now, recorded, paths)
    heard = replace(now, dead=now.dead & ~(fit.noise < QUIET_ENOUGH))
    undamaged = picked(baseline_set.baselines, nearest, "wave")
    slowings = np.array([before, fit.slowing])
    inverted = baseline_set.polarity.reversed_channels(reference, paths, now, undamaged, slowings)
    spoiled, readable = _cut_short(reference, span, recorded, baseline_bursts)
    doubts = [finding for finding in findings if finding.kind == FindingKind.CHANNELS]
    if readable and not reference.dead.all():  # or these tests would mean nothing
        spoiled += retuned(recording, heard)
        (spoiled if _on_several_frequencies(inverted & is_own, paths) else doubts).extend(
            _reversed(recording, inverted & is_own)
        )
    findings += [*flaws(recording, baseline, reference, heard, signal_settings.part), *spoiled]
    findings += [doubt for doubt in doubts if doubt not in findings]
    findings += _gated_window(recording, baseline_set) if starts_set else []

    measures = measures_of(recording, baseline_set, heard, fit)
    if starts_set:
        none = np.full_like(zeros, np.nan)
        measures = measures._replace(
            level=zeros, whole=zeros, slowing=zeros, residual=none, of_envelope=none
        )
    is_comparable = readable and not any(finding.kind in _INCOMPARABLE for finding in findings)
    if not is_comparable:
        measures = Measures.missing(len(zeros))
    indices = None
    if signal_settings.part != TracePart.ARRIVAL:
        sign = np.where(inverted, -1, 1).astype("f4")[:, None]
        upright = replace(now, wave=sign * now.wave, spectrum=sign * now.spectrum)
        indices = first_indices(recording, baseline_set, upright, apart_c, starts_set)
        indices = indices if is_comparable else replace(indices, measures=measures)
    slowed = paths.mean(measures.slowing)
    baseline_set.slowings = np.where(np.isnan(slowed), paths.mean(before), slowed)

    main = references.baseline_sets[0].reference
    shown = paths.strongest(np.where(main.dead, 0, main.energy))
    fault = spoiled[0].kind.value if spoiled else ""
    serves = role == Role.REPEAT and not spoiled and not inverted.any()
    energy = np.where(now.dead | reference.dead, np.nan, now.energy.astype(float))
    if not is_comparable:
        energy = np.full_like(energy, np.nan)
    return Observation(
        row=replace(row, role=role, frequency_khz=reference.frequency_khz, fault=fault),
        baseline_set=baseline_set.number,
        findings=(
            *recording.findings,
            *(finding.about(entry.coupon, entry.file) for finding in findings),
        ),
        doubts=(*spoiled, *doubts),
        indices=indices,
        measures=measures,
        compared_with=np.array([member.place for member in baseline_set.baselines])[nearest[shown]],
        residual=residual_of(
            baseline_set.template,
            reference.step_us,
            np.array([now.wave, undamaged]) * recorded,
            fit.left,
            shown,
        ),
        view=view_of(recording, reference, baseline_set.template.windows, now, shown)
        if signal_settings.views
        else None,
        baseline=Baseline(place, entry.temperature_c, now.wave, recorded, energy)
        if serves
        else None,
    )


def _fitted(
    baseline_set: BaselineSet, now: Aligned, recorded: np.ndarray, paths: Paths
) -> tuple[WaveFit, np.ndarray]:
    """Return a wave's fit, and the slowing that each channel had before."""
    before = np.zeros(len(paths)) if baseline_set.slowings is None else baseline_set.slowings
    noise = now.noise + baseline_set.aligned.noise
    is_heard = ~baseline_set.reference.dead & np.isfinite(now.energy)
    fit = fitted(
        baseline_set.template,
        now.wave,
        recorded,
        noise,
        is_heard,
        paths,
        before,
        baseline_set.variations,
    )
    return fit, before[paths.of_channel]


def _on_several_frequencies(channels: np.ndarray, paths: Paths) -> bool:
    """Return whether some path has more than one of these channels."""
    return bool(np.bincount(paths.of_channel, channels).max() > 1)


def _reversed(recording: Recording, inverted: np.ndarray) -> list[Finding]:
    """Return a finding if any channel is upside down."""
    if not (names := list(compress(recording.channels, inverted))):
        return []
    detail = f"the signal is upside down on {listed_channels(names)}; check the sensor's leads"
    return [Finding(FindingKind.REVERSED, detail)]


def _gated_window(recording: Recording, baseline_set: BaselineSet) -> list[Finding]:
    """Return a finding if the user's window lies on the crosstalk."""
    if not (names := list(compress(recording.channels, baseline_set.template.window_is_gated))):
        return []
    detail = f"signals.window_us lies on the crosstalk of {listed_channels(names)}"
    return [Finding(FindingKind.SIGNAL, f"{detail}, so the loss is that of the first arrival")]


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
