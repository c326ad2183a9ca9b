"""What else than damage could have changed a recording, and by how much."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lambent.features.changes import Change
from lambent.features.paths import Paths
from lambent.features.undamaged import Measure
from lambent.findings import Finding, FindingKind

# From this far outside the baselines' span, a drift could cancel much of a real loss.
FAR_C = 8.0
# Uncracked joints, recorded at another sitting, are late by up to half of this.
_SITTING_DELAY_PERIODS = 0.4
# No change past these is called clear, however wide its threshold is. They are by `Measure`.
_GREAT = np.array([0.15, 0.15, 0.5, 0.3])[:, None]
_GREAT_NOISE = 0.25
# Baselines disagree if they give a limit of level past this, or while they are few, if one lies
# this share of the limit from the rest.
_ODD_LIMIT, _ODD_SHARE = 0.35, 0.75
# Crosstalk and noise vary of themselves, and so may show only part of a change of gain.
_GAIN_MARGIN = 1.25


@dataclass(frozen=True)
class HarmlessCause:
    """Something that could add `room` to the sizes of a change, as (measure, path).

    If it `may_hide` damage, the verdict cannot be clear even where nothing seems to have changed.
    """

    finding: Finding
    room: np.ndarray
    may_hide: bool = False


def _room(paths: int, **rooms: np.ndarray | float) -> np.ndarray:
    return np.array([np.zeros(paths) + rooms.get(measure.name.lower(), 0.0) for measure in Measure])


def temperature(change: Change, limits: np.ndarray) -> HarmlessCause:
    """A temperature outside the baselines' span, or an unknown one within it."""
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
    """Too few baselines to know the scatter, or some that disagree with each other."""
    levels, paths = change.undamaged.levels, len(change.level)
    unknown = np.where(levels.knows_scatter, 0, np.inf)
    delay = np.minimum(unknown, np.maximum(_SITTING_DELAY_PERIODS - limits[Measure.DELAY], 0))
    detail = "there are too few baselines to know how much a healthy wave varies"
    yield HarmlessCause(
        Finding(FindingKind.FEW_BASELINES, detail),
        _room(paths, gain=unknown, delay=delay, shape=unknown),
    )
    apart = np.abs(levels.residuals).max(axis=0)
    apart = np.minimum(unknown, apart * (apart > limits[Measure.LOSS] / 2))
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
    """A changed gain, and a moved trigger where no excitation shows when the burst began."""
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
    """A condition that no baseline has. Only a loss since its first recording is surely damage."""
    detail = "no undamaged recording has this condition, so that itself may be the change"
    loss = np.fmax(-first_level, 0)
    room = _room(len(loss), loss=loss, gain=np.inf, delay=np.inf, shape=np.inf)
    return HarmlessCause(Finding(FindingKind.OTHER_CONDITION, detail), room)


def suspects(sizes: np.ndarray, past: np.ndarray, paths: Paths) -> dict[str, np.ndarray]:
    """Return the transducers whose paths alone have changed, all alike, each with its room.

    Unlike a fault that is taken out of the levels, this needs only two paths, and holds for any
    measure.
    """
    found, heard = {}, np.isfinite(sizes[Measure.LOSS])
    for name, touches in paths.touches.items() if past.any() else ():
        ours, others = heard & (touches > 0), heard & (touches == 0)
        if paths.partners(name, ours) < 2 or not others.any() or past[:, others].any():
            continue
        least, most = sizes[:, ours].min(axis=1), sizes[:, ours].max(axis=1)
        alike = (least > most / 2) & (least > 2 * np.median(sizes[:, others], axis=1))
        if (alike & past.any(axis=1)).any():
            found[name] = np.where(alike[:, None] & ours, np.inf, 0)
    return found


def needed(found: list[HarmlessCause], excess: np.ndarray) -> list[Finding]:
    """Return the findings of those that may hide damage or are needed to explain an `excess`."""
    together = excess > np.max([own.room for own in found], axis=0)
    findings, left = [], excess > 0
    for own in found:
        if own.may_hide or (left & np.where(together, own.room > 0, own.room >= excess)).any():
            findings.append(own.finding)
        left &= together | (own.room < excess)
    return findings


def blind_spots(change: Change, limits: np.ndarray, floor: float) -> Iterator[Finding]:
    """Yield what keeps a recording from showing that the part is unchanged, whatever it reads."""
    if (change.measures.clipped > 0).any():
        yield Finding(
            FindingKind.CLIPPED,
            "the first arrival is clipped, here or in the baseline, which would hide a loss",
        )
    if (
        (change.sizes > np.maximum(_GREAT, -np.log1p(-floor))) & (change.sizes <= limits)
    ).any() or (change.measures.noise > _GREAT_NOISE).any():
        yield Finding(
            FindingKind.NOISE,
            "the noise or the baselines' scatter is so great that it would hide damage",
        )
