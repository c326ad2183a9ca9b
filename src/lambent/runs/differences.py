"""What differs between two runs' records: in the config, the code and the data."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet

from lambent.runs import layout
from lambent.runs.results import read_record

Difference = tuple[str, str, str, str]
_MOST_NAMED = 3
# Version 0.1.0 had no other reference model, and did not record this one.
_RELEASED_REFERENCE = "maxent_adaptive"


def differences(a: Path, b: Path) -> pd.DataFrame:
    """Return a table of what differs between the runs in two folders.

    Its column `where` is config, code, data or machine. `a` and `b` are what each run alone has.
    """
    records = read_record(a), read_record(b)
    rows = [
        *_unequal("config", *(_settings(record["config"]) for record in records)),
        *_code(*records),
        *_data(records, _changed(a, b, records)),
        *_columns(a, b, records),
        *_unequal("machine", *(record["machine"] for record in records)),
    ]
    return pd.DataFrame(rows, columns=["where", "what", "a", "b"], dtype=str)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        nested = isinstance(value, Mapping)
        flat |= _flat(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return a recorded config as flat settings.

    The chosen effort's settings go under one name, so that those of two efforts line up.
    """
    effort = dict(config["efforts"][config["effort"]])
    effort["search"] = {
        name: search for name, search in effort["search"].items() if name in config["models"]
    }
    leading = dict.fromkeys(["data", "target", "effort", "seed"])
    settings = {key: config[key] for key in leading | dict(config) if key != "tracking"}
    settings["plugins"] = {
        name: reference
        for name, reference in settings.get("plugins", {}).items()
        if name in (*settings["models"], *settings["feature_sets"])
    }
    return _flat(
        settings | {"efforts": effort, "reference": settings.get("reference", _RELEASED_REFERENCE)}
    )


def _text(value: Any) -> str:
    if value in (None, []):
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _unequal(where: str, a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Difference]:
    for key in {**a, **b}:
        if (first := _text(a.get(key))) != (second := _text(b.get(key))):
            yield where, key, first, second


def _code(a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Difference]:
    yield from _unequal("code", *({"commit": record["commit"]} for record in (a, b)))
    shared = a["versions"].keys() & b["versions"].keys()
    yield from _unequal(
        "code", *({key: record["versions"][key] for key in sorted(shared)} for record in (a, b))
    )
    if "code" in a and "code" in b:
        # A file that one run alone used goes with its models, which the config's difference shows.
        shared = a["code"].keys() & b["code"].keys()
        yield from _unequal(
            "code", *({key: record["code"][key] for key in sorted(shared)} for record in (a, b))
        )
    else:
        first, second = ("recorded" if "code" in record else "not recorded" for record in (a, b))
        yield "code", "which files are known", first, second


def _counted(names: list[str]) -> str:
    """Return the first few names, and how many more there are."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more if names else "none"


def _one_sided(what: str, a: Any, b: Any) -> Iterator[Difference]:
    """Yield the names that only one of the runs has, if there are any."""
    first, second = (
        [name for name in names if name not in other] for names, other in ((a, b), (b, a))
    )
    if first or second:
        yield "data", what, _counted(first), _counted(second)


def _changed(a: Path, b: Path, records: Any) -> list[str]:
    """Return the recordings that both runs have, but with different content.

    Ready tables are compared in the columns that both have.
    """
    first, second = (record["inputs"] for record in records)
    changed = [name for name in first if second.get(name, first[name]) != first[name]]
    files = [folder / layout.MAIN_FEATURES for folder in (a, b)]
    if not (any(record.get("is_table") for record in records) and all(map(Path.is_file, files))):
        return changed
    tables = [pd.read_parquet(file).drop_duplicates("file").set_index("file") for file in files]
    left, right = tables[0].align(tables[1], join="inner")
    unequal = (left.ne(right) & (left.notna() | right.notna())).any(axis=1)
    return [name for name in changed if unequal.get(name, True)]


def _data(records: Any, changed: list[str]) -> Iterator[Difference]:
    a, b = records
    first, second = a["inputs"], b["inputs"]
    yield from _unequal(
        "data",
        *(
            {"simulated": record["simulated"], "recordings": len(record["inputs"])}
            for record in (a, b)
        ),
    )
    yield from _one_sided("which recordings it has", first, second)
    if changed:
        yield "data", "the recordings' content", _counted(changed), _counted(changed)
    if first == second and a["data_hash"] != b["data_hash"]:
        yield "data", "labels, cycles or coupons (hash)", a["data_hash"][:12], b["data_hash"][:12]


def _columns(a: Path, b: Path, records: Any) -> Iterator[Difference]:
    sets = [
        name
        for name in records[0]["config"]["feature_sets"]
        if name in records[1]["config"]["feature_sets"]
    ]
    files = {name: layout.FEATURES.format(feature_set=name) for name in sets}
    for name, file in (files or {"main": ""}).items():
        paths = [
            folder / (file if (folder / file).is_file() else layout.MAIN_FEATURES)
            for folder in (a, b)
        ]
        if all(map(Path.is_file, paths)):
            names = (dict.fromkeys(pyarrow.parquet.read_schema(path).names) for path in paths)
            yield from _one_sided(f"which columns the {name} set has", *names)
