"""Sets each of a coupon's recordings, in turn, against those before it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lambent.baselines.changes import Change, Follower
from lambent.baselines.measures import Measures
from lambent.baselines.observation import Observation, observe
from lambent.baselines.references import Baseline, References, is_another_load
from lambent.baselines.restarts import Restart, Restarts, Since
from lambent.baselines.row import Role, Row
from lambent.baselines.transducers import Couplings
from lambent.constants import ODD_LEVEL, ODD_RESIDUAL
from lambent.findings import Action, Finding, FindingKind
from lambent.packing import copied
from lambent.schema import Channel, Entry, Event, LeftOut, Recording
from lambent.signals.paths import paths_of
from lambent.signals.settings import SignalSettings

# NASA's baselines were recorded with the coupon lying free.
_AS_THE_BASELINE = ("baseline", "traction free")
_CHANGED_BASELINE = Finding(
    FindingKind.CHANGED_BASELINE,
    "it is marked as a baseline, but shows damage against the earlier ones, so it serves as none",
)


@dataclass(frozen=True)
class Compared:
    """One recording, set against its coupon's earlier ones.

    Attributes
    ----------
    observation, change : what it shows against the baselines.
    since : the same since the latest events, on which its verdict rests.
    series : what it shares with the recordings that it can be followed from.
    reference : the row of the first of its baselines, which has its condition if `is_like_it`.
    is_whole : whether it has all the baselines' channels.
    """

    entry: Entry
    channels: tuple[Channel, ...]
    observation: Observation
    change: Change | None
    since: Since
    series: str
    reference: Row
    is_like_it: bool
    is_whole: bool
    findings: tuple[Finding, ...] = ()


@dataclass
class History:
    """What a coupon's recordings so far have shown, as far as later ones need it.

    Attributes
    ----------
    turn : the number of recordings so far, including those that are left out.
    lost : the entries that should have been the baseline but were left out.
    stand_in : the recording that serves because the coupon's baseline could not.
    firsts, followers : each baseline set's first row and its follower.
    restarts, events : each series' events, and all of them for a series that is yet to begin.
    doubted : the last recording with its set's number, if it is marked but showed damage.
    """

    signal_settings: SignalSettings
    references: References | None = None
    turn: int = 0
    lost: list[Entry] = field(default_factory=list)
    stand_in: Entry | None = None
    firsts: dict[int, Row] = field(default_factory=dict)
    followers: dict[int, Follower] = field(default_factory=dict)
    restarts: dict[str, Restarts] = field(default_factory=dict)
    events: list[tuple[float, Event]] = field(default_factory=list)
    other_loads: list[float | None] = field(default_factory=list)
    has_later: bool = False
    doubted: tuple[int, Baseline, Row, Measures] | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.references.baseline.channels if self.references else ()

    def pass_over(self, left_out: LeftOut) -> None:
        """Count a recording that is left out. Its event holds all the same."""
        self._note_event(left_out.entry)
        was_needed = left_out.entry.marked or left_out.finding.kind == FindingKind.UNREADABLE
        if was_needed and not self.references:
            self.lost.append(left_out.entry)
        self.turn += 1

    def add(
        self, recording: Recording, row: Row, is_damage: Callable[[Compared], bool] | None = None
    ) -> Compared:
        """Measure the next recording, or raise `InputError` if it does not fit the baseline.

        One that is marked as a baseline after cycles were run does not serve if it `is_damage`.
        """
        entry, channels = recording.entry, self.channels
        references = self.references or References(recording, self.signal_settings)
        if references.is_undamaged(entry):
            references = references.grown_by(recording)
        self._note_event(entry)
        is_own = np.ones(len(references.baseline.channels), bool)
        for restarts in self.restarts.values() if references.baseline.channels == channels else ():
            is_own &= restarts.own_channels(paths_of(channels))
        observation = observe(recording, references, self.turn, row, is_own)
        observation = self._with_stand_in(observation, entry, references)
        self.references = references
        if self.channels != channels:
            self.followers = {key: one.on(self.channels) for key, one in self.followers.items()}
            self.restarts = {}
        if observation.row.role in (Role.BASELINE, Role.REFERENCE):
            self.firsts[observation.baseline_set] = observation.row
            self.followers[observation.baseline_set] = Follower(Couplings.of(self.channels))
        if observation.row.role == Role.REPEAT and entry.cycles > references.baseline.cycles:
            observation = self._as_later_baseline(recording, observation, is_damage)
        else:
            self.doubted = None
        if observation.baseline:
            references.numbered(observation.baseline_set).add(observation.baseline)
        compared = self._compared(recording, observation)
        self.turn += 1
        return compared

    def _as_later_baseline(
        self,
        recording: Recording,
        observation: Observation,
        is_damage: Callable[[Compared], bool] | None,
    ) -> Observation:
        """Return the observation of a marked recording, as that of a later one if it cannot serve.

        Damage does not go away. So one that showed it serves after all if the next shows none.
        """
        assert self.references
        entry, row, doubted = recording.entry, observation.row, self.doubted
        later = replace(observation, row=replace(row, role=Role.LATER), baseline=None)
        self.doubted = None
        if (
            is_damage
            and not entry.event.accepted
            and is_damage(copied(self)._compared(recording, later))
        ):
            if observation.baseline:
                self.doubted = (
                    observation.baseline_set,
                    observation.baseline,
                    row,
                    observation.measures,
                )
            finding = _CHANGED_BASELINE.about(entry.coupon, entry.file)
            return replace(
                later, doubts=(finding, *later.doubts), findings=(*later.findings, finding)
            )
        if self.events:
            return later
        if (
            doubted
            and doubted[0] == observation.baseline_set
            and len(doubted[3].level) == len(self.channels)
        ):
            number, baseline, its_row, measures = doubted
            self.references.numbered(number).add(baseline)
            self.followers[number].count_as_baseline(its_row, measures)
        return observation

    def _compared(self, recording: Recording, observation: Observation) -> Compared:
        assert self.references
        row, follower = observation.row, self.followers[observation.baseline_set]
        change = follower.change(row, observation.measures)
        reference = self.firsts[observation.baseline_set]
        condition = _condition(row)
        if is_another_load(reference.load, row.load):
            known = [load for load in self.other_loads if not is_another_load(load, row.load)]
            self.other_loads += [] if known else [row.load]
            condition += f" at {known[0] if known else row.load}"
        series = f"{observation.baseline_set} {condition}"
        if series not in self.restarts:
            waiting = [
                one for cycles, event in self.events for one in self._restarts(cycles, event)
            ]
            self.restarts[series] = Restarts.of(paths_of(self.channels), waiting)
        since = self.restarts[series].since(
            recording, observation, change, self.references, follower
        )
        is_whole = set(self.channels) <= set(recording.channels) and all(
            finding.kind != FindingKind.UNREADABLE for finding in recording.findings
        )
        findings = [*since.change.findings(is_whole)] if since.change else []
        findings = [finding.about(row.coupon, row.file) for finding in findings]
        return Compared(
            recording.entry,
            self.channels,
            observation,
            change,
            since,
            series,
            reference,
            condition == _condition(reference),
            is_whole,
            (*observation.findings, *findings, *self._odd_baseline(observation)),
        )

    def _note_event(self, entry: Entry) -> None:
        """Let paths start again, at the first recording of a later checkpoint with an event."""
        is_later = self.references and not entry.cycles <= self.references.baseline.cycles
        if (
            entry.event == Event()
            or not is_later
            or any(entry.cycles == at for at, _ in self.events)
        ):
            return
        for restarts in self.restarts.values():
            restarts.restarts += self._restarts(entry.cycles, entry.event)
        self.events.append((entry.cycles, entry.event))

    def _restarts(self, cycles: float, event: Event) -> list[Restart]:
        paths = paths_of(self.channels)
        replaced = [
            Restart(cycles, paths.touches[name] > 0, False)
            for name in event.replaced
            if name in paths.touches
        ]
        return (
            [*replaced, Restart(cycles, np.ones(len(paths), bool), True)]
            if event.accepted
            else replaced
        )

    def _with_stand_in(
        self, observation: Observation, entry: Entry, references: References
    ) -> Observation:
        """Return the observation with what follows if the coupon's baseline could not serve."""
        row, findings, doubts = observation.row, observation.findings, observation.doubts
        if row.role != Role.REPEAT and row.is_undamaged and len(references.baseline_sets) == 1:
            findings += tuple(
                finding.about(entry.coupon, entry.file) for finding in self._first_findings(entry)
            )
            lost = [references.baseline.entry] if self.references else self.lost
            is_later = bool(lost) and all(lost_entry.cycles != entry.cycles for lost_entry in lost)
            self.stand_in = entry if is_later and not entry.mark else None
        if row.marked and not row.fault and np.isfinite(observation.measures.level).any():
            self.stand_in = None
        if self.stand_in:
            row = replace(row, reference_cycles=self.stand_in.cycles)
            detail = f"the baseline is unusable, so damage before {self.stand_in.file} is unseen"
            doubts = (Finding(FindingKind.LATE_BASELINE, detail), *doubts)
        return replace(observation, row=row, findings=findings, doubts=doubts)

    def _first_findings(self, entry: Entry) -> Iterator[Finding]:
        """Yield what is amiss with the recording that becomes the coupon's main reference."""
        if self.references:
            detail = "the first baseline holds no whole wave, so this recording takes its place"
            yield Finding(FindingKind.ODD_BASELINE, detail, Action.CORRECTED)
        elif not entry.marked and entry.cycles != 0:
            detail = "no usable baseline is marked or at cycle 0, so the first recording serves"
            yield Finding(FindingKind.MISSING_BASELINE, detail)

    def _odd_baseline(self, observation: Observation) -> Iterator[Finding]:
        """Yield a finding if the baseline is unlike the first recording of a later checkpoint.

        Damage slows and dims a wave; it does not double its energy or replace its form at once.
        """
        baseline, measures = next(iter(self.firsts.values())), observation.measures
        heard = np.isfinite(measures.level + measures.residual)
        if self.has_later or not observation.row.cycles > baseline.cycles or not heard.any():
            return
        self.has_later = True
        level, residual = np.median([measures.level[heard], measures.residual[heard]], axis=1)
        if level > ODD_LEVEL or residual > ODD_RESIDUAL:
            detail = (
                f"the baseline is unlike the next recording, whose first arrival has "
                f"{np.exp(2 * level):.1f} times its energy, with a residual of {residual:.2f}"
            )
            yield Finding(FindingKind.ODD_BASELINE, detail).about(baseline.coupon, baseline.file)


def _condition(row: Row) -> str:
    return "" if row.condition in _AS_THE_BASELINE else row.condition or ""
