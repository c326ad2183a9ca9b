import compileall
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from lambent.config import load_config
from lambent.simulation.archive import write_archive
from lambent.simulation.campaign import simulate

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers take a core each
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# These start first, in this order, so that short files are left to even out the workers' ends.
LONGEST = [
    "pipeline/test_smoke.py",
    "pipeline/test_research.py",
    "pipeline/test_sources.py",
    "driver/test_plain.py",
    "driver/test_reruns.py",
    "pipeline/test_study.py",
    "driver/test_folders.py",
    "cli/test_guide.py",
]


def pytest_sessionstart(session):
    """Under PYTHONDONTWRITEBYTECODE, each of Snakemake's jobs would compile the package anew."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(session.config.rootpath / "src", quiet=2)


def pytest_collection_modifyitems(items):
    places = {Path(__file__).parent / name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path, len(places)))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real recordings in ../shared/data, which are not ours to distribute")
    return folder


@pytest.fixture(scope="session")
def copies(shared):
    """The folder that has the real copy of each public set."""
    folders = {
        "phm2019": "phm2019",
        "epfl-joints": "epfl/joints",
        "epfl-laminates": "epfl/laminates",
    }
    return {name: shared / folder for name, folder in folders.items()}


@pytest.fixture
def downloaded(copies, tmp_path, monkeypatch):
    """A working directory whose downloads/ already has the public sets."""
    (tmp_path / "downloads").mkdir()
    for name, folder in copies.items():
        (tmp_path / "downloads" / name).symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def config():
    return load_config()


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Four simulated coupons in NASA's layout."""
    folder = tmp_path_factory.mktemp("simulated") / "recordings"
    simulate(folder, seed=0, coupons=4, recordings=21, samples=400, threads=1)
    return folder


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """A small simulated copy of NASA's archive, with its 12 coupons."""
    path = tmp_path_factory.mktemp("archive") / "new.zip"
    write_archive(path, samples=256, recordings=7)
    return path
