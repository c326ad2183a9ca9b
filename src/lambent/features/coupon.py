"""Measures one coupon's recordings against its undamaged state, a recording at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lambent.baselines.changes import Change, Follower
from lambent.baselines.frozen.indices import compensated
from lambent.baselines.measures import Measures
from lambent.baselines.observation import Observation, observe, padded
from lambent.baselines.references import References
from lambent.baselines.row import Role, Row
from lambent.errors import InputError
from lambent.features.measured import FEATURE_KINDS, Measured, listed_order, with_left_out
from lambent.features.whole_traces import PaperBaseline
from lambent.findings import Action, Finding, FindingKind
from lambent.schema import Entry, Kind, LeftOut, Recording
from lambent.signals.paths import Paths, paths_of
from lambent.signals.settings import SignalSettings


@dataclass
class CouponHistory:
    """A coupon's references and observations so far, in the order of measurement.

    `stand_in` is the recording that serves because the coupon's baseline could not.
    """

    references: References | None = None
    observations: list[Observation] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    stand_in: Entry | None = None
    paper: PaperBaseline | None = None

    @property
    def count(self) -> int:
        """The number of recordings so far, including those that are left out."""
        return len(self.observations) + len(self.left_out)

    def add(self, recording: Recording, signal_settings: SignalSettings) -> None:
        """Measure a recording, or raise `InputError` if it does not fit the baseline."""
        entry = recording.entry
        paper = self.paper.grown_by(recording) if self.paper else PaperBaseline(recording)
        whole_traces = paper.measure(recording)
        references = self.references or References(recording, signal_settings)
        if references.is_undamaged(entry):
            references = references.grown_by(recording)
        observation = observe(recording, references, len(self.observations), *whole_traces)
        row, findings, doubts = observation.row, observation.findings, observation.doubts
        if row.role != Role.REPEAT and row.is_undamaged and len(references.baseline_sets) == 1:
            findings += tuple(
                finding.about(entry.coupon, entry.file) for finding in self._first_findings(entry)
            )
            lost = [references.baseline.entry] if self.references else self._lost_baselines()
            is_later = bool(lost) and all(lost_entry.cycles != entry.cycles for lost_entry in lost)
            self.stand_in = entry if is_later and not entry.mark else None
        if row.marked and not row.fault and np.isfinite(observation.measures.level).any():
            self.stand_in = None
        if self.stand_in:
            row = replace(row, reference_cycles=self.stand_in.cycles)
            detail = f"the baseline is unusable, so damage before {self.stand_in.file} is unseen"
            doubts = (Finding(FindingKind.LATE_BASELINE, detail), *doubts)
        self.references, self.paper = references, paper
        self.observations.append(replace(observation, row=row, findings=findings, doubts=doubts))

    def _lost_baselines(self) -> list[Entry]:
        """Return the entries that should have been the baseline but were left out."""
        return [
            skipped.entry
            for skipped in self.left_out
            if skipped.entry.marked or skipped.finding.kind == FindingKind.UNREADABLE
        ]

    def _first_findings(self, entry: Entry) -> Iterator[Finding]:
        """Yield what is amiss with the recording that becomes the coupon's main reference."""
        if self.references:
            detail = "the first baseline holds no whole wave, so this recording takes its place"
            yield Finding(FindingKind.ODD_BASELINE, detail, Action.CORRECTED)
        elif not entry.marked and entry.cycles != 0:
            detail = "no usable baseline is marked or at cycle 0, so the first recording serves"
            yield Finding(FindingKind.MISSING_BASELINE, detail)


