"""Groups a coupon's channels into paths, and finds the transducers at their ends."""

import warnings
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from lambent.schema import Channel


class Paths:
    """The paths of a coupon's channels. `of_channel` gives each channel's place in `paths`."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.paths = list(dict.fromkeys(channel.path for channel in channels))
        place = {path: number for number, path in enumerate(self.paths)}
        self.of_channel = np.array([place[channel.path] for channel in channels], int)
        self._place_in_path = (
            pd.Series(self.of_channel).groupby(self.of_channel).cumcount().to_numpy()
        )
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

    @property
    def names(self) -> list[str]:
        return [path_name(path) for path in self.paths]

    @np.errstate(invalid="ignore")
    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the mean over each path's channels, as far as they have a value."""
        known = np.isfinite(values)
        totals = np.bincount(self.of_channel, np.where(known, values, 0))
        return totals / np.bincount(self.of_channel, known)

    def median(self, values: np.ndarray) -> np.ndarray:
        """Return the median over each path's channels, as far as they have a value."""
        by_path = np.full((len(self), self._place_in_path.max() + 1), np.nan)
        by_path[self.of_channel, self._place_in_path] = values
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanmedian(by_path, axis=1)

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
