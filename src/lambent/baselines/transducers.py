"""Tells a transducer whose coupling has changed from damage.

Its coupling scales every wave that it sends or hears alike, whatever lies on the way. Damage dims
the paths that cross it. A level is the log of a path's amplitude over the undamaged one.

A transducer is faulty when its paths, which must reach three others or more, change alike while the
other paths are steady.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lambent.constants import FEW_DAMAGED, LEAST_PATHS, SLACK_OF_LIMIT, SLACK_OF_MOVE
from lambent.schema import Channel
from lambent.signals.paths import Paths, paths_of


@dataclass
class Couplings:
    """A tracker of faulty transducers through one baseline set's recordings, in order.

    While most paths are as they were when undamaged, a transducer's paths are compared with that
    state. Later only a step from one recording to the next counts, since damage beside a
    transducer grows gradually.
    """

    channels: tuple[Channel, ...]
    _faults: dict[str, float]
    _before: np.ndarray
    _lowest: np.ndarray

    @classmethod
    def of(cls, channels: tuple[Channel, ...]) -> "Couplings":
        return cls(channels, {}, *np.zeros((2, len(paths_of(channels)))))

    @cached_property
    def _paths(self) -> Paths:
        return paths_of(self.channels)

    def restart(self, paths: np.ndarray) -> None:
        """Take these paths as unchanged, and a transducer with no other path as sound."""
        touches = self._paths.touches
        self._faults = {
            name: by for name, by in self._faults.items() if touches[name][~paths].any()
        }
        self._before, self._lowest = np.where(paths, 0, [self._before, self._lowest])

    def offsets(self) -> np.ndarray:
        """Return what the known faults add to each path's level."""
        return offsets_of(self._faults, self._paths)

    def faults(self, levels: np.ndarray, limits: np.ndarray) -> dict[str, float]:
        """Return what each faulty transducer adds to its paths' levels in the next recording.

        A level within its limit counts as unchanged.
        """
        for name in list(self._faults):
            self._follow(name, levels, limits)
        while fault := self._new_fault(self._without_faults(levels), limits):
            self._faults[fault[0]] = fault[1]
        self._before = np.where(np.isnan(levels), self._before, self._without_faults(levels))
        self._lowest = np.minimum(self._lowest, self._before)
        return dict(self._faults)

    def _without_faults(self, levels: np.ndarray) -> np.ndarray:
        return levels - self.offsets()

    def _sides(self, name: str, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the heard paths that join a transducer to another, and those that avoid it."""
        touches, heard = self._paths.touches[name], np.isfinite(moved)
        return (touches == 1) & heard, (touches == 0) & heard

    def _joint_move(self, name: str, moved: np.ndarray, limits: np.ndarray) -> float | None:
        """Return how far a transducer's paths have moved against the others.

        The result is None unless most of them have moved together.
        """
        touching, others = self._sides(name, moved)
        if touching.sum() < LEAST_PATHS or not others.any():
            return None
        move = np.median(moved[touching])
        slack = np.maximum(SLACK_OF_LIMIT * limits, SLACK_OF_MOVE * abs(move))
        together = touching & (np.abs(moved - move) <= slack)
        if (
            3 * together.sum() < 2 * touching.sum()
            or self._paths.partners(name, together) < LEAST_PATHS
        ):
            return None
        return float(moved[together].mean() - np.median(moved[others]))

    def _lone_move(self, name: str, moved: np.ndarray, limits: np.ndarray) -> float:
        """Return the joint move, or 0 unless all its paths share it and the others are steady."""
        (touching, others), notable = self._sides(name, moved), np.abs(moved) > limits
        if not notable[touching].any() or 2 * notable[others].sum() >= others.sum():
            return 0.0
        move = self._joint_move(name, moved, limits) or 0.0
        elsewhere = np.quantile(np.abs(moved[others]), 1 - FEW_DAMAGED, method="lower")
        return move if abs(move) > 1.5 * elsewhere and (moved[touching] / move > 0.5).all() else 0.0

    def _step(self, name: str, levels: np.ndarray, limits: np.ndarray) -> float:
        """Return the lone move since the last recording, or 0 if two recordings scatter as much."""
        step = self._lone_move(name, levels - self._before, bounds := 2**0.5 * limits)
        return step if step and abs(step) > np.median(bounds[self._sides(name, levels)[0]]) else 0.0

    def _others_sound(self, name: str, limits: np.ndarray) -> bool:
        """Return whether few of the paths that avoid a transducer were damaged before now."""
        damaged = (self._before < -limits)[self._paths.touches[name] == 0]
        return bool(damaged.sum() <= FEW_DAMAGED * len(damaged))

    def _offset(self, name: str, levels: np.ndarray, limits: np.ndarray) -> float:
        """Return what a new fault of this transducer adds to its paths' levels, or 0 if none."""
        touching, others = self._sides(name, levels)
        if self._others_sound(name, limits) and (move := self._lone_move(name, levels, limits)):
            # A smaller move is named only where that explains all that there is to explain.
            least = np.median(limits[touching]) / (1 if (levels < -limits)[others].any() else 2)
            return move if abs(move) > least else 0.0
        if not (self._before < -limits).any():
            return 0.0
        if not (step := self._step(name, levels, limits)):
            return 0.0
        # A fault that went unnamed has ended if its paths rise to the others, or fall to where
        # they have been before.
        beyond = levels if step > 0 else levels - self._lowest
        return (
            step if (np.median(beyond[touching]) - np.median(beyond[others])) / step > 0.5 else 0.0
        )

    def _new_fault(self, levels: np.ndarray, limits: np.ndarray) -> tuple[str, float] | None:
        """Return the transducer that best explains the rest of the change, and its offset."""
        sound = [name for name in self._paths.touches if name not in self._faults]
        candidates = [(name, self._offset(name, levels, limits)) for name in sound]
        return max(
            (fault for fault in candidates if fault[1]),
            key=lambda fault: abs(fault[1]),
            default=None,
        )

    def _follow(self, name: str, levels: np.ndarray, limits: np.ndarray) -> None:
        """Measure a known fault again, and forget it once it has gone."""
        touching, others = self._sides(name, levels)
        if not touching.any() or not others.any():
            return
        step = self._step(name, self._without_faults(levels), limits)
        offset, limit = self._faults.pop(name), np.median(limits[touching])
        levels = self._without_faults(levels)
        now = self._joint_move(name, np.where(self._before < -limits, np.nan, levels), limits)
        if now is not None and self._others_sound(name, limits):
            offset, stands = now, abs(now) > limit / 2
        else:
            moved = levels - self._before
            left = np.median(moved[touching]) - np.median(moved[others])
            offset += step
            stands = min(left * np.sign(offset), abs(offset)) > limit
        if stands:
            self._faults[name] = offset


def offsets_of(faults: dict[str, float], paths: Paths) -> np.ndarray:
    """Return what these faults add to each path's level."""
    return sum(
        (offset * paths.touches[name] for name, offset in faults.items()), np.zeros(len(paths))
    )


def silent(paths: Paths, lost: np.ndarray, heard: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the transducers whose waves are all `lost`, and the lost paths whose ends work."""
    names, between_working = (
        [],
        lost & np.any([*paths.touches.values(), np.zeros_like(lost)], axis=0),
    )
    for name, touches in paths.touches.items():
        if not heard[touches > 0].any():
            between_working &= touches == 0
            if heard.any() and paths.partners(name, lost) >= LEAST_PATHS:
                names.append(name)
    return names, between_working


def changed_alike(sizes: np.ndarray, past: np.ndarray, paths: Paths) -> dict[str, np.ndarray]:
    """Return the transducers whose paths alone have changed, all alike, each with its room.

    Unlike a fault that is taken out of the levels, this needs only two paths, and holds for any
    measure.
    """
    rooms, heard = {}, np.isfinite(sizes).all(axis=0)
    for name, touches in paths.touches.items() if past.any() else ():
        touching, others = heard & (touches > 0), heard & (touches == 0)
        if paths.partners(name, touching) < 2 or not others.any() or past[:, others].any():
            continue
        least, most = sizes[:, touching].min(axis=1), sizes[:, touching].max(axis=1)
        alike = (least > most / 2) & (least > 2 * np.median(sizes[:, others], axis=1))
        if (alike & past.any(axis=1)).any():
            rooms[name] = np.where(alike[:, None] & touching, np.inf, 0)
    return rooms
