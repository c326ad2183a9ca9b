"""Spares a booster's trials the work that earlier ones did. Each ends as a fresh one would."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from lambent.models.base import Task, patience

_SCALERS = 4


@dataclass
class Grown:
    """A booster so far, if any, with its errors after each round."""

    booster: Any = None
    training: list[float] = field(default_factory=list)
    validation: list[float] = field(default_factory=list)

    def is_done(self, budget: float) -> bool:
        rounds = len(self.validation)
        idle = rounds - 1 - int(np.argmin(self.validation)) if rounds else 0
        return rounds >= max(round(budget), 1) or idle >= patience(budget)


def grown(task: Task, settings: Mapping[str, Any], plain: set[str], share: float) -> Grown:
    """The setting's last booster, which this fit extends, or a new one.

    A saved booster forgets its random numbers. So it goes on only if its `share` of the columns is
    all of them, and the task has no setting but the `plain` ones, which draw none.
    """
    if not (task.validation and share == 1 and task.parameters.keys() <= plain):
        return Grown()
    found: Grown = task.kept.setdefault(_digest(task, settings), Grown())
    return found


def binned(task: Task, settings: Mapping[str, Any], make: Callable[[Task], list[Any]]) -> list[Any]:
    """The library's own form of the rows, made once for all of a search's trials.

    `settings` are those that bear on the bins.
    """
    room = _room(_digest(task, settings), make) if task.validation else []
    room[:] = room or make(task)
    return room


@lru_cache(_SCALERS)
def _room(*key: object) -> list[Any]:
    return []


def _digest(task: Task, settings: Mapping[str, Any]) -> str:
    """By content, since a user's model may call this one with other rows."""
    arrays = [np.asarray(own) for own in (task.x, task.y, *(task.validation or ()))]
    whole = hashlib.sha256(repr([settings, [(own.shape, own.dtype) for own in arrays]]).encode())
    for own in arrays:
        whole.update(own.tobytes())
    return whole.hexdigest()
