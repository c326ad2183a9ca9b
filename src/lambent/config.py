"""Loads and checks the configuration, for the workflow and the command line alike."""

import codecs
import copy
import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from lambent.credentials import without_logins
from lambent.errors import InputError, refusal
from lambent.laminate.layups import angles_of
from lambent.limits import MIB, read_limited
from lambent.plugins import anchored

Config = dict[str, Any]
# What a user may give as a config: a YAML file, or its keys and values.
ConfigLike = str | Path | Mapping[str, Any] | None
# These are names even where a path of that name exists.
RESERVED_DATA = ("demo", "nasa")
# Both loaders are safe. The compiled one is faster, and every command reads two files.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_OF_THE_MATERIAL = ("e1_gpa", "e2_gpa", "g12_gpa", "nu12")

_EMPTY: Config = {
    "plugins": {},
    "plugin_data": {},
    "select": {},
    "files": {},
    "layups": {},
    "learning_curve": [],
}


def workflow_root() -> Path:
    """Return the folder of the Snakefile: inside the installed package, or else the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def read_yaml(path: Path, loader: Any = _LOADER) -> Config:
    """Read a YAML file of keys and values, or refuse it with the cause."""
    try:
        content = yaml.load(read_limited(path, MIB), loader)
    except yaml.YAMLError as error:
        raise refusal(path, f"is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict | None):
        raise refusal(path, "must hold keys and values, as config.yaml does")
    return content or {}


def merged(base: Mapping[Any, Any], changes: Mapping[Any, Any]) -> Config:
    """Return `base` with `changes` laid over it, at every level of nesting.

    Keys become text, so that layup 1 and layup "1" are the same.
    """
    result = {
        str(key): merged(value, {}) if isinstance(value, Mapping) else value
        for key, value in base.items()
    }
    for key, value in changes.items():
        old = result.get(str(key))
        nested = isinstance(value, Mapping)
        result[str(key)] = (
            merged(old if isinstance(old, Mapping) else {}, value) if nested else value
        )
    return result


def config_file(given: ConfigLike) -> Path | None:
    """Return the path of a user's config, or None unless it is a file."""
    return Path(given) if given and not isinstance(given, Mapping) else None


def stated_in(given: ConfigLike) -> Config:
    """Return the keys and values that a user's config states."""
    if isinstance(given, Mapping):
        return dict(_as_in_yaml(given))
    return read_yaml(Path(given)) if given else {}


def _as_in_yaml(value: Any) -> Any:
    """Return a Python value in the types that a YAML file would give."""
    if isinstance(value, Mapping):
        return {key: _as_in_yaml(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_in_yaml, value))
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def load_config(given: ConfigLike = None) -> Config:
    """Return the checked config: the defaults, with a user's file or dict laid over them."""
    file, stated = config_file(given), stated_in(given)
    files = [workflow_root() / "config.yaml", *([file] if file else [])]
    defaults = copy.deepcopy(_defaults(files[0].read_bytes()))
    config = checked(merged(defaults, stated), str(file or "config"), files) if stated else defaults
    # The default ply's constants of the waves are no guess at another material's.
    if any(config["ply"][key] != defaults["ply"][key] for key in _OF_THE_MATERIAL):
        config["ply"] |= dict.fromkeys({"g23_gpa", "density_kg_m3"} - set(stated["ply"]))
    return with_paths_found(config, files)


@lru_cache(maxsize=1)
def _defaults(_content: bytes) -> Config:
    """Return the checked default config, which is read again only when its content changes."""
    return checked(read_yaml(path := workflow_root() / "config.yaml"), "config", [path])


def with_paths_found(config: Config, files: Sequence[Path]) -> Config:
    """Return the config with the paths of its plugins, and of their data, made absolute.

    Each path is relative to the last of the `files` that gives it, or else to the working
    directory. The `data` of a config that a run wrote, which is known by its `data_hash`, is also
    relative to its file, unless it is a public set's name. So is a log that lies beside one.
    """
    found = {"data": config["data"], "plugins": anchored(config["plugins"], Path())}
    found["plugin_data"] = _anchored_data(config["plugin_data"], Path())
    if log := config["files"].get("log"):
        beside = [path for file in files if (path := Path(file).parent.absolute() / log).is_file()]
        found["files"] = config["files"] | {"log": str(beside[-1]) if beside else log}
    for file in map(Path, files) if config["plugins"] or config["data_hash"] else ():
        stated = read_yaml(file)
        for key, anchor in (("plugins", anchored), ("plugin_data", _anchored_data)):
            given = (stated.get(key) or {}).items()
            in_force = {name: value for name, value in given if config[key].get(name) == value}
            found[key] |= anchor(in_force, file.parent)
        if "data_hash" in stated and stated.get("data") == config["data"] not in RESERVED_DATA:
            data = file.parent.absolute() / config["data"]
            found["data"] = str(data) if data.exists() else config["data"]
    return config | found


