"""Checks the config's `geometry`, `select` and `data_hash` against the data."""

from lambent.features.geometry import check_positions
from lambent.features.selection import Selection
from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of, warn
from lambent.runs.dataset import data_facts, read_dataset


def run(job: Job) -> None:
    dataset, settings = read_dataset(folder_of(job), job.params.sets), job.params.settings
    check_positions(dataset.channels, settings["geometry"])
    warnings = []
    if "features" in settings["select"]:
        warnings += Selection(**settings["select"]).check_features(dataset)
    found, expected = data_facts(dataset.rows)["data_hash"], settings["data_hash"]
    if expected and found != expected:
        warnings.append(
            f"The data's hash differs from that of the run which this config repeats "
            f"({found[:12]}, not {expected[:12]}), so it has other recordings or other labels"
        )
    warn(warnings)
    write_json(job.output[0], warnings)
