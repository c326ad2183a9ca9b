"""Reads a ready feature table."""

from dataclasses import replace

from lambent.data.held_out import FACTS, column_of, with_held_out
from lambent.data.source import resolve
from lambent.data.table import read_table
from lambent.features.selection import Selection
from lambent.findings import config_warnings
from lambent.pipeline.job import Job, data_of, folder_of, warn
from lambent.runs import layout
from lambent.runs.dataset import write_feature_set, write_rows


def run(job: Job) -> None:
    folder, settings, name = folder_of(job), job.params.settings, job.params.name
    target, held_out = settings["target"], job.params.held_out
    source = resolve(data_of(job), target, job.config)
    unused = [column_of(source, protocol) for protocol in held_out if protocol not in FACTS]
    dataset = read_table(source, target, settings | {"ignore": settings["ignore"] + unused})
    (features,) = dataset.features.values()
    dataset = with_held_out(replace(dataset, features={name: features}), source, held_out)
    dataset = Selection(**settings["select"]).of_table(dataset)
    warn(config_warnings(dataset.findings))
    # The folder may have held a run on recordings.
    (folder / layout.FEATURES.format(feature_set="refined")).unlink(missing_ok=True)
    write_feature_set(folder, dataset, name, target)
    write_rows(folder, dataset)
    write_rows(folder, dataset, plain=True)
