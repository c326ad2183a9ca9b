"""Brings what an older Lambent saved in a model up to the present format.

Formats 1 and 2 kept only names and sentences, so this module alone parses such text.
"""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.channels import channel_of
from lambent.data.feature_names import feature_named
from lambent.fatigue.miner import is_proportional
from lambent.prognosis.history import Steps
from lambent.prognosis.index import PHYSICAL, learn_index
from lambent.prognosis.saved_model import Facts, SavedModel
from lambent.prognosis.state import Prognosis
from lambent.schema import Channel, Kind, flagged

# The default geometry of formats 1 and 2, with which the user's was merged.
_NASA_PLATE = {"approximate": True, "size_mm": [152.4, 254], "notch_mm": [152.4, 127]}
_NASA_SENSORS = {
    str(number): [round(26.2 + 20 * min(number - 1, 12 - number), 1), 47 if number < 7 else 207]
    for number in range(1, 13)
}


def migrated_facts(facts: Mapping[str, Any], number: int) -> dict[str, Any]:
    """Return the facts of a model in this format as the present format has them."""
    facts = _facts_of_format_2(facts) if number <= 2 else dict(facts)
    # Each of these came with a later format. The values say what was done before it.
    settings: dict[str, Any] = {
        "signals": {"band_khz": None, "window_us": None},
        "compensated": [],
        "excitation": None,
        "load_in_kips": False,
    }
    if "nasa_layups" not in facts["settings"]:  # its own layups then had those three too
        settings |= {"nasa_layups": {}, "reads_notation": False}
    return {"credits": []} | facts | {"settings": settings | facts["settings"]}


def migrated_rows(rows: pd.DataFrame, x: np.ndarray, facts: Facts, number: int) -> pd.DataFrame:
    """Return the rows of a model in this format as the present format has them."""
    return _rows_of_format_1(rows, x, facts.features) if number == 1 else rows


def migrated_prognosis(model: SavedModel, number: int) -> Prognosis | None:
    """Return the prognosis of a model that was read in this format.

    Format 1 stored none. Up to format 5 any D was taken for a share of life, and the index counted
    the loss from the wave's highest amplitude.
    """
    prognosis = model.damage_model.prognosis
    if number > 5:
        return prognosis
    if number == 1 or (model.facts.target == "D" and not is_proportional(model.rows)):
        return model.learned_again()
    if prognosis is None or prognosis.readers.index.column != PHYSICAL:
        return prognosis
    steps = Steps.of(
        model.rows.assign(target=prognosis.sign * model.rows["target"]), model.features
    )
    index = learn_index(steps, prognosis.readers.fleet)
    return replace(prognosis, readers=replace(prognosis.readers, index=index))


def _facts_of_format_2(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the facts of format 2, which format 1 shares, to those of format 3."""
    channels = {name: _channel(name) for name in facts["channels"]}
    shown, warnings = channels.get(facts["shown_channel"]), facts["assessment"]["warnings"]
    kinds = ["no skill" if "better than the mean" in text else "data" for text in warnings]
    geometry = _users_geometry(facts["settings"]["geometry"], list(channels.values()))
    return {
        **facts,
        "features": [asdict(feature_named(name)) for name in facts["features"]],
        "channels": [[asdict(channels[name]), n] for name, n in facts["channels"].items()],
        "shown_channel": shown and asdict(shown),
        "assessment": facts["assessment"] | {"warning_kinds": kinds},
        "settings": facts["settings"] | {"geometry": geometry},
    }


def _channel(name: str) -> Channel:
    """Return the channel that an old model's name for it stands for.

    Only one spelling pooled a path's frequencies then, and the model's features rest on that.
    """
    channel = channel_of(name)
    if channel.frequency_khz is None or re.fullmatch(r"[\d.]+ kHz, \d+ to \d+", name):
        return channel
    return Channel(label=name, spelling=name)


def _users_geometry(merged: Mapping[str, Any], channels: list[Channel]) -> dict[str, Any]:
    """Return the part of an old model's geometry that the user gave, without NASA's defaults."""
    overrides = {key: merged[key] for key, value in _NASA_PLATE.items() if merged[key] != value}
    if merged["sensors_mm"] == _NASA_SENSORS:
        return overrides
    used = {str(end) for channel in channels for end in (channel.actuator, channel.sensor)}
    sensors = {
        name: place
        for name, place in merged["sensors_mm"].items()
        if name in used or place != _NASA_SENSORS.get(name)
    }
    return overrides | {"sensors_mm": sensors}


def _rows_of_format_1(rows: pd.DataFrame, x: np.ndarray, columns: list[Any]) -> pd.DataFrame:
    """Add the columns `condition` and `marked`, which the rows of format 1 lack.

    The features show each row's condition. Each coupon's first recordings were trusted to be
    undamaged, so they count as marked.
    """
    first = rows["cycles"] == rows.groupby("coupon")["cycles"].transform("min")
    conditions = flagged(pd.DataFrame(x, columns=columns), Kind.CONDITION)
    return rows.assign(condition=conditions, marked=first)
