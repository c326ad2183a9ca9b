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
from lambent.models.by_coupon import COUPON_MODELS, COUPON_PROTOCOLS, runs_under
from lambent.pipeline.digests import PACKAGE, digest, fingerprint, module_file
from lambent.recordings.nasa import STIFFNESS_LOSS
from lambent.recordings.source import Source, open_source

_MOST_SHARDS = 24
_NASA_COUPONS = 12
# The kinds of data whose recordings a rule must first write into the run's folder.
_MADE = ("demo", "nasa", "archive")


def run_name(data: str) -> str:
    """demo, nasa, the file's name, or its folder's if it is just called manifest."""
    path = Path(data).absolute()
    name = path.name if path.is_dir() else path.stem
    if path.stem.casefold() == "manifest":
        name = path.parent.name
    return re.sub(r"[^\w.-]+", "_", name).strip("._") or "data"


def _check_target(target: str, kind: str) -> None:
    if target in ("coupon", "file"):
        raise InputError(f"config: the target cannot be {target!r}; it must hold numbers")
    if kind not in ("manifest", "table") and target not in ("D", "cycles", STIFFNESS_LOSS):
        raise InputError(
            f"config: recordings in NASA's layout have no target {target!r}, only D and "
            f"{STIFFNESS_LOSS}"
        )


def _check_model(name: str) -> None:
    """By its text, since importing it could load TensorFlow."""
    file = module_file(f"lambent.models.{name}")
    if not file.is_file() or "\nMODEL" not in file.read_text("utf-8"):
        raise InputError(f"config: models: there is no model {name!r} in {PACKAGE / 'models'}")


class Plan:
    """`kind` is demo, nasa, or the kind of the `source` that a path holds."""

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
        self.name = run_name(config["data"])
        self.code = cache(self._code)
        _check_target(config["target"], self.kind)
        for model in config["models"]:
            _check_model(model)
            if model in COUPON_MODELS and self.is_tuned(model):
                raise InputError(f"config: {model} has nothing to tune; take it out of the search")
        if not any(map(self.protocols_of, config["models"])):
            raise InputError(
                f"config: models: {' and '.join(config['models'])} can run only under the "
                f"protocols {' and '.join(COUPON_PROTOCOLS)}"
            )

    def path(self, relative: str) -> str:
        return str(self.folder / relative)

    @property
    def recordings(self) -> str:
        """Where the readers find the data, once any simulating or unpacking is done."""
        return self.path("recordings") if self.kind in _MADE else self.config["data"]

    @property
    def made_recordings(self) -> list[str]:
        return [self.recordings] if self.kind in _MADE else []

    @property
    def archives(self) -> list[str]:
        if self.source is None:
            return [self.config["nasa"]["archive"]]
        return list(map(str, self.source.archives))

    @property
    def shards(self) -> int:
        """A job a coupon, up to a limit. An archive's coupons are unknown until it is unpacked."""
        if self.kind == "table":
            return 0
        listed = len(self.source.coupons) if self.source else 0
        expected = self.demo["coupons"] if self.kind == "demo" else _NASA_COUPONS
        return min(listed or expected, _MOST_SHARDS)

    def shard_fingerprint(self, shard: str) -> str:
        coupons = list(self.source.coupons.values()) if self.source else []
        entries = [entry for own in coupons[int(shard) :: self.shards] for entry in own]
        listing = repr([replace(entry, paths=()) for entry in entries]).encode()
        files = [path for entry in entries for path in entry.paths]
        return hashlib.sha256(listing).hexdigest()[:16] + fingerprint(files)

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

    def each_part(self, name: str, model: str = "") -> list[str]:
        """With a model, only under the protocols that it runs under."""
        return [
            self.path(f"work/{feature_set}/{protocol}/seed{seed}/part{part}/{name}")
            for feature_set in self.feature_sets
            for protocol in self.protocols_of(model)
            for seed in self.seeds
            for part in range(self.parts(protocol))
        ]

    def each_model(self, name: str, tuned_only: bool = False) -> list[str]:
        models = [
            model for model in self.config["models"] if self.is_tuned(model) or not tuned_only
        ]
        return [path for model in models for path in self.each_part(f"{model}/{name}", model)]

    def protocols_of(self, model: str) -> list[str]:
        return [protocol for protocol in self.effort["protocols"] if runs_under(model, protocol)]

    def is_tuned(self, model: str) -> bool:
        return model in self.effort["search"]

    def _code(self, script: str, module: str | None = None) -> str:
        """The digest of a script, and of a module that it imports by name."""
        roots = [workflow_root() / "workflow" / "scripts" / f"{script}.py"]
        return digest(*roots, *([module_file(f"lambent.{module}")] if module else []))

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
        for index in self.folder.glob("work/figures/[!.]*.json"):
            drawn = [figure["name"] for figure in read_json(index) if not figure["skipped"]]
            files = [f"figures/{name}.{kind}" for name in drawn for kind in ("png", "pdf")]
            if not all((self.folder / file).exists() for file in files):
                index.unlink(missing_ok=True)


def plan_or_exit(config: Mapping[str, Any]) -> Plan:
    try:
        plan = Plan(config)
    except InputError as error:
        sys.exit(f"Error: {error}")
    if PACKAGE.parent.name == "src":
        # A job in a conda environment must find the checkout's code too.
        os.environ["PYTHONPATH"] = os.pathsep.join(
            filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")])
        )
    return plan
