"""Checks that what a config asks of the comparison can be done with the data that it names."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from lambent import plugins
from lambent.data.held_out import column_of
from lambent.data.nasa import STIFFNESS_LOSS
from lambent.data.source import Source
from lambent.driver.digests import module_file
from lambent.errors import InputError, refusal
from lambent.evaluation.prognostics import ADAPTIVE
from lambent.evaluation.protocols import PROTOCOLS, is_curve_point
from lambent.models.by_coupon import CouponModel
from lambent.models.catalogue import CARDS, card
from lambent.models.lookup import find_model
from lambent.models.scalers import SCALERS
from lambent.names import plain_word
from lambent.schema import FEATURE_SETS

Config = Mapping[str, Any]


def check_target(target: str, kind: str) -> None:
    """Refuse a target that is not numeric, or that this kind of data cannot have."""
    if target in ("coupon", "file"):
        raise InputError(f"config: the target cannot be {target!r}; it must hold numbers")
    if kind not in ("manifest", "table") and target not in ("D", "cycles", STIFFNESS_LOSS):
        raise InputError(
            f"config: recordings in NASA's layout have no target {target!r}, only D and "
            f"{STIFFNESS_LOSS}"
        )


def check_names(config: Config) -> None:
    """Refuse a plugin that has the name of a built-in model or feature set."""
    for name in config["plugins"]:
        if name in FEATURE_SETS or _is_built_in(name):
            raise InputError(
                f"config: plugins: {name!r} is one of Lambent's own; choose another name"
            )


def protocols(config: Config, source: Source) -> list[str]:
    """Return the protocols' names as plain words. Each is built in, or is a column of the data."""
    names = list(dict.fromkeys(map(plain_word, config["efforts"][config["effort"]]["protocols"])))
    for name in names:
        if name in ("", plain_word(config["target"])) or is_curve_point(name):
            raise InputError(f"config: protocols: {name!r} cannot be held out")
        # A public table is not there yet, so its first job checks the column.
        if name not in PROTOCOLS and not (source.public and source.public.entry):
            try:
                column_of(source, name)
            except InputError as error:
                built_in = ", ".join(PROTOCOLS)
                raise InputError(f"config: protocols: {error}. Built in are {built_in}") from None
    return names


def retuned(given: str | list[str] | None, config: Config) -> list[str]:
    """Return the models whose searches are to start afresh, refusing any that is not tuned."""
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given or []
    tuned = [
        model
        for model in config["efforts"][config["effort"]]["search"]
        if model in config["models"]
    ]
    for name in names:
        if name not in tuned:
            known = ", ".join(tuned) or "none"
            raise InputError(f"config: retune: {name!r} is not among the tuned models ({known})")
    return names


def _is_built_in(model: str) -> bool:
    """Return whether Lambent has a model of this name.

    It reads the module's text, since importing it could load TensorFlow.
    """
    file = module_file(f"lambent.models.{model}")
    return file.is_file() and "\nMODEL" in file.read_text("utf-8")


def check_scalers(config: Config) -> None:
    """Refuse a scaler that does not exist, and a search fixed at one that the run lacks."""
    if unknown := set(config["scalers"]) - set(SCALERS):
        raise InputError(f"config: scalers: {min(unknown)!r} is not one of {', '.join(SCALERS)}")
    for name, search in config["efforts"][config["effort"]]["search"].items():
        scaler = search.get("fixed", {}).get("scaler", "none")
        if name in config["models"] and scaler not in ("none", *config["scalers"]):
            known = ", ".join(config["scalers"])
            raise InputError(f"config: {name}: fixed: the scaler {scaler!r} is not one of {known}")
    for name, settings in config["ablations"].items():
        asked = settings.get("scaler", [])
        if asked != "all" and (unknown := set(asked) - {"none", "standard", *config["scalers"]}):
            known = ", ".join(config["scalers"])
            raise InputError(
                f"config: ablations: {name}: {min(unknown)!r} is not one of none, {known}"
            )


def check_figures(config: Config, feature_sets: list[str]) -> None:
    """Refuse a choice of the figures' that the run does not have."""
    figures, protocols = config["figures"], config["efforts"][config["effort"]]["protocols"]
    for key, chosen, known in (
        ("models", figures["models"], config["models"]),
        ("protocol", [figures["protocol"]], protocols),
        ("feature_set", [figures["feature_set"]], feature_sets),
    ):
        if unknown := set(chosen) - {None, *known}:
            raise InputError(
                f"config: figures: {key}: {min(unknown)!r} is not one of {', '.join(known)}"
            )


