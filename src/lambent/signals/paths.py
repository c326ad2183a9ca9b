"""Groups a coupon's channels into paths, and finds the transducers at their ends."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from lambent.schema import Channel


class Paths:
    """The paths of a coupon's channels. `of_channel` gives each channel's place in `paths`."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.paths = list(dict.fromkeys(channel.path for channel in channels))
        place = {path: number for number, path in enumerate(self.paths)}
        self.of_channel = np.array([place[channel.path] for channel in channels], int)
        ends = np.array([[str(path.actuator), str(path.sensor)] for path in self.paths]).reshape(
            -1, 2
        )
        joined = np.array([path.has_ends for path in self.paths], bool)
        # How many of each path's two ends a transducer is, and what is at the other end.
        self.touches = {
            str(name): (ends == name).sum(axis=1) * joined for name in np.unique(ends[joined])
        }
        self._partners = {
            name: np.where(ends[:, 0] == name, ends[:, 1], ends[:, 0]) for name in self.touches
        }

    def __len__(self) -> int:
        return len(self.paths)

    @cached_property
    def names(self) -> list[str]:
        return [path_name(path) for path in self.paths]

    @np.errstate(invalid="ignore")
    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the mean over each path's channels, as far as they have a value."""
        known = np.isfinite(values)
        totals = np.bincount(self.of_channel, np.where(known, values, 0))
        return totals / np.bincount(self.of_channel, known)

    def strongest(self, energy: np.ndarray) -> np.ndarray:
        """Return the place of each path's channel with the most energy."""
        order = np.argsort(-np.nan_to_num(energy), kind="stable")
        return order[np.unique(self.of_channel[order], return_index=True)[1]]

    def partners(self, transducer: str, chosen: np.ndarray) -> int:
        """Return how many other transducers the `chosen` paths join this transducer to."""
        return len(set(self._partners[transducer][chosen & (self.touches[transducer] == 1)]))


@lru_cache(maxsize=8)
def paths_of(channels: tuple[Channel, ...]) -> Paths:
    """Return the paths of these channels, from a cache if they were asked for lately."""
    return Paths(channels)


def path_name(path: Channel) -> str:
    """Return a path's name for tables and messages, such as 1-3."""
    return f"{path.actuator}-{path.sensor}" if path.has_ends else path.name or "1"
