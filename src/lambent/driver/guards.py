"""Checks that refuse a run which would replace a user's files, or the results of other data."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from lambent.data.reading import Reading
from lambent.data.table import read_table
from lambent.driver.plan import FIGURE_GROUPS, Plan
from lambent.driver.record import RepeatBundle
from lambent.errors import refusal
from lambent.evaluation.registry import TABLES
from lambent.files import read_json, require_writable
from lambent.runs import layout
from lambent.runs.results import skipped_figures

# A run that left no mark, as in version 0.1.0 or in another workflow, left one of these.
_SIGNS_OF_A_RUN = (
    layout.DATASET, layout.SHARD, "work/measured/{shard}.npz", layout.PLAN,
    "work/figures/toy.json", "logs/download.log",
    "logs/simulate.log", "logs/unpack.log", "logs/measure/{shard}.log", "logs/draw/toy.log",
    "logs/extract_features/{shard}.log", "logs/assemble_features.log", "logs/plot/toy.log",
    "logs/extract_paper/{shard}.log", "logs/read_table.log", "logs/plot_toy.log",
)  # fmt: skip
_MOST_NAMED = 12
_SAMPLED_BYTES = 2**24


def stored_facts(path: Path, key: str) -> dict[str, Any]:
    """Return a JSON file's content if it has this key, which marks it as Lambent's, or else {}."""
    with suppress(OSError, ValueError):
        if isinstance(stored := read_json(path), dict) and key in stored:
            return stored
    return {}


def has_made_recordings(folder: Path) -> bool:
    """Return whether Lambent simulated, loaded or unpacked the folder's recordings/."""
    record = stored_facts(folder / layout.RECORD, "data_hash")
    return (
        stored_facts(folder / layout.MARK, "recordings").get("recordings", False)
        or record.get("config", {}).get("data") in ("demo", "nasa")
        or any(
            (folder / layout.LOGS / f"{rule}.log").exists()
            for rule in ("simulate", "download", "unpack")
        )
    )


def refuse_clashes(plan: Plan, bundle: RepeatBundle) -> None:
    """Refuse a run that would replace or delete its data, or files that Lambent did not make."""
    folder, data = plan.folder, plan.source.path
    require_writable(folder / layout.MARK)
    is_run_folder = (
        stored_facts(folder / layout.MARK, "recordings")
        or stored_facts(folder / layout.RECORD, "data_hash")
        or any(layout.existing(folder, pattern) for pattern in _SIGNS_OF_A_RUN)
    )
    holds_data = data and data.resolve().is_relative_to(folder.resolve())
    at_risk = set(_written(plan)) if holds_data or not is_run_folder else set()
    if data and any(data.resolve().is_relative_to(path.resolve()) for path in at_risk):
        raise refusal(data, "is an output of this run, which would replace it. Set another out")
    if is_run_folder:
        foreign = plan.made_recordings and not has_made_recordings(folder)
        at_risk = {folder / layout.RECORDINGS} if foreign else set()
        at_risk |= set(_added_by_the_user(folder))
    else:
        at_risk |= {
            folder / name for name, file in bundle.data.items() if folder.absolute() / name != file
        }
        copies = ((folder / name, content) for name, content in bundle.sources.items())
        at_risk |= {
            path for path, content in copies if path.is_file() and path.read_bytes() != content
        }
    names = sorted(
        f"{path.relative_to(folder)}{'/' if path.is_dir() else ''}"
        for path in at_risk
        if path.is_symlink() or (any(path.iterdir()) if path.is_dir() else path.exists())
    )
    if names:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        raise refusal(
            folder.resolve(),
            f"holds files that Lambent did not make, and a run would replace or delete them: "
            f"{', '.join(names[:_MOST_NAMED])}{more}. Move them, or set another out",
        )


def _written(plan: Plan) -> Iterator[Path]:
    """Yield the paths in the folder that a run would replace or delete."""
    folder = plan.folder
    yield from map(Path, plan.feature_files(*plan.built_in_sets, *plan.plugin_sets))
    yield from map(Path, plan.feature_files(plain=True))
    yield from map(Path, plan.made_recordings + plan.files(layout.MODEL, plan.saved_fits))
    for rule, jobs in plan.jobs.items():
        yield from (Path(plan.log(rule)[0].format(**job)) for job in jobs)
    for pattern in layout.ALWAYS_WRITTEN:
        yield from layout.existing(folder, pattern)
    for name in (*TABLES, "benchmarks"):
        yield from (
            folder / layout.TABLE.format(name=name, kind=kind) for kind in layout.TABLE_KINDS
        )
    for group in FIGURE_GROUPS:
        yield from map(Path, plan.figure_files(group))


def _added_by_the_user(folder: Path) -> Iterator[Path]:
    """Yield what lies in the place of a figure that was not drawn, or inside a saved model."""
    yield from (file for file in skipped_figures(folder) if file.is_file() and file.stat().st_size)
    index = folder / layout.MODEL_INDEX
    for model in read_json(index) if index.exists() else ():
        entries = (folder / layout.MODEL.format(**model)).glob("[!.]*")
        if "files" in model:  # up to version 0.3.0, the index did not list them
            yield from (entry for entry in entries if entry.name not in model["files"])


def data_identity(plan: Plan) -> dict[str, str]:
    """Return where the data lies, and a digest of its files' sizes and of their first bytes."""
    source, digest = plan.source, hashlib.sha256()
    if source.path is None:
        return {"data": source.name, "digest": source.name}
    listed = [
        path for entries in source.coupons.values() for entry in entries for path in entry.paths
    ]
    files = [
        file for file in dict.fromkeys([source.path, *source.archives, *listed]) if file.is_file()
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
    if not (old_config := record.get("config")) or plan.config["replace"]:
        return
    if not (_is_same_data(plan, identity, source) if source else _is_released_data(plan, record)):
        description = f"of other data ({source.get('data', old_config['data'])})"
    elif old_config["target"] != plan.config["target"]:
        description = f"for another target ({old_config['target']})"
    else:
        return
    advice = "Set another out to keep them, or set replace: true (--replace) to replace them"
    raise refusal(plan.folder.resolve(), f"holds the results {description}. {advice}")


def _is_same_data(plan: Plan, now: dict[str, str], then: dict[str, str]) -> bool:
    """Return whether the data was only edited, only moved, or moved along with the run's folder."""
    beside = os.path.relpath(now["data"], plan.folder.resolve())
    moved_along = beside == os.path.relpath(then["data"], then["folder"])
    return any(now[key] == then[key] for key in ("data", "digest")) or (
        moved_along and not Path(then["data"]).exists()
    )


def _is_released_data(plan: Plan, record: dict[str, Any]) -> bool:
    """Return whether a run made by version 0.2.0 or earlier had the same data.

    Such a run kept only the path as typed, or its last two parts, and the recordings' hashes.
    """
    source, recorded_data = plan.source, record["config"]["data"]
    if recorded_data == plan.config["data"] or source.path is None:
        return bool(recorded_data == plan.config["data"])
    if source.kind == "archive":
        return Path(recorded_data).name == Path(source.name).name
    if source.kind == "table":
        hashes = list(read_table(source, plan.config["target"], plan.config).rows["sha256"])
    else:
        read = (Reading("skip").read(entries[-1]) for entries in source.coupons.values())
        hashes = [getattr(recording, "sha256", "") for recording in read]
    known = set(record.get("inputs", {}).values())
    return 2 * sum(sha256 in known for sha256 in hashes) > len(hashes)
