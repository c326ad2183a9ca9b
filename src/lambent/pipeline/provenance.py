"""What a run was made with: config, versions, inputs and machine."""

import hashlib
import os
import platform
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_info

from lambent.files import read_json
from lambent.pipeline.digests import PACKAGE
from lambent.pipeline.libraries import installed
from lambent.runs import layout

if TYPE_CHECKING:
    import pandas as pd

_LIBRARIES = (
    "lambent", "numpy", "scipy", "numba", "scikit-learn", "pandas", "lightgbm", "xgboost",
    "xgboost-cpu", "tensorflow", "tensorflow-cpu", "keras", "hpbandster", "ConfigSpace",
    "snakemake", "mlflow", "skops", "cloudpickle",
)  # fmt: skip


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | installed(_LIBRARIES)


def agrees_with_last_run(folder: Path, own: Mapping[str, str]) -> bool:
    """Whether the folder's record, if it has one, names no other versions of these libraries."""
    then = read_json(record)["versions"] if (record := folder / layout.RECORD).exists() else {}
    return all(then.get(name, version) == version for name, version in own.items())


def requirements() -> list[str]:
    """What a saved model may need to load, besides Lambent itself."""
    # Lambent is on no index, where its name could find a stranger's package.
    left_out = ("lambent", "python", "hpbandster", "ConfigSpace", "snakemake")
    return [f"{name}=={own}" for name, own in versions().items() if name not in left_out]


def machine() -> dict[str, Any]:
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
    """The checkout's commit, marked if files have changed. An installed package has none."""
    if not (PACKAGE.parents[1] / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    with suppress(OSError):
        said = subprocess.run(command, cwd=PACKAGE, capture_output=True, text=True, check=False)
        return said.stdout.strip() or None
    return None


def data_facts(rows: "pd.DataFrame") -> dict[str, Any]:
    facts = rows[["coupon", "cycles", "file", "sha256", "target"]].to_csv(index=False)
    return {
        "simulated": bool(rows["simulated"].any()),
        "data_hash": hashlib.sha256(facts.encode()).hexdigest(),
    }


def provenance(
    config: Mapping[str, Any], name: str, rows: "pd.DataFrame", code: Mapping[str, str]
) -> dict[str, Any]:
    return {
        "name": name,
        **data_facts(rows),
        "is_table": "excited" not in rows,
        "commit": commit(),
        "versions": versions(),
        "machine": machine(),
        "config": dict(config),
        "code": dict(code),
        "inputs": dict(zip(rows["file"], rows["sha256"], strict=True)),
    }
