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
# A copy's tags for the id of its original, and for a digest of each tag as it was last copied.
# A copy that version 0.2.0 made has neither, and has its original's id.
_ORIGINAL, _COPIED = "lambent.original", "lambent.copied"
_UNSHARED = (_ORIGINAL, _COPIED, RECORD_LINK)
# Whether a run is deleted is merged as if it were one more tag.
_DELETED = "lambent.deleted"
_NO_TRIALS = f"tags.`{PARENT}` IS NULL"


def combine(database: Path, folders: Mapping[str, Path]) -> dict[tuple[str, str], str]:
    """Return each experiment's id here, by its folder's name and its id there."""

    def copy_all(whole: MlflowClient, home: str) -> dict[tuple[str, str], str]:
        found: dict[tuple[str, str], str] = {}
        for name, folder in folders.items():
            found |= edit_run_store(folder, partial(_copy_store, whole, home, name))
        return found

    return edit_store(database, database.parent / layout.COMBINED_ARTIFACTS, copy_all)


def _copy_store(
    whole: MlflowClient, home: str, folder: str, store: MlflowClient, _: str
) -> dict[tuple[str, str], str]:
    ids = {}
    for original in store.search_experiments():
        runs = all_runs(store, original.experiment_id, _NO_TRIALS)
        if original.name == "Default" and not runs:
            continue
        is_named_so = original.name.split(" ")[0] == folder
        name = original.name if is_named_so else f"{folder}: {original.name}"
        known = {_ORIGINAL: f"{folder}/{original.experiment_id}/{original.name}"}
        found = (
            own
            for own in whole.search_experiments(ViewType.ALL)
            if known.items() <= own.tags.items()
        )
        copy = next(found, None) or whole.get_experiment_by_name(name)
        copy = copy or whole.get_experiment(whole.create_experiment(name, home))
        if copy.lifecycle_stage == "deleted":
            continue  # it is hidden here, and stays whole in its folder
        ids[folder, original.experiment_id] = ours = copy.experiment_id
        tags = _merged(original.tags, copy.tags)
        _tag_experiment(store, original, tags)
        _tag_experiment(whole, copy, tags | known | {_COPIED: json.dumps(_digests(tags))})
        copies = {
            own.data.tags.get(_ORIGINAL, own.info.run_id): own
            for own in all_runs(whole, ours, _NO_TRIALS)
        }
        for run in runs:
            _copy_run(store, run, whole, copies.get(run.info.run_id) or _new_copy(whole, ours, run))
    return ids


def _new_copy(whole: MlflowClient, experiment: str, run: Any) -> Any:
    info = run.info
    made = whole.create_run(experiment, info.start_time, {_ORIGINAL: info.run_id}, info.run_name)
    whole.set_terminated(made.info.run_id, info.status, info.end_time)
    return made


def _copy_run(store: MlflowClient, run: Any, whole: MlflowClient, copy: Any) -> None:
    theirs, ours = run.info.run_id, copy.info.run_id
    tags = _merged(_tags_of(run), _tags_of(copy))
    is_behind = _COPIED not in copy.data.tags or tags.get(DIGEST) != copy.data.tags.get(DIGEST)
    own = {_COPIED: json.dumps(_digests(tags))}
    if RECORD_LINK in run.data.tags:
        own[RECORD_LINK] = run.data.tags[RECORD_LINK].replace(theirs, ours)
    if is_behind and _DELETED not in _tags_of(copy):
        _copy_content(store, store.get_run(theirs), whole, copy)
    _tag_run(store, run, tags)
    _tag_run(whole, copy, tags | own)


def _copy_content(store: MlflowClient, run: Any, whole: MlflowClient, copy: Any) -> None:
    """Copy the metrics, the params and the datasets that the copy lacks, and all the files."""
    theirs, ours = run.info.run_id, copy.info.run_id
    metrics = [
        Metric(name, point.value, point.timestamp, point.step)
        for name, value in run.data.metrics.items()
        if copy.data.metrics.get(name) != value
        for point in store.get_metric_history(theirs, name)
        if not point.model_id
    ]
    params = [Param(*own) for own in run.data.params.items() if own[0] not in copy.data.params]
    whole.log_batch(ours, metrics, params)
    whole.log_inputs(ours, run.inputs.dataset_inputs)
    if (files := local_artifacts(run.info)) and files.is_dir():
        log_folder(whole, copy.info, files)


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
    """A deleted run takes no tag, so it is restored meanwhile. A run's name is one of its tags."""
    run_id, held = run.info.run_id, _tags_of(run)
    if not (changes := _changes(held, wanted)):
        return
    if _DELETED in held:
        client.restore_run(run_id)
    for key, value in (own for own in changes if own[0] != _DELETED):
        if value is None:
            client.delete_tag(run_id, key)
        else:
            client.set_tag(run_id, key, value)
    if _DELETED in wanted:
        client.delete_run(run_id)
