"""Refuses a run that would replace a user's files, or the results of other data."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from lambent.config import NAMED_DATA
from lambent.data.reading import Reading
from lambent.data.table import read_table
from lambent.driver.plan import FIGURE_GROUPS, Plan
from lambent.driver.record import RepeatBundle
from lambent.errors import refusal
from lambent.evaluation.registry import TABLES
from lambent.files import read_json, require_writable
from lambent.runs import layout
from lambent.runs.results import figure_file

# A run that left no mark, as in version 0.1.0 or in another workflow, left one of these.
_TRACES = (
    layout.DATASET, layout.SHARD, layout.PLAN, "work/figures/toy.json", "logs/download.log",
    "logs/simulate.log", "logs/unpack.log", "logs/measure/{shard}.log", "logs/draw/toy.log",
    "logs/extract_features/{shard}.log", "logs/assemble_features.log", "logs/plot/toy.log",
)  # fmt: skip
_MOST_NAMED = 12
_SAMPLED_BYTES = 2**24


def stored_facts(path: Path, key: str) -> dict[str, Any]:
    """Return nothing unless it is Lambent's file, which has this key."""
    with suppress(OSError, ValueError):
        if isinstance(stored := read_json(path), dict) and key in stored:
            return stored
    return {}


def has_made_recordings(folder: Path) -> bool:
    """Return whether Lambent simulated or unpacked the folder's recordings/."""
    record = stored_facts(folder / layout.RECORD, "data_hash")
    return (
        stored_facts(folder / layout.MARK, "recordings").get("recordings", False)
        or record.get("config", {}).get("data") in ("demo", "nasa")
        or any((folder / layout.LOGS / f"{rule}.log").exists() for rule in ("simulate", "unpack"))
    )


def refuse_clashes(plan: Plan, bundle: RepeatBundle) -> None:
    folder, data = plan.folder, plan.source.path
    require_writable(folder / layout.MARK)
    is_ours = (
        stored_facts(folder / layout.MARK, "recordings")
        or stored_facts(folder / layout.RECORD, "data_hash")
        or any(layout.existing(folder, pattern) for pattern in _TRACES)
    )
    holds_data = data and data.resolve().is_relative_to(folder.resolve())
    found = set(_written(plan)) if holds_data or not is_ours else set()
    if data and any(data.resolve().is_relative_to(own.resolve()) for own in found):
        raise refusal(data, "is an output of this run, which would replace it. Set another out")
    if is_ours:
        foreign = plan.made_recordings and not has_made_recordings(folder)
        found = {folder / layout.RECORDINGS} if foreign else set()
    else:
        copies = ((folder / name, content) for name, content in bundle.sources.items())
        found |= {own for own, content in copies if own.is_file() and own.read_bytes() != content}
    names = sorted(
        f"{own.relative_to(folder)}{'/' * own.is_dir()}"
        for own in found
        if own.is_symlink() or (any(own.iterdir()) if own.is_dir() else own.exists())
    )
    if names:
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        raise refusal(
            folder.resolve(),
            f"holds files that Lambent did not make, and a run would replace or delete them: "
            f"{', '.join(names[:_MOST_NAMED])}{more}. Move them, or set another out",
        )


def _written(plan: Plan) -> Iterator[Path]:
    """Yield the paths in the folder that a run would replace or delete."""
    folder = plan.folder
    yield from map(Path, plan.feature_files(*plan.built_in_sets, *plan.plugin_sets))
    yield from map(Path, plan.made_recordings + plan.files(layout.MODEL, plan.saved_fits))
    for rule, jobs in plan.jobs.items():
        yield from (Path(plan.log(rule)[0].format(**job)) for job in jobs)
    for pattern in layout.ALWAYS_WRITTEN:
        yield from layout.existing(folder, pattern)
    for name in (*TABLES, "benchmarks"):
        yield from (folder / layout.TABLE.format(name=name, kind=own) for own in ("csv", "tex"))
    # Importing the figures takes seconds.
    for group in FIGURE_GROUPS if layout.existing(folder, layout.FIGURE) else ():
        for draw in import_module(f"lambent.reporting.figures.{group}").FIGURES:
            yield from (figure_file(folder, draw.__name__, own) for own in layout.FIGURE_KINDS)


def data_identity(plan: Plan) -> dict[str, str]:
    """Return where the data lies, and a digest of its files' sizes and of their first bytes."""
    source, digest = plan.source, hashlib.sha256()
    if source.path is None:
        return {"data": source.kind, "digest": source.kind}
    listed = [path for own in source.coupons.values() for entry in own for path in entry.paths]
    files = [
        own for own in dict.fromkeys([source.path, *source.archives, *listed]) if own.is_file()
    ]
    for path in files:
        with suppress(OSError), path.open("rb") as file:
            digest.update(b"%d " % path.stat().st_size + file.read(_SAMPLED_BYTES // len(files)))
    return {"data": str(source.path.resolve()), "digest": digest.hexdigest()}


def refuse_other_results(plan: Plan, identity: dict[str, str]) -> None:
    """Refuse to replace the results for another target or other data, unless told to."""
    folder = plan.folder
    record = stored_facts(folder / layout.RECORD, "data_hash")
    source = stored_facts(folder / layout.SOURCE, "digest")
    if not record and layout.existing(folder, layout.FITTED):  # a run that was not taken to its end
        record = stored_facts(folder / layout.PLAN, "record").get("record", {})
        source = record.get("source", {})
    if not (then := record.get("config")) or plan.config["replace"]:
        return
    if not (_is_same_data(plan, identity, source) if source else _is_released_data(plan, record)):
        held = f"of other data ({source.get('data', then['data'])})"
    elif then["target"] != plan.config["target"]:
        held = f"for another target ({then['target']})"
    else:
        return
    advice = "Set another out to keep them, or set replace: true (--replace) to replace them"
    raise refusal(plan.folder.resolve(), f"holds the results {held}. {advice}")


def _is_same_data(plan: Plan, now: dict[str, str], then: dict[str, str]) -> bool:
    """Return whether it was only edited, only moved, or moved together with the run's folder."""
    beside = os.path.relpath(now["data"], plan.folder.resolve())
    moved_along = beside == os.path.relpath(then["data"], then["folder"])
    return any(now[key] == then[key] for key in ("data", "digest")) or (
        moved_along and not Path(then["data"]).exists()
    )


def _is_released_data(plan: Plan, record: dict[str, Any]) -> bool:
    """Up to version 0.2.0, a run kept the path as typed or its last two parts, and its hashes."""
    source, named = plan.source, record["config"]["data"]
    if named == plan.config["data"] or source.kind in NAMED_DATA:
        return bool(named == plan.config["data"])
    if source.kind == "archive":
        return Path(named).name == Path(source.name).name
    if source.kind == "table":
        hashes = list(read_table(source, plan.config["target"], plan.config).rows["sha256"])
    else:
        read = (Reading("skip").read(entries[-1]) for entries in source.coupons.values())
        hashes = [getattr(own, "sha256", "") for own in read]
    known = set(record.get("inputs", {}).values())
    return 2 * sum(own in known for own in hashes) > len(hashes)
