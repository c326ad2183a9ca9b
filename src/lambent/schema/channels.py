"""The channel, which is the way and the frequency of one wave."""

from dataclasses import dataclass, field
from functools import cached_property

Transducer = int | str


@dataclass(frozen=True)
class Channel:
    """A wave of one frequency from an actuator to a sensor. What is not known is None.

    `label` tells apart the channels that lack either transducer. `spelling` is the user's own name
    for the channel, which has no say in whether two are equal.
    """

    actuator: Transducer | None = None
    sensor: Transducer | None = None
    frequency_khz: float | None = None
    label: str = ""
    spelling: str = field(default="", compare=False)

    @property
    def has_ends(self) -> bool:
        """Whether both the actuator and the sensor are known."""
        return self.actuator is not None and self.sensor is not None

    @cached_property
    def path(self) -> "Channel":
        """The way that the wave takes, which the channel's other frequencies share."""
        return Channel(self.actuator, self.sensor, label=self.label)

    @cached_property
    def name(self) -> str:
        """The user's spelling of the channel, or else its frequency, transducers and label.

        In natural order, the names run as NASA's do: by frequency, then actuator, then sensor.
        """
        parts = [f"{self.frequency_khz:g} kHz"] if self.frequency_khz else []
        if self.has_ends:
            parts.append(f"{self.actuator} to {self.sensor}")
        elif self.actuator is not None:
            parts.append(f"from {self.actuator}")
        elif self.sensor is not None:
            parts.append(f"to {self.sensor}")
        return self.spelling or ", ".join(filter(None, [*parts, self.label]))

    def __str__(self) -> str:
        return self.name


# The channel of a recording that has only one, and says nothing of it.
ONLY_CHANNEL = Channel(label="1")
