"""The plan of a run: its folder, its jobs, and what each depends on. The Snakefile reads this."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from lambent.config import checked, workflow_root
from lambent.data.nasa import STIFFNESS_LOSS
from lambent.data.source import resolve
from lambent.errors import InputError
from lambent.evaluation.protocols import PROTOCOLS, Settings
from lambent.models.by_coupon import COUPON_MODELS
from lambent.pipeline.digests import PACKAGE, digest, fingerprint, module_file
from lambent.runs import layout
from lambent.runs.results import figure_file, read_lists

_MOST_SHARDS = 24
_NASA_COUPONS = 12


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


def _check_protocol(name: str) -> None:
    if name not in PROTOCOLS:
        raise InputError(f"config: protocols: {name!r} is not one of {', '.join(PROTOCOLS)}")


class Plan:
    """The jobs that a config asks for, on the data that it names."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = config = checked(config)
        self.effort = config["efforts"][config["effort"]]
        self.name = run_name(config["data"])
        self.folder = Path(config["out"] or Path("results", self.name))
        self.source = resolve(config["data"], config["target"], config)
        self.feature_sets = ["paper"] if self.source.kind == "table" else config["feature_sets"]
        self.seeds = list(range(config["seed"], config["seed"] + self.effort["seeds"]))
        self.demo = config["demo"] | self.effort["demo"]
        self.code = cache(self._code)
        _check_target(config["target"], self.source.kind)
        for protocol in self.effort["protocols"]:
            _check_protocol(protocol)
        for model in config["models"]:
            _check_model(model)
            if model in COUPON_MODELS and self.is_tuned(model):
                raise InputError(f"config: {model} has nothing to tune; take it out of the search")
        if not any(map(self.protocols_of, config["models"])):
            fitting = (name for name, one in PROTOCOLS.items() if one.holds_out_coupons)
            raise InputError(
                f"config: models: {' and '.join(config['models'])} can run only under the "
                f"protocols {' and '.join(fitting)}"
            )

    def path(self, relative: str) -> str:
        return str(self.folder / relative)

    def log(self, name: str) -> str:
        return str(self.folder / layout.LOGS / f"{name}.log")

    @property
    def made_recordings(self) -> list[str]:
        """The folder that a rule must first simulate or unpack the recordings into, if any."""
        return [self.path(layout.RECORDINGS)] if self.source.must_be_made else []

    @property
    def shards(self) -> int:
        """A job a coupon, up to a limit. An archive's coupons are unknown until it is unpacked."""
        if self.source.kind == "table":
            return 0
        expected = self.demo["coupons"] if self.source.kind == "demo" else _NASA_COUPONS
        return min(len(self.source.coupons) or expected, _MOST_SHARDS)

    def shard_fingerprint(self, shard: str) -> str:
        coupons = list(self.source.coupons.values())[int(shard) :: self.shards]
        entries = [entry for own in coupons for entry in own]
        files = dict.fromkeys(path for entry in entries for path in entry.paths)
        # An entry's repr leaves out its paths, so that a folder can move.
        bursts = [own.excitation for entry in entries for own in entry.traces if not own.paths[1:]]
        listing = hashlib.sha256(repr([entries, bursts]).encode()).hexdigest()[:16]
        return listing + fingerprint(list(files))

    def data_fingerprint(self) -> str:
        """Of a user's archives or table. Listed recordings are in their shards' fingerprints."""
        if self.source.path is None or self.source.coupons:
            return ""
        return fingerprint(list(self.source.archives) or [self.source.path])

    def folds(self, protocol: str) -> int:
        return PROTOCOLS[protocol].expected_folds(Settings(**self.split_settings(protocol)))

    def parts(self, protocol: str) -> int:
        return min(self.folds(protocol), int(self.effort["jobs"]))

    def split_settings(self, protocol: str) -> dict[str, Any]:
        own = {key: self.effort[key] for key in PROTOCOLS[protocol].effort_keys}
        return dict(self.config["split"]) | own

    def each_part(self, pattern: str, model: str = "") -> list[str]:
        """With a model, only under the protocols that it runs under."""
        return [
            self.path(
                pattern.format(
                    feature_set=feature_set, protocol=protocol, seed=seed, part=part, model=model
                )
            )
            for feature_set in self.feature_sets
            for protocol in self.protocols_of(model)
            for seed in self.seeds
            for part in range(self.parts(protocol))
        ]

    def each_model(self, pattern: str, tuned_only: bool = False) -> list[str]:
        models = [
            model for model in self.config["models"] if self.is_tuned(model) or not tuned_only
        ]
        return [path for model in models for path in self.each_part(pattern, model)]

    def protocols_of(self, model: str) -> list[str]:
        return [
            protocol
            for protocol in self.effort["protocols"]
            if model not in COUPON_MODELS or PROTOCOLS[protocol].holds_out_coupons
        ]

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
        for index in layout.existing(self.folder, layout.FIGURE_INDEX):
            drawn = [figure["name"] for figure in read_lists([index]) if not figure["skipped"]]
            files = [
                figure_file(self.folder, n, kind) for n in drawn for kind in layout.FIGURE_KINDS
            ]
            if not all(map(Path.exists, files)):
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
