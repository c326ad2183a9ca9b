"""Restricts the channels, conditions and features to those that the config's `select` names."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from lambent.data.channels import channel_of, transducer
from lambent.errors import InputError
from lambent.fatigue.left_out import LeftOutStresses
from lambent.names import natural_key, simplified
from lambent.schema import Channel, Dataset, Kind

_SHOWN = 12


def _absent(key: str, value: Any, present: Iterable[Any]) -> InputError:
    names = sorted(
        {
            f"{option:g}" if isinstance(option, float) else str(option)
            for option in present
            if option
        },
        key=natural_key,
    )
    known = ", ".join(names[:_SHOWN]) + (", …" if len(names) > _SHOWN else "") if names else "none"
    return InputError(f"config: select: {key}: the data has no {value!r}; it has {known}")


def _matches(name: str, pattern: str) -> bool:
    pattern = pattern.removeprefix("!")
    return name == pattern or fnmatchcase(name, pattern)


def _named(channels: Mapping[Channel, int], wanted: int | str) -> set[Channel]:
    """Return the channels that `wanted` names.

    It is a name or a path, such as `1-3`, or else the number in the features' names.
    """
    meant = channel_of(str(wanted))
    by_name = {
        channel
        for channel in channels
        if meant in (channel, channel.path) or channel.name == str(wanted)
    }
    return by_name or {
        channel for channel, number in channels.items() if str(number) == str(wanted)
    }


@dataclass(frozen=True)
class Selection:
    """The config's `select`: the channels, conditions and features to keep.

    An empty list restricts nothing. A value that the data lacks is refused.
    """

    channels: Sequence[int | str] = ()
    actuator: Sequence[int | str] = ()
    sensor: Sequence[int | str] = ()
    frequency_khz: Sequence[float] = ()
    conditions: Sequence[str] = ()
    features: Sequence[str] = ()

    def of_channels(self, channels: Mapping[Channel, int]) -> dict[Channel, int]:
        """Return the channels that fit every key, with their numbers."""
        kept = set(channels)
        named = {wanted: _named(channels, wanted) for wanted in self.channels}
        for wanted, matching in named.items():
            if not matching:
                raise _absent("channels", wanted, channels)
        if named:
            kept = set().union(*named.values())
        parsers: dict[str, Callable[[Any], Any]] = {
            "actuator": lambda value: transducer(str(value)),
            "sensor": lambda value: transducer(str(value)),
            "frequency_khz": float,
        }
        for key, parse in parsers.items():
            present = {getattr(channel, key) for channel in channels}
            for value in getattr(self, key):
                if parse(value) not in present:
                    raise _absent(key, value, present)
            if wanted_values := set(map(parse, getattr(self, key))):
                kept = {channel for channel in kept if getattr(channel, key) in wanted_values}
        if channels and not kept:
            raise InputError("config: select: no channel fits all of its keys")
        return {channel: number for channel, number in channels.items() if channel in kept}

    def _of_table_channels(self, dataset: Dataset) -> Dataset:
        """Return a ready table's dataset with only the selected channels.

        A ready table knows its channels only by the numbers in pw_c1 and cc_c1.
        """
        if key := next(
            (k for k in ("actuator", "sensor", "frequency_khz") if getattr(self, k)), ""
        ):
            raise InputError(
                f"config: select: {key}: a ready table does not say that of its columns. Select "
                "its features by name"
            )
        if not self.channels:
            return dataset
        ((name, table),) = dataset.features.items()
        numbers = {
            feature: str(feature.number)
            for feature in table
            if feature.kind in (Kind.POWER, Kind.CORRELATION)
        }
        wanted = list(map(str, self.channels))
        for number in wanted:
            if number not in numbers.values():
                raise _absent("channels", number, numbers.values())
        others = [feature for feature, number in numbers.items() if number not in wanted]
        return replace(dataset, features={name: table.drop(columns=others)})

    def present_conditions(self, conditions: Sequence[str]) -> list[str]:
        """Return the selected conditions plainly spelled, and refuse any that is absent."""
        for wanted in self.conditions:
            if simplified(wanted) not in map(simplified, conditions):
                raise _absent("conditions", wanted, conditions)
        return list(map(simplified, self.conditions))

    def of_conditions(self, dataset: Dataset) -> Dataset:
        """Return the dataset with only the recordings of the selected conditions.

        The other recordings have already served as references, and towards the lives.
        """
        if not self.conditions:
            return dataset
        conditions = dataset.rows["condition"].fillna("").astype(str)
        kept = conditions.map(simplified).isin(self.present_conditions(list(conditions)))
        features = {
            name: table[kept].reset_index(drop=True) for name, table in dataset.features.items()
        }
        rows, others = dataset.rows[kept].reset_index(drop=True), dataset.rows[~kept]
        for coupon, lost in others.groupby("coupon"):
            chosen = rows["coupon"] == coupon
            earlier = [
                pair for cell in rows["left_out_stresses"][chosen] for pair in cell.checkpoints
            ]
            pairs = zip(lost["cycles"], lost["stress"], strict=True)
            rows.loc[chosen, "left_out_stresses"] = LeftOutStresses.of([*earlier, *pairs])
        return replace(dataset, rows=rows, features=features)

    def of_features(self, dataset: Dataset) -> Dataset:
        """Return the dataset with only the selected features.

        A set keeps what the patterns match, or everything if they match nothing. It then loses what
        the patterns that begin with `!` match.
        """
        keep = [pattern for pattern in self.features if not pattern.startswith("!")]
        drop = [pattern for pattern in self.features if pattern.startswith("!")]
        features, unselected = {}, {}
        for name, table in dataset.features.items():
            chosen = [
                feature
                for feature in table
                if any(_matches(feature.name, pattern) for pattern in keep)
            ]
            kept = {
                feature
                for feature in chosen or table
                if not any(_matches(feature.name, pattern) for pattern in drop)
            }
            features[name] = table.loc[:, [feature in kept for feature in table]]
            unselected[name] = [feature.name for feature in table if feature not in kept]
        return replace(dataset, features=features, unselected=unselected)

    def check_features(self, dataset: Dataset) -> list[str]:
        """Refuse a pattern that matches no feature, and warn of each set that is not narrowed.

        The warnings are returned.
        """
        sets = list(dataset.features)
        offered = {
            name: [*map(str, dataset.features[name]), *dataset.unselected[name]] for name in sets
        }
        for pattern in self.features:
            if not any(
                _matches(feature, pattern) for names in offered.values() for feature in names
            ):
                examples = ", ".join(feature for names in offered.values() for feature in names[:3])
                raise InputError(
                    f"config: select: features: {pattern!r} matches no feature of "
                    f"{' or '.join(sets)}. They have names such as {examples}"
                )
        for name in sets:
            if not dataset.features[name].shape[1]:
                raise InputError(f"config: select: features: nothing is left of the {name} set")
        keep = [pattern for pattern in self.features if not pattern.startswith("!")]
        return [
            f"select: features picks nothing from the {name} set, so it does not narrow that set"
            for name, names in offered.items()
            if keep and not any(_matches(feature, pattern) for feature in names for pattern in keep)
        ]

    def of_table(self, dataset: Dataset) -> Dataset:
        """Return a ready table's dataset with the selected channels, conditions and features."""
        return self.of_features(self.of_conditions(self._of_table_channels(dataset)))