def _anchored_data(paths: Mapping[str, list[str]], folder: Path) -> dict[str, list[str]]:
    """Return the paths of each plugin's data made absolute, starting from this folder."""
    return {
        name: [str(folder.absolute() / Path(path).expanduser()) for path in given]
        for name, given in paths.items()
    }


def checked(
    config: Mapping[str, Any],
    source: str = "config",
    files: Sequence[Path] = (),
    pairs: Sequence[str] = (),
) -> Config:
    """Return a validated copy of the config, with each value in the type that the schema wants.

    `source` names the config in messages. It came from the `files` and then from `--config`'s
    `pairs`, which are read again where a value is needed as it was typed.
    """
    config = copy.deepcopy(merged(config, {}))
    # YAML gives None when the lines under one of these keys are all commented out.
    config |= {key: copy.copy(empty) for key, empty in _EMPTY.items() if config.get(key) is None}
    config.setdefault("data_hash", None)
    schema = read_yaml(workflow_root() / "workflow" / "schemas" / "config.schema.yaml")
    validator = jsonschema.Draft202012Validator(schema)
    for error in list(validator.iter_errors(config)):
        _retype(config, error, lambda: _as_typed(files, pairs))
    if violation := jsonschema.exceptions.best_match(validator.iter_errors(config)):
        where = ".".join(map(str, violation.absolute_path))
        raise InputError(f"{source}: {where + ': ' if where else ''}{_explained(violation)}")
    if config["effort"] not in config["efforts"]:
        raise InputError(
            f"{source}: effort is {config['effort']!r}, not one of {', '.join(config['efforts'])}"
        )
    if sum(config["split"].values()) >= 1:
        raise InputError(f"{source}: split: validation and test leave no rows to train on")
    for key, given in config.get("signals", {}).items():
        for edges in given.values() if isinstance(given, Mapping) else [given]:
            if edges and not -math.inf < edges[0] < edges[1] < math.inf:
                raise InputError(
                    f"{source}: signals.{key}: give the lower edge and then the higher"
                )
    for name, layup in config["layups"].items():
        try:
            angles_of(layup, {})
        except InputError as error:
            raise InputError(f"{source}: layups.{name}: {error}") from None
    if config["files"] and "pattern" not in config["files"]:
        raise InputError(f"{source}: files: give a pattern, such as {{coupon}}_{{cycles}}.csv")
    if config["encoding"] is not None:
        config["encoding"] = encoding_named(config["encoding"], source)
    for effort in config["efforts"].values():
        for search in effort["search"].values():
            # The schema cannot know the types of a model's own settings.
            fixed = search.get("fixed", {})
            fixed |= {key: _from_text(text) for key, text in fixed.items() if isinstance(text, str)}
    return config


def encoding_named(name: str, source: str) -> str:
    """Return Python's standard name for a text encoding, or refuse an unknown one."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{source}: encoding: there is no {name!r}; try one such as cp1250"
        ) from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _as_typed(files: Sequence[Path], pairs: Sequence[str]) -> Config:
    """Return the config with each value as the text that was written."""
    texts = [read_yaml(Path(file), yaml.BaseLoader) for file in files]
    for key, _, value in (pair.partition("=") for pair in pairs):
        with suppress(yaml.YAMLError):
            texts.append({key: yaml.load(value.strip("'\""), yaml.BaseLoader)})
    return reduce(merged, texts, {})


def _retype(config: Config, error: jsonschema.ValidationError, typed: Callable[[], Config]) -> None:
    """Convert, in place, a value that the schema rejects only for its type.

    `--config` gives nested numbers as text, and YAML does the same with 1e5. The name 007 comes as
    a number.
    """
    if error.validator != "type" or not error.absolute_path:
        return
    *parents, key = error.absolute_path
    holder: Any = reduce(getitem, parents, config)
    value = holder[key]
    if isinstance(value, str):
        holder[key] = _from_text(value)
    elif isinstance(value, int | float | date) and "string" in str(error.validator_value):
        holder[key] = str(value)
        with suppress(LookupError, TypeError):
            holder[key] = reduce(getitem, error.absolute_path, typed())


def _from_text(text: str) -> Any:
    """Return the number, boolean or None that a text spells, or else the text."""
    try:
        return int(number) if (number := float(text)).is_integer() else number
    except ValueError:
        return {"true": True, "false": False, "null": None}.get(text.lower(), text)


def _explained(error: Any) -> str:
    """Return a schema error in plain words, with a suggestion for a misspelt key."""
    if error.validator == "pattern" and "description" in error.schema:
        return f"{error.instance!r} is not {error.schema['description']}"
    if error.validator != "additionalProperties":
        return without_logins(error.message)
    known = list(error.schema["properties"])
    unknown = next(key for key in error.instance if key not in known)
    close = difflib.get_close_matches(unknown, known, 1)
    return f"unknown key {unknown!r}; " + (
        f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
    )