def check_plugin_data(config: Config, folder: Path) -> None:
    """Refuse data of a plugin that does not exist, or that a run into `folder` would change."""
    for name, paths in config["plugin_data"].items():
        if name not in config["plugins"]:
            raise InputError(f"config: plugin_data: {name!r} is not among the plugins")
        for path in map(Path, paths):
            if not path.exists():
                raise refusal(path, "does not exist. plugin_data is relative to its config file")
            if folder.resolve().is_relative_to(path.resolve()):
                raise refusal(path, "holds the run's own folder. Name the files in plugin_data")


def files_in(paths: Iterable[str]) -> list[Path]:
    """Return these files, and those in these folders, without Python's compiled copies."""
    return [
        file
        for path in map(Path, paths)
        for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if file.is_file() and file.parent.name != "__pycache__"
    ]


def takes_coupons(name: str, config: Config) -> bool:
    """Return whether a model takes whole coupons. Refuse one that cannot run as configured."""
    searched = name in config["efforts"][config["effort"]]["search"]
    is_built_in = _is_built_in(name)
    # A card spares importing the model, unless the config contradicts it.
    if is_built_in and searched == card(name).is_tuned:
        return card(name).by_coupon
    if is_built_in or name in config["plugins"]:
        model = find_model(name, config).model
        by_coupon = isinstance(model, CouponModel)
        tunable = model.space is not None
    else:
        raise InputError(
            f"config: models: there is no model {name!r}. Lambent has {', '.join(CARDS)}, and "
            "`plugins` adds your own"
        )
    if searched and not tunable:
        raise InputError(f"config: {name} has nothing to tune; take it out of the search")
    if not by_coupon and model.scaler not in (None, "none", "standard", *config["scalers"]):
        known = ", ".join(config["scalers"])
        raise InputError(
            f"config: {name} wants the scaler {model.scaler!r}, and scalers has {known}"
        )
    if tunable and not searched:
        raise InputError(
            f"config: {name} has a design space, so it needs a search, such as efforts: "
            f"{{{config['effort']}: {{search: {{{name}: {{brackets: 1, rungs: 3, budget: 90}}}}}}}}"
        )
    return by_coupon


def feature_sets(config: Config, source: Source, name: str) -> list[str]:
    """Return the names of the run's feature sets, refusing any that cannot be computed.

    A ready table has one set, which goes by the run's `name`.
    """
    is_table = source.kind == "table"
    for feature_set in config["feature_sets"]:
        if feature_set in FEATURE_SETS or (is_table and feature_set == name):
            continue
        plugins.feature_function(feature_set, config["plugins"])
        if is_table:
            raise InputError(
                f"config: feature_sets: {feature_set} is computed from waveforms, and "
                f"{source.name} is a ready feature table"
            )
    # A name that opens with a minus would be quoted in the tables.
    return [name.lstrip("-") or "table"] if is_table else list(config["feature_sets"])


def reference_model(config: Config, by_coupon: set[str]) -> str:
    """Return the model against which the others are compared.

    By default it is the adaptive estimator, or else the first model that runs under every protocol.
    """
    models, reference = config["models"], config["reference"]
    if reference is not None and reference not in models:
        raise InputError(
            f"config: reference: {reference!r} is not among the models ({', '.join(models)})"
        )
    return str(
        reference
        or min(models, key=lambda model: (model != ADAPTIVE, model in by_coupon, model == "mean"))
    )


def idle_settings(config: Config, source: Source) -> Iterator[str]:
    """Yield a warning for each setting of the config that has no effect."""
    for name in config["plugins"]:
        if name not in (*config["models"], *config["feature_sets"]):
            yield f"The plugin {name} is in neither models nor feature_sets, so it does not run."
    for name in config["efforts"][config["effort"]]["search"]:
        if name not in config["plugins"] and not _is_built_in(name):
            yield f"The search for {name} has no effect, since there is no such model."
    for name in config["ablations"]:
        if name not in config["plugins"] and not _is_built_in(name):
            yield f"The ablations of {name} have no effect, since there is no such model."
    if source.kind != "table":
        return
    idle = {
        "corrections": config["corrections"],
        "unreadable": config["unreadable"] != "stop",
        "geometry": config["geometry"],
        "feature_sets": config["feature_sets"] == ["refined"],
    }
    for key in filter(idle.get, idle):
        yield f"{key} has no effect, since {source.name} is a ready feature table."
