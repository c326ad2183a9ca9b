"""Tells a transducer whose coupling has changed from damage.

Its coupling scales every wave that it sends or hears alike, whatever lies on the way. Damage dims
the paths that cross it. A level is the log of a path's amplitude over the undamaged one.
"""

import numpy as np

from lambent.features.paths import Paths

LEAST_PATHS = 3
# Damage on this share of the other paths does not hide a fault.
_FEW = 0.1
# Paths move together within this share of their limit, or of the move if that is more.
_OF_THE_LIMIT, _OF_THE_MOVE = 0.6, 0.15


class Couplings:
    """Follows the transducers through one baseline set's recordings, in order.

    While most paths are as they were when undamaged, a transducer's are set against that. Later
    only a step from one recording to the next counts, since damage beside it grows gradually.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._faults: dict[str, float] = {}
        self._before = self._lowest = np.zeros(len(paths))

    def faults(self, levels: np.ndarray, limits: np.ndarray) -> dict[str, float]:
        """What each faulty transducer adds to its paths' levels. Within a limit is no change."""
        for name in list(self._faults):
            self._follow(name, levels, limits)
        while found := self._new(self._without_faults(levels), limits):
            self._faults[found[0]] = found[1]
        self._before = np.where(np.isnan(levels), self._before, self._without_faults(levels))
        self._lowest = np.minimum(self._lowest, self._before)
        return dict(self._faults)

    def _without_faults(self, levels: np.ndarray) -> np.ndarray:
        return levels - offsets_of(self._faults, self._paths)

    def _sides(self, name: str, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The heard paths between it and another transducer, and those that do not touch it."""
        touches, heard = self._paths.touches[name], np.isfinite(moved)
        return (touches == 1) & heard, (touches == 0) & heard

    def _joint_move(self, name: str, moved: np.ndarray, limits: np.ndarray) -> float | None:
        """How far its paths have moved against the others, if most of them have moved together."""
        own, others = self._sides(name, moved)
        if own.sum() < LEAST_PATHS or not others.any():
            return None
        move = np.median(moved[own])
        slack = np.maximum(_OF_THE_LIMIT * limits, _OF_THE_MOVE * abs(move))
        together = own & (np.abs(moved - move) <= slack)
        if 3 * together.sum() < 2 * own.sum() or self._paths.partners(name, together) < LEAST_PATHS:
            return None
        return float(moved[together].mean() - np.median(moved[others]))

    def _lone_move(self, name: str, moved: np.ndarray, limits: np.ndarray) -> float:
        """The joint move, or 0 unless all its paths share it and the others are steady."""
        (own, others), notable = self._sides(name, moved), np.abs(moved) > limits
        if not notable[own].any() or 2 * notable[others].sum() >= others.sum():
            return 0.0
        move = self._joint_move(name, moved, limits) or 0.0
        elsewhere = np.quantile(np.abs(moved[others]), 1 - _FEW, method="lower")
        return move if abs(move) > 1.5 * elsewhere and (moved[own] / move > 0.5).all() else 0.0

    def _step(self, name: str, levels: np.ndarray, limits: np.ndarray) -> float:
        """Its lone move since the last recording, or 0 if that is within the scatter of two."""
        step = self._lone_move(name, levels - self._before, bounds := 2**0.5 * limits)
        return step if step and abs(step) > np.median(bounds[self._sides(name, levels)[0]]) else 0.0

    def _others_sound(self, name: str, limits: np.ndarray) -> bool:
        damaged = (self._before < -limits)[self._paths.touches[name] == 0]
        return bool(damaged.sum() <= _FEW * len(damaged))

    def _offset(self, name: str, levels: np.ndarray, limits: np.ndarray) -> float:
        """That of a new fault, or 0."""
        own, others = self._sides(name, levels)
        if self._others_sound(name, limits) and (move := self._lone_move(name, levels, limits)):
            # A smaller move is named only where that explains all that there is to explain.
            least = np.median(limits[own]) / (1 if (levels < -limits)[others].any() else 2)
            return move if abs(move) > least else 0.0
        if not (self._before < -limits).any():
            return 0.0
        if not (step := self._step(name, levels, limits)):
            return 0.0
        # A fault that went unnamed has ended if its paths rise to the others, or fall to where
        # they have been before.
        beyond = levels if step > 0 else levels - self._lowest
        return step if (np.median(beyond[own]) - np.median(beyond[others])) / step > 0.5 else 0.0

    def _new(self, levels: np.ndarray, limits: np.ndarray) -> tuple[str, float] | None:
        """The transducer that best explains what is left of the change, and its offset."""
        sound = [name for name in self._paths.touches if name not in self._faults]
        found = [(name, self._offset(name, levels, limits)) for name in sound]
        return max((one for one in found if one[1]), key=lambda one: abs(one[1]), default=None)

    def _follow(self, name: str, levels: np.ndarray, limits: np.ndarray) -> None:
        """Measure a known fault again, and forget it once it has gone."""
        own, others = self._sides(name, levels)
        if not own.any() or not others.any():
            return
        step = self._step(name, self._without_faults(levels), limits)
        offset, limit = self._faults.pop(name), np.median(limits[own])
        levels = self._without_faults(levels)
        now = self._joint_move(name, np.where(self._before < -limits, np.nan, levels), limits)
        if now is not None and self._others_sound(name, limits):
            offset, stands = now, abs(now) > limit / 2
        else:
            moved = levels - self._before
            left = np.median(moved[own]) - np.median(moved[others])
            offset += step
            stands = min(left * np.sign(offset), abs(offset)) > limit
        if stands:
            self._faults[name] = offset


def offsets_of(faults: dict[str, float], paths: Paths) -> np.ndarray:
    """What these faults add to each path's level."""
    return sum(
        (offset * paths.touches[name] for name, offset in faults.items()), np.zeros(len(paths))
    )


def silent(paths: Paths, lost: np.ndarray, heard: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The transducers whose waves are all `lost`, and the lost paths whose two ends both work."""
    names, between_working = [], lost & np.any([*paths.touches.values(), 0 * lost], axis=0)
    for name, touches in paths.touches.items():
        if not heard[touches > 0].any():
            between_working &= touches == 0
            if heard.any() and paths.partners(name, lost) >= LEAST_PATHS:
                names.append(name)
    return names, between_working
