"""The plan of a run: its folder, its jobs, and what each depends on. The Snakefile reads this."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from lambent.config import checked, workflow_root
from lambent.errors import InputError
from lambent.files import read_json
from lambent.pipeline.code import PACKAGE, digest, module_file
from lambent.recordings.source import Source, open_source

_MOST_SHARDS = 24
_NASA_COUPONS = 12
_HASHED_UP_TO_BYTES = 2**24
# A rough guess for 1,495 recordings and both feature sets; docs/measurements.md has its basis.
_FULL_CPU_HOURS_A_FOLD = 1.0


def run_name(data: str) -> str:
    """demo, nasa, the file's name, or its folder's if it is just called manifest."""
    path = Path(data).absolute()
    name = (
        path.parent.name
        if path.stem.casefold() == "manifest"
        else path.name
        if path.is_dir()
        else path.stem
    )
    return re.sub(r"[^\w.-]+", "_", name).strip("._") or "data"


def fingerprint(paths: list[Path]) -> str:
    """Changes when a file does: by content while that is quick, else by size and time."""
    stats = [path.stat() if path.is_file() else None for path in paths]
    small = sum(stat.st_size for stat in stats if stat) < _HASHED_UP_TO_BYTES
    whole = hashlib.sha256()
    for path, stat in zip(paths, stats, strict=True):
        readable = stat and small and os.access(path, os.R_OK)
        whole.update(
            path.read_bytes()
            if readable
            else repr(stat and (stat.st_size, stat.st_mtime_ns)).encode()
        )
    return whole.hexdigest()[:16]


class Plan:
    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = config = checked(config)
        self.effort = config["efforts"][config["effort"]]
        self.folder = Path(config["out"] or Path("results", run_name(config["data"])))
        self.source: Source | None = None
        if config["data"] not in ("demo", "nasa"):
            self.source = open_source(Path(config["data"]), config["target"])
        self.kind = self.source.kind if self.source else config["data"]
        self.feature_sets = ["paper"] if self.kind == "table" else config["feature_sets"]
        self.seeds = list(range(config["seed"], config["seed"] + self.effort["seeds"]))
        self.demo = config["demo"] | self.effort["demo"]
        if config["target"] in ("coupon", "file"):
            raise InputError(
                f"config: the target cannot be {config['target']!r}; it must hold numbers"
            )
        if self.kind not in ("manifest", "table") and config["target"] not in ("D", "cycles"):
            raise InputError(
                f"config: recordings in NASA's layout have no target {config['target']!r}, only D"
            )
        for name in config["models"]:
            if not (
                file := module_file(f"lambent.models.{name}")
            ).is_file() or "\nMODEL" not in file.read_text("utf-8"):
                raise InputError(
                    f"config: models: there is no model {name!r} in {PACKAGE / 'models'}"
                )
        self.code = cache(self._code)

    def path(self, relative: str) -> str:
        return str(self.folder / relative)

    @property
    def recordings(self) -> str:
        """Where the readers find the data, once any simulating or unpacking is done."""
        return (
            self.path("recordings")
            if self.kind in ("demo", "nasa", "archive")
            else self.config["data"]
        )

    @property
    def made_recordings(self) -> list[str]:
        return [self.recordings] if self.kind in ("demo", "nasa", "archive") else []

    @property
    def archives(self) -> list[str]:
        return (
            [str(path) for path in self.source.archives]
            if self.source
            else [self.config["nasa"]["archive"]]
        )

    @property
    def shards(self) -> int:
        """A job a coupon, up to a limit. An archive's coupons are unknown until it is unpacked."""
        if self.kind == "table":
            return 0
        listed = len(self.source.coupons) if self.source else 0
        return min(
            listed or (self.demo["coupons"] if self.kind == "demo" else _NASA_COUPONS), _MOST_SHARDS
        )

    def shard_fingerprint(self, shard: str) -> str:
        coupons = list(self.source.coupons.values()) if self.source else []
        entries = [entry for own in coupons[int(shard) :: self.shards] for entry in own]
        listing = repr([replace(entry, paths=()) for entry in entries]).encode()
        return hashlib.sha256(listing).hexdigest()[:16] + fingerprint(
            [p for e in entries for p in e.paths]
        )

    def data_fingerprint(self) -> str:
        if self.source is None or self.source.coupons:
            return ""
        return fingerprint(list(self.source.archives) or [self.source.path])

    def folds(self, protocol: str) -> int:
        """As many as the protocol is expected to have; the data decides."""
        return int({"coupon": self.effort["coupon_folds"], "layup": 3}.get(protocol, 1))

    def parts(self, protocol: str) -> int:
        return min(self.folds(protocol), int(self.effort["jobs"]))

    def split_settings(self, protocol: str) -> dict[str, Any]:
        own = ("coupon_folds", "leave_one_out_up_to") if protocol == "coupon" else ()
        return dict(self.config["split"]) | {key: self.effort[key] for key in own}

    def each_part(self, name: str) -> list[str]:
        return [
            self.path(f"work/{feature_set}/{protocol}/seed{seed}/part{part}/{name}")
            for feature_set in self.feature_sets
            for protocol in self.effort["protocols"]
            for seed in self.seeds
            for part in range(self.parts(protocol))
        ]

    def each_model(self, name: str, tuned_only: bool = False) -> list[str]:
        models = [
            model for model in self.config["models"] if self.is_tuned(model) or not tuned_only
        ]
        return [path for model in models for path in self.each_part(f"{model}/{name}")]

    def is_tuned(self, model: str) -> bool:
        return model in self.effort["search"]

    def _code(self, script: str, module: str | None = None) -> str:
        """The digest of a script, and of a module that it imports by name."""
        roots = [workflow_root() / "workflow" / "scripts" / f"{script}.py"]
        return digest(*roots, *([module_file(f"lambent.{module}")] if module else []))

    @property
    def name(self) -> str:
        return run_name(self.config["data"])

    def recorded_config(self) -> dict[str, Any]:
        """What bears on the results: not where they go, nor a server's address and password."""
        own = {key: value for key, value in self.config.items() if key not in ("out", "tracking")}
        data = Path(self.config["data"])
        shown = str(Path(*data.parts[-2:])) if data.is_absolute() else self.config["data"]
        return own | {"data": shown, "efforts": {self.config["effort"]: self.effort}}

    def script_config(self) -> dict[str, Any]:
        """Paths reach scripts this way, not as parameters, so a moved folder reruns nothing."""
        return self.config | {"out": str(self.folder)}

    def forget_lost_figures(self) -> None:
        """Which figures apply depends on the data, so a rule's output is their index."""
        for index in self.folder.glob("work/figures/*.json"):
            drawn = [figure["name"] for figure in read_json(index) if not figure["skipped"]]
            if not all(
                (self.folder / f"figures/{name}.{kind}").exists()
                for name in drawn
                for kind in ("png", "pdf")
            ):
                index.unlink(missing_ok=True)

    def opening(self) -> str:
        data = "simulated data" if self.kind == "demo" else self.config["data"]
        text = (
            f"Lambent: {self.config['target']} from {data}, effort {self.config['effort']}, into "
            f"{self.folder}"
        )
        if self.config["effort"] == "full":
            folds = len(self.seeds) * sum(map(self.folds, self.effort["protocols"]))
            text += (
                f"\nThis searches the paper's ranges on up to {folds} folds. At NASA's size "
                "expect very roughly "
                f"{folds * _FULL_CPU_HOURS_A_FOLD:.0f} CPU hours. It can be stopped and resumed."
            )
        return text


def plan_or_exit(config: Mapping[str, Any]) -> Plan:
    try:
        plan = Plan(config)
    except InputError as error:
        sys.exit(f"Error: {error}")
    plan.forget_lost_figures()
    if PACKAGE.parent.name == "src":
        # A job in a conda environment must find the checkout's code too.
        os.environ["PYTHONPATH"] = os.pathsep.join(
            filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")])
        )
    return plan
