"""One store that shows the runs of several folders, since an MLflow server has only one.

It holds a copy of each folder's runs, without their trials. What a user edits in a copy, such as
a note, is written back to the folder's own store.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType

from lambent.runs import layout
from lambent.tracking.artifacts import local_artifacts, log_folder
from lambent.tracking.runs import PARENT
from lambent.tracking.store import edit_run_store, edit_store
from lambent.tracking.synchronise import DIGEST, RECORD_LINK, all_runs

Tags = dict[str, str]
# These tags of a copy hold its original's id, and a digest of each tag as it was last copied.
# A copy that version 0.2.0 made has neither, and has its original's id.
_ORIGINAL, _COPIED = "lambent.original", "lambent.copied"
_UNSHARED = (_ORIGINAL, _COPIED, RECORD_LINK)
# Whether a run is deleted is merged as if it were one more tag.
_DELETED = "lambent.deleted"
_NO_TRIALS = f"tags.`{PARENT}` IS NULL"


def combine(database: Path, folders: Mapping[str, Path]) -> dict[tuple[str, str], str]:
    """Copy the folders' runs into one store.

    Return each experiment's id in that store, by its folder's name and its id in that folder.
    """

    def copy_all(combined: MlflowClient, home: str) -> dict[tuple[str, str], str]:
        ids: dict[tuple[str, str], str] = {}
        for name, folder in folders.items():
            ids |= edit_run_store(folder, partial(_copy_store, combined, home, name))
        return ids

    return edit_store(database, database.parent / layout.COMBINED_ARTIFACTS, copy_all)


def _copy_store(
    combined: MlflowClient, home: str, folder: str, store: MlflowClient, _: str
) -> dict[tuple[str, str], str]:
    """Copy one folder's experiments into the combined store, and return their ids there."""
    ids = {}
    for original in store.search_experiments():
        runs = all_runs(store, original.experiment_id, _NO_TRIALS)
        if original.name == "Default" and not runs:
            continue
        is_named_so = original.name.split(" ")[0] == folder
        name = original.name if is_named_so else f"{folder}: {original.name}"
        known = {_ORIGINAL: f"{folder}/{original.experiment_id}/{original.name}"}
        matches = (
            experiment
            for experiment in combined.search_experiments(ViewType.ALL)
            if known.items() <= experiment.tags.items()
        )
        copy = next(matches, None) or combined.get_experiment_by_name(name)
        copy = copy or combined.get_experiment(combined.create_experiment(name, home))
        if copy.lifecycle_stage == "deleted":
            continue  # it is hidden here, and stays whole in its folder
        ids[folder, original.experiment_id] = copy_id = copy.experiment_id
        tags = _merged(original.tags, copy.tags)
        _tag_experiment(store, original, tags)
        _tag_experiment(combined, copy, tags | known | {_COPIED: json.dumps(_digests(tags))})
        copies = {
            run_copy.data.tags.get(_ORIGINAL, run_copy.info.run_id): run_copy
            for run_copy in all_runs(combined, copy_id, _NO_TRIALS)
        }
        for run in runs:
            _copy_run(
                store,
                run,
                combined,
                copies.get(run.info.run_id) or _new_copy(combined, copy_id, run),
            )
    return ids


def _new_copy(combined: MlflowClient, experiment: str, run: Any) -> Any:
    info = run.info
    return combined.create_run(experiment, info.start_time, {_ORIGINAL: info.run_id}, info.run_name)


def _copy_run(store: MlflowClient, run: Any, combined: MlflowClient, copy: Any) -> None:
    """Bring a run's copy up to date, and write the user's edits of its tags back to the run."""
    original_id, copy_id = run.info.run_id, copy.info.run_id
    tags = _merged(_tags_of(run), _tags_of(copy))
    is_behind = _COPIED not in copy.data.tags or tags.get(DIGEST) != copy.data.tags.get(DIGEST)
    copy_tags = {_COPIED: json.dumps(_digests(tags))}
    if RECORD_LINK in run.data.tags:
        copy_tags[RECORD_LINK] = run.data.tags[RECORD_LINK].replace(original_id, copy_id)
    if is_behind and _DELETED not in _tags_of(copy):
        _copy_content(store, store.get_run(original_id), combined, copy)
    if run.info.status not in ("RUNNING", copy.info.status) and _DELETED not in _tags_of(copy):
        combined.set_terminated(copy_id, run.info.status, run.info.end_time)
    _tag_run(store, run, tags)
    _tag_run(combined, copy, tags | copy_tags)


def _copy_content(store: MlflowClient, run: Any, combined: MlflowClient, copy: Any) -> None:
    """Copy the metrics, the params and the datasets that the copy lacks, and all the files."""
    original_id, copy_id = run.info.run_id, copy.info.run_id
    metrics = [
        Metric(name, point.value, point.timestamp, point.step)
        for name, value in run.data.metrics.items()
        if copy.data.metrics.get(name) != value
        for point in store.get_metric_history(original_id, name)
        if not point.model_id
    ]
    params = [Param(*pair) for pair in run.data.params.items() if pair[0] not in copy.data.params]
    combined.log_batch(copy_id, metrics, params)
    combined.log_inputs(copy_id, run.inputs.dataset_inputs)
    if (files := local_artifacts(run.info)) and files.is_dir():
        log_folder(combined, copy.info, files)


def _digests(tags: Tags) -> Tags:
    return {key: hashlib.sha256(value.encode()).hexdigest()[:8] for key, value in tags.items()}


def _merged(original: Tags, copy: Tags) -> Tags:
    """Return the original's tags, with those that a user set or removed in the copy."""
    now = _digests(copy)
    then = json.loads(copy[_COPIED]) if _COPIED in copy else now
    edited = {key for key in now | then if now.get(key) != then.get(key)}
    tags = {key: value for key, value in original.items() if key not in edited}
    tags |= {key: value for key, value in copy.items() if key in edited}
    return {key: value for key, value in tags.items() if key not in _UNSHARED}


def _tags_of(run: Any) -> Tags:
    return dict(run.data.tags) | ({_DELETED: ""} if run.info.lifecycle_stage == "deleted" else {})


def _changes(held: Tags, wanted: Tags) -> list[tuple[str, str | None]]:
    """Return each tag to set with its value, and each to remove with None."""
    gone = held.keys() - wanted.keys() - set(_UNSHARED)
    return [*(wanted.items() - held.items()), *((key, None) for key in gone)]


def _tag_experiment(client: MlflowClient, experiment: Any, wanted: Tags) -> None:
    for key, value in _changes(experiment.tags, wanted):
        if value is None:
            client.delete_experiment_tag(experiment.experiment_id, key)
        else:
            client.set_experiment_tag(experiment.experiment_id, key, value)


def _tag_run(client: MlflowClient, run: Any, wanted: Tags) -> None:
    """Give a run the wanted tags, and delete or restore it as they say.

    A deleted run takes no tag, so it is restored meanwhile. A run's name is one of its tags.
    """
    run_id, held = run.info.run_id, _tags_of(run)
    if not (changes := _changes(held, wanted)):
        return
    if _DELETED in held:
        client.restore_run(run_id)
    for key, value in (change for change in changes if change[0] != _DELETED):
        if value is None:
            client.delete_tag(run_id, key)
        else:
            client.set_tag(run_id, key, value)
    if _DELETED in wanted:
        client.delete_run(run_id)