def measure_coupon(
    recordings: Iterable[Recording | LeftOut],
    listed: Sequence[Entry],
    give_up: Callable[[Entry, InputError], LeftOut],
    signal_settings: SignalSettings,
    history: CouponHistory | None = None,
) -> Measured:
    """Compare each recording with the baselines before it, and with no later one.

    The baseline comes first, and the others follow by cycles. The result is in the order of
    `listed`. It continues the history in `progress`, and brings that up to date. `give_up` is
    called for a recording that does not fit the baseline.
    """
    history = history or CouponHistory()
    for recording in recordings:
        if isinstance(recording, LeftOut):
            history.left_out.append(recording)
            continue
        try:
            history.add(recording, signal_settings)
        except InputError as error:
            if not history.references:  # it is the config's window or band that does not fit
                raise
            history.left_out.append(give_up(recording.entry, error))
    findings = [skipped.finding for skipped in history.left_out]
    if not history.references:
        return Measured(findings=findings, left_out=history.left_out)
    channels = history.references.baseline.channels
    paths = paths_of(channels)
    observations = [padded(unpadded, len(channels)) for unpadded in history.observations]
    changes = _followed(observations, [observed.measures for observed in observations], paths)
    of_indices = [observed.indices.measures for observed in observations]
    corrections = _followed(observations, of_indices, paths)
    observed_rows = with_left_out([observed.row for observed in observations], history.left_out)
    rows, values = [], []
    for row, observation, change, of_index in zip(
        observed_rows, observations, changes, corrections, strict=True
    ):
        rescaled = FindingKind.RESCALED.value if change and change.is_rescaled else ""
        rows.append(replace(row, fault=row.fault or rescaled))
        first = compensated(observation.paper, observation.indices, _correction(of_index, paths))
        values.append(np.vstack([first, _fitted(observation, _correction(change, paths))]))
        findings += observation.findings
        findings += [
            finding.about(row.coupon, row.file) for finding in (change.findings() if change else ())
        ]
    findings += _odd_baseline(rows, values)
    order = listed_order(rows, listed)
    return Measured(
        channels,
        [rows[place] for place in order],
        [_as_measured(observations[place]) for place in order],
        [values[place] for place in order],
        findings,
        [observations[place] for place in order],
        [changes[place] for place in order],
        order,
        history.left_out,
    )


def _followed(
    observations: Sequence[Observation], measures: Sequence[Measures], paths: Paths
) -> list[Change | None]:
    """Return each observation's change by these measures, from its own baseline set."""
    followers: dict[int, Follower] = defaultdict(lambda: Follower(paths))
    return [
        followers[observation.baseline_set].change(observation.row, measured)
        for observation, measured in zip(observations, measures, strict=True)
    ]


def _correction(change: Change | None, paths: Paths) -> np.ndarray:
    """Return what temperature and transducers have added to each channel's level."""
    return change.correction[paths.of_channel] if change else np.zeros(len(paths.of_channel))


def _fitted(observation: Observation, correction: np.ndarray | float) -> np.ndarray:
    """Return the features `slowing`, `loss` and `residual`, without this change of level."""
    measures = observation.measures
    # A reference is fitted to nothing, and so leaves nothing.
    residual = np.where(
        np.isnan(measures.level),
        np.nan,
        np.nan_to_num(np.fmax(measures.residual, measures.of_envelope)),
    )
    return np.array([measures.slowing, -np.expm1(measures.level - correction), residual])


def _as_measured(observation: Observation) -> np.ndarray:
    return np.vstack([observation.paper, observation.indices.values, _fitted(observation, 0.0)])


def _odd_baseline(rows: Sequence[Row], values: Sequence[np.ndarray]) -> Iterator[Finding]:
    """Yield a finding if the baseline is unlike the recordings of the next checkpoint.

    Damage dims a wave gradually; it does not double its energy or change its shape at once.
    """
    baseline = rows[0]
    cycles = next((row.cycles for row in rows if row.cycles > baseline.cycles), None)
    if cycles is None:
        return
    following = np.hstack(
        [row_values for row, row_values in zip(rows, values, strict=True) if row.cycles == cycles]
    )
    following = following[:, np.isfinite(following).all(axis=0)]
    if not following.size:
        return
    typical = dict(zip(FEATURE_KINDS, np.median(following, axis=1), strict=True))
    if typical[Kind.ENERGY] > np.log(2) or typical[Kind.COHERENCE] < 0.5:
        detail = (
            f"the baseline is unlike the next recordings: their first arrival has "
            f"{np.exp(typical[Kind.ENERGY]):.1f} times its energy, and coherence "
            f"{typical[Kind.COHERENCE]:.2f}"
        )
        yield Finding(FindingKind.ODD_BASELINE, detail).about(baseline.coupon, baseline.file)
