"""Lists what other than damage could have changed a recording, and by how much."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lambent.baselines.changes import Change
from lambent.baselines.undamaged import Measure
from lambent.findings import Finding, FindingKind
from lambent.signals.paths import Paths

# From this far outside the baselines' span, a drift could cancel much of a real loss.
FAR_C = 8.0
# Uncracked joints, recorded at another sitting, are late by up to half of this.
_SITTING_DELAY_PERIODS = 0.4
# No change past these is called clear, however wide its threshold is. They are by `Measure`.
_GREAT_CHANGE = np.array([0.15, 0.15, 0.5, 0.3])[:, None]
_GREAT_NOISE = 0.25
# Baselines disagree if they give a limit of level past this, or while they are few, if one lies
# this share of the limit from the rest.
_ODD_LIMIT, _ODD_SHARE = 0.35, 0.75
# Crosstalk and noise vary of themselves, and so may show only part of a change of gain.
_GAIN_MARGIN = 1.25


@dataclass(frozen=True)
class HarmlessCause:
    """A cause other than damage, which could explain a change up to the size `room`.

    `room` is (measure, path). If the cause `may_hide` damage, the verdict cannot be clear even
    where nothing seems to have changed.
    """

    finding: Finding
    room: np.ndarray
    may_hide: bool = False


def _room(paths: int, **rooms: np.ndarray | float) -> np.ndarray:
    return np.array([np.zeros(paths) + rooms.get(measure.name.lower(), 0.0) for measure in Measure])


def temperature(change: Change, limits: np.ndarray) -> HarmlessCause:
    """Return as a harmless cause a temperature that is outside the baselines' span or unknown."""
    levels = change.undamaged.levels
    room = change.undamaged.widened(limits, change.measures, change.temperature_c) - limits
    low, high = levels.range_c
    if np.isnan(low):
        detail = "the baselines have no temperature, so the change may be a drift"
        return HarmlessCause(Finding(FindingKind.DRIFT, detail), room)
    if np.isnan(change.temperature_c):
        drift = np.abs(levels.expected(high) - levels.expected(low))
        detail = "it has no temperature, so the drift is unknown"
        return HarmlessCause(
            Finding(FindingKind.DRIFT, detail), room, (drift > limits[Measure.LOSS] / 2).any()
        )
    detail = f"it was recorded {change.outside_c:.0f} °C from the nearest baseline's temperature"
    return HarmlessCause(Finding(FindingKind.DRIFT, detail), room, change.outside_c > FAR_C)


def baselines(change: Change, limits: np.ndarray) -> Iterator[HarmlessCause]:
    """Yield two harmless causes: too few baselines to know the scatter, and some that disagree."""
    levels, paths = change.undamaged.levels, len(change.level)
    unknown = np.where(levels.knows_scatter, 0, np.inf)
    delay = np.minimum(unknown, np.maximum(_SITTING_DELAY_PERIODS - limits[Measure.DELAY], 0))
    detail = "there are too few baselines to know how much a healthy wave varies"
    yield HarmlessCause(
        Finding(FindingKind.FEW_BASELINES, detail),
        _room(paths, gain=unknown, delay=delay, shape=unknown),
    )
    apart = np.abs(levels.residuals).max(axis=0)
    apart = np.minimum(unknown, np.where(apart <= limits[Measure.LOSS] / 2, 0.0, apart))
    detail = "the baselines disagree with each other"
    # An odd baseline moves the undamaged state, and widens a threshold that is learned.
    hides = np.where(
        levels.knows_scatter,
        limits[Measure.LOSS] > _ODD_LIMIT,
        apart > _ODD_SHARE * limits[Measure.LOSS],
    )
    yield HarmlessCause(
        Finding(FindingKind.ODD_BASELINE, detail), _room(paths, loss=apart), bool(hides.any())
    )


