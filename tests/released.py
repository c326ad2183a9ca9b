"""A small run that commit e19c3ab made of a made-up table, with notes in its MLflow store."""

import zipfile
from pathlib import Path


def released_run(folder):
    """Unpack its table, its config and its run into a folder, and return the run's."""
    with zipfile.ZipFile(Path(__file__).parent / "stored" / "run-e19c3ab.zip") as archive:
        archive.extractall(folder)
    return folder / "results" / "made"
