import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from lambent.config import load_config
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


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real recordings in ../shared/data, which are not ours to distribute")
    return folder


@pytest.fixture
def config():
    return load_config()


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Four simulated coupons in NASA's layout."""
    folder = tmp_path_factory.mktemp("simulated") / "recordings"
    simulate(folder, seed=0, coupons=4, recordings=21, samples=400, threads=1)
    return folder