def receiver(change: Change, paths: Paths, excited: bool) -> Iterator[HarmlessCause]:
    """Yield as harmless causes a changed gain and a moved trigger.

    The trigger counts only where no excitation shows when the burst began.
    """
    gain = _GAIN_MARGIN * change.gain
    detail = "the noise and any crosstalk have scaled, as when the receiver's gain is changed"
    room = _room(len(paths), loss=np.maximum(-gain, 0), gain=np.maximum(gain, 0))
    yield HarmlessCause(Finding(FindingKind.RESCALED, detail), room, bool(gain.any()))
    detail = "no excitation was recorded, so a delay on all paths may be the trigger's"
    if 2 * np.isfinite(moved := change.measures.moved).sum() > np.isfinite(change.level).sum():
        slipped = np.abs(np.nan_to_num(moved))
        room = _room(len(paths), loss=slipped, gain=slipped, delay=np.inf, shape=np.inf)
        yield HarmlessCause(Finding(FindingKind.TRIGGER, detail), room, may_hide=True)
    elif not excited and np.isfinite(change.delay).any():
        period_us = change.measures.period_us
        common = np.abs(np.nanmedian(change.delay * period_us)) / period_us
        yield HarmlessCause(
            Finding(FindingKind.TRIGGER, detail), _room(len(paths), delay=np.nan_to_num(common))
        )


def condition(first_level: np.ndarray) -> HarmlessCause:
    """Return as a harmless cause a condition that no baseline has.

    Only a loss since the first recording under that condition is surely damage.
    """
    detail = "no undamaged recording has this condition, so that itself may be the change"
    loss = np.fmax(-first_level, 0)
    room = _room(len(loss), loss=loss, gain=np.inf, delay=np.inf, shape=np.inf)
    return HarmlessCause(Finding(FindingKind.OTHER_CONDITION, detail), room)


def suspects(sizes: np.ndarray, past: np.ndarray, paths: Paths) -> dict[str, np.ndarray]:
    """Return the transducers whose paths alone have changed, all alike, each with its room.

    Unlike a fault that is taken out of the levels, this needs only two paths, and holds for any
    measure.
    """
    rooms, heard = {}, np.isfinite(sizes[Measure.LOSS])
    for name, touches in paths.touches.items() if past.any() else ():
        touching, others = heard & (touches > 0), heard & (touches == 0)
        if paths.partners(name, touching) < 2 or not others.any() or past[:, others].any():
            continue
        least, most = sizes[:, touching].min(axis=1), sizes[:, touching].max(axis=1)
        alike = (least > most / 2) & (least > 2 * np.median(sizes[:, others], axis=1))
        if (alike & past.any(axis=1)).any():
            rooms[name] = np.where(alike[:, None] & touching, np.inf, 0)
    return rooms


def needed(causes: list[HarmlessCause], excess: np.ndarray) -> list[Finding]:
    """Return the findings of the causes that may hide damage or are needed for an `excess`."""
    together = excess > np.max([cause.room for cause in causes], axis=0)
    findings, unexplained = [], excess > 0
    for cause in causes:
        if (
            cause.may_hide
            or (unexplained & np.where(together, cause.room > 0, cause.room >= excess)).any()
        ):
            findings.append(cause.finding)
        unexplained &= together | (cause.room < excess)
    return findings


def blind_spots(change: Change, limits: np.ndarray, floor: float) -> Iterator[Finding]:
    """Yield what keeps a recording from showing that the part is unchanged, whatever it reads."""
    if (change.measures.clipped > 0).any():
        yield Finding(
            FindingKind.CLIPPED,
            "the first arrival is clipped, here or in the baseline, which would hide a loss",
        )
    if (
        (change.sizes > np.maximum(_GREAT_CHANGE, -np.log1p(-floor))) & (change.sizes <= limits)
    ).any() or (change.measures.noise > _GREAT_NOISE).any():
        yield Finding(
            FindingKind.NOISE,
            "the noise or the baselines' scatter is so great that it would hide damage",
        )
