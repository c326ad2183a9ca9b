"""Lists what other than damage could have changed a recording, and by how much."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lambent.baselines.changes import Change
from lambent.baselines.undamaged import Measure
from lambent.constants import FAR_C, GAIN_MARGIN, GREAT_CHANGE, GREAT_NOISE, ODD_LIMIT, ODD_SHARE
from lambent.findings import Finding, FindingKind
from lambent.signals.paths import Paths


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
    room = change.undamaged.widened(limits, change.temperature_c) - limits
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


def shared(sizes: np.ndarray, paths: Paths) -> np.ndarray:
    """Return how much of each path's change could come from its transducers, or from all at once.

    A transducer explains no more than the least change on its other paths. If neither end has
    another path, any other serves, and a lone path's change could all come from there.
    """
    heard = np.isfinite(sizes)

    def least_of_the_others(members: np.ndarray) -> np.ndarray:
        ordered = np.sort(np.r_[sizes[members & heard], np.inf, np.inf])
        return np.where(sizes == ordered[0], ordered[1], ordered[0])

    by_end = [
        np.where(ends > 0, least_of_the_others(ends > 0), np.inf) for ends in paths.touches.values()
    ]
    known = np.isfinite([np.full(len(sizes), np.inf), *by_end])
    from_ends = np.sum([np.zeros(len(sizes)), *by_end], axis=0, where=known)
    return np.where(known.any(axis=0), from_ends, least_of_the_others(heard))


def scaling(change: Change, paths: Paths, is_no_gain: np.ndarray) -> HarmlessCause:
    """Return as a harmless cause a gain or a bond, which scales a whole trace and keeps its form.

    `is_no_gain` marks the losses that are neither, since they keep growing or are in alarm.
    """
    keeps_form = ~(change.shape > GREAT_CHANGE[Measure.SHAPE])

    def explained(sizes: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """Return all of a change but what the first arrival, or else this path, has alone."""
        alone = np.fmax(sizes - whole, np.fmin(sizes, whole - shared(whole, paths)))
        return np.where(keeps_form, np.nan_to_num(sizes - np.fmax(alone, 0)), 0)

    loss = explained(change.sizes[Measure.LOSS], np.maximum(-change.whole, 0))
    gain = explained(change.sizes[Measure.GAIN], np.maximum(change.whole, 0))
    detail = "the whole trace has only been scaled, as by a changed gain or bond"
    room = _room(len(paths), loss=np.where(is_no_gain, 0, loss), gain=gain)
    return HarmlessCause(Finding(FindingKind.SCALED, detail), room)


def clipping(change: Change) -> HarmlessCause:
    """Return clipping as a harmless cause. It changes the form, and lowers what is clipped."""
    now = change.measures
    loss, gain, shape = (
        np.where(flags > 0, np.inf, 0)
        for flags in (now.clipped, now.was_clipped, now.later_clipped)
    )
    detail = "the wave is clipped, here or in the baseline, which may make or hide a change"
    room = _room(len(loss), loss=loss, gain=gain, shape=shape)
    return HarmlessCause(Finding(FindingKind.CLIPPED, detail), room, bool((loss + gain).any()))


def baselines(change: Change, limits: np.ndarray, paths: Paths) -> Iterator[HarmlessCause]:
    """Yield two harmless causes: baselines that do not show the scatter, and some that disagree.

    An unknown scatter could explain any gain or change of form that the other paths have too.
    """
    levels, sizes = change.undamaged.levels, change.sizes
    unknown = np.where(change.undamaged.knows_scatter, 0, np.inf)
    gain, shape = (
        np.minimum(unknown, shared(sizes[measure], paths))
        for measure in (Measure.GAIN, Measure.SHAPE)
    )
    detail = "the baselines are too few or too alike to show how much a healthy wave varies"
    yield HarmlessCause(
        Finding(FindingKind.FEW_BASELINES, detail), _room(len(paths), gain=gain, shape=shape)
    )
    apart = np.abs(levels.residuals).max(axis=0)
    apart = np.minimum(unknown, np.where(apart <= limits[Measure.LOSS] / 2, 0.0, apart))
    detail = "the baselines disagree with each other"
    # An odd baseline moves the undamaged state, and widens a threshold that is learned.
    hides = np.where(
        change.undamaged.knows_scatter,
        limits[Measure.LOSS] > ODD_LIMIT,
        apart > ODD_SHARE * limits[Measure.LOSS],
    )
    yield HarmlessCause(
        Finding(FindingKind.ODD_BASELINE, detail), _room(len(paths), loss=apart), bool(hides.any())
    )


def receiver(change: Change, paths: Paths, excited: bool) -> Iterator[HarmlessCause]:
    """Yield as harmless causes a changed gain and a moved trigger.

    The trigger counts only where no excitation shows when the burst began.
    """
    gain = GAIN_MARGIN * change.gain
    detail = "the noise and any crosstalk have scaled, as when the receiver's gain is changed"
    room = _room(len(paths), loss=np.maximum(-gain, 0), gain=np.maximum(gain, 0))
    yield HarmlessCause(Finding(FindingKind.RESCALED, detail), room, bool(gain.any()))
    detail = "no excitation was recorded, so a delay on all paths may be the trigger's"
    if not excited and np.isfinite(change.slowing).any():
        flight_us = change.measures.flight_us
        common = np.abs(np.nanmedian(change.slowing * flight_us)) / flight_us
        room = _room(len(paths), delay=np.where(change.measures.may_be_shifted > 0, common, 0))
        yield HarmlessCause(Finding(FindingKind.TRIGGER, detail), room)


def condition(first_level: np.ndarray) -> HarmlessCause:
    """Return as a harmless cause a condition that no baseline has.

    Only a loss since the first recording under that condition is surely damage.
    """
    detail = "no undamaged recording has this condition or load, so that itself may be the change"
    loss = np.fmax(-first_level, 0)
    room = _room(len(loss), loss=loss, gain=np.inf, delay=np.inf, shape=np.inf)
    return HarmlessCause(Finding(FindingKind.OTHER_CONDITION, detail), room)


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
    seen = np.abs(change.undamaged.levels.residuals).max(axis=0)
    great = np.repeat(np.array(GREAT_CHANGE)[:, None], limits.shape[1], axis=1)
    great[:2] = np.maximum(great[:2], np.maximum(seen, -np.log1p(-floor)))
    is_hidden = (change.sizes > great) & (change.sizes <= limits)
    if is_hidden.any() or (change.measures.noise > GREAT_NOISE).any():
        yield Finding(
            FindingKind.NOISE,
            "the noise or the baselines' scatter is so great that it would hide damage",
        )
