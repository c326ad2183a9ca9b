"""Small runs that the releases made of a made-up table, with notes in their MLflow stores."""

import zipfile
from pathlib import Path


def released_run(folder, commit="e19c3ab"):
    """Unpack its table, its config and its run into a folder, and return the run's."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / f"run-{commit}.zip") as archive:
        archive.extractall(folder)
    return folder / "results" / "made"
