"""Writes what a run was made with, and the config and the plugins' sources that repeat it."""

from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of
from lambent.runs import environment
from lambent.runs.dataset import data_facts, read_rows
from lambent.runs.repeating import copy_plugins, write_config
from lambent.runs.results import write_record


def run(job: Job) -> None:
    folder, params = folder_of(job), job.params
    rows = read_rows(folder)
    record = {
        "name": params.name,
        **data_facts(rows),
        "credits": [] if rows["simulated"].any() else params.credits,
        "is_table": "excited" not in rows,
        "commit": environment.commit(),
        "versions": environment.versions(),
        "machine": environment.machine(),
        "config": params.recorded,
        "code": params.digests,
        "plugin_files": params.plugin_files,
        "inputs": dict(zip(rows["file"], rows["sha256"], strict=True)),
    }
    copy_plugins(folder, job.config["plugin_sources"], job.config["plugin_data_files"])
    write_config(job.output.config, params.repeating | {"data_hash": record["data_hash"]})
    write_json(job.output.source, params.source | {"folder": str(folder.resolve())})
    write_record(folder, record)
