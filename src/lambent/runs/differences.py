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
_NAMED = 3
# Version 0.1.0 had no other, and did not record it.
_RELEASED_REFERENCE = "maxent_adaptive"


def differences(a: Path, b: Path) -> pd.DataFrame:
    """`where` is config, code, data or machine. `a` and `b` are what each alone has."""
    records = read_record(a), read_record(b)
    found = [
        *_unequal("config", *(_settings(own["config"]) for own in records)),
        *_code(*records),
        *_data(records, _changed(a, b, records)),
        *_columns(a, b, records),
        *_unequal("machine", *(own["machine"] for own in records)),
    ]
    return pd.DataFrame(found, columns=["where", "what", "a", "b"], dtype=str)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        nested = isinstance(value, Mapping)
        flat |= _flat(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """An effort's settings go by one name, so that two efforts' line up."""
    effort = dict(config["efforts"][config["effort"]])
    effort["search"] = {
        name: own for name, own in effort["search"].items() if name in config["models"]
    }
    leading = dict.fromkeys(["data", "target", "effort", "seed"])
    own = {key: config[key] for key in leading | dict(config) if key != "tracking"}
    own["plugins"] = {
        name: one
        for name, one in own.get("plugins", {}).items()
        if name in (*own["models"], *own["feature_sets"])
    }
    return _flat(own | {"efforts": effort, "reference": own.get("reference", _RELEASED_REFERENCE)})


def _text(value: Any) -> str:
    if value in (None, []):
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _unequal(where: str, a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Difference]:
    for key in {**a, **b}:
        if (first := _text(a.get(key))) != (second := _text(b.get(key))):
            yield where, key, first, second


def _code(a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Difference]:
    yield from _unequal("code", *({"commit": own["commit"]} for own in (a, b)))
    shared = a["versions"].keys() & b["versions"].keys()
    yield from _unequal(
        "code", *({key: own["versions"][key] for key in sorted(shared)} for own in (a, b))
    )
    if "code" in a and "code" in b:
        # A file that one run alone used goes with its models, which the config's difference shows.
        shared = a["code"].keys() & b["code"].keys()
        yield from _unequal(
            "code", *({key: own["code"][key] for key in sorted(shared)} for own in (a, b))
        )
    else:
        first, second = ("recorded" if "code" in own else "not recorded" for own in (a, b))
        yield "code", "which files are known", first, second


def _counted(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return ", ".join(names[:_NAMED]) + more if names else "none"


def _one_sided(what: str, a: Any, b: Any) -> Iterator[Difference]:
    first, second = ([name for name in own if name not in other] for own, other in ((a, b), (b, a)))
    if first or second:
        yield "data", what, _counted(first), _counted(second)


def _changed(a: Path, b: Path, records: Any) -> list[str]:
    """The shared recordings with other content; of tables, in the columns that both have."""
    first, second = (own["inputs"] for own in records)
    changed = [name for name in first if second.get(name, first[name]) != first[name]]
    files = [own / layout.MAIN_FEATURES for own in (a, b)]
    if not (any(own.get("is_table") for own in records) and all(map(Path.is_file, files))):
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
        *({"simulated": own["simulated"], "recordings": len(own["inputs"])} for own in (a, b)),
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
        paths = [own / (file if (own / file).is_file() else layout.MAIN_FEATURES) for own in (a, b)]
        if all(map(Path.is_file, paths)):
            names = (dict.fromkeys(pyarrow.parquet.read_schema(path).names) for path in paths)
            yield from _one_sided(f"which columns the {name} set has", *names)
