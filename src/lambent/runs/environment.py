"""What a run is made with: the commit, the versions of libraries, and the machine."""

import os
import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = (
    "lambent", "numpy", "scipy", "numba", "scikit-learn", "pandas", "lightgbm", "xgboost",
    "xgboost-cpu", "tensorflow", "tensorflow-cpu", "keras", "hpbandster", "ConfigSpace",
    "snakemake", "mlflow", "skops", "cloudpickle",
)  # fmt: skip


def installed(distributions: Iterable[str]) -> dict[str, str]:
    """Return the version of each of these distributions that is installed."""
    by_name = {}
    for name in distributions:
        with suppress(PackageNotFoundError):
            by_name[name] = version(name)
    return by_name


def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that a run records."""
    return {"python": platform.python_version()} | installed(_LIBRARIES)


def requirements() -> list[str]:
    """Return the pinned requirements for loading a saved model, besides Lambent itself."""
    # Lambent is on no index, where its name could find a stranger's package.
    left_out = ("lambent", "python", "hpbandster", "ConfigSpace", "snakemake")
    return [f"{name}=={pinned}" for name, pinned in versions().items() if name not in left_out]


def machine() -> dict[str, Any]:
    """Return this machine's system, processor, BLAS kernel, cores and memory."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(
            line.split(":")[1].strip() for line in lines if line.startswith("model name")
        )
    memory_gb = (
        round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9)
        if hasattr(os, "sysconf")
        else None
    )
    # Kernels round differently, which can tip a search.
    kernels = {pool.get("architecture") or "" for pool in threadpool_info()} - {""}
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "blas_kernel": ", ".join(sorted(kernels)),
        "cores": os.cpu_count(),
        "memory_gb": memory_gb,
    }


def commit() -> str | None:
    """Return the checkout's commit, marked if files have changed. An installed package has none."""
    if not (PACKAGE.parents[1] / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    with suppress(OSError):
        described = subprocess.run(
            command, cwd=PACKAGE, capture_output=True, text=True, check=False
        )
        return described.stdout.strip() or None
    return None
