"""The plan of a run: its folder, its jobs, and what each depends on. The Snakefile reads this."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from lambent.config import checked, with_plugins_found
from lambent.credentials import without_logins
from lambent.data.source import resolve
from lambent.errors import InputError
from lambent.evaluation.protocols import PROTOCOLS, Settings, require_coupons_for_curve
from lambent.pipeline import settings
from lambent.pipeline.code import Code
from lambent.pipeline.digests import fingerprint
from lambent.pipeline.provenance import commit
from lambent.plugins import portable
from lambent.runs import layout
from lambent.runs.handed import LABELS, piece_of
from lambent.runs.progress import Progress, write_progress
from lambent.schema import FEATURE_SETS

_MOST_SHARDS = 24
_NASA_COUPONS = 12
_STREAMED = ("lightgbm", "maxent", "maxent_adaptive")


def run_name(data: str) -> str:
    """demo, nasa, the file's name, or its folder's if it is just called manifest."""
    path = Path(data).absolute()
    name = path.name if path.is_dir() else path.stem
    if path.stem.casefold() == "manifest":
        name = path.parent.name
    return re.sub(r"[^\w.-]+", "_", name).strip("._") or "data"


class Plan:
    """The jobs that a config asks for, on the data that it names.

    `curve` gives the number of training coupons of each point of the learning curve, by the name
    under which that point goes through the stages as if it were a protocol.
    """

    def __init__(
        self, config: Mapping[str, Any], files: Sequence[Path] = (), pairs: Sequence[str] = ()
    ) -> None:
        """`files` and then `--config`'s `pairs` are what the config came from."""
        self.config = config = with_plugins_found(checked(config, "config", files, pairs), files)
        self.retuned = settings.retuned(config.pop("retune", None), config)
        self.effort = config["efforts"][config["effort"]]
        self.name = run_name(config["data"])
        self.folder = Path(config["out"] or Path("results", self.name))
        self.source = resolve(config["data"], config["target"], config)
        self.seeds = list(range(config["seed"], config["seed"] + self.effort["seeds"]))
        self.demo = config["demo"] | self.effort["demo"]
        self.curve = {f"curve{size}": size for size in sorted(config["learning_curve"])}
        self.code = Code(config["plugins"])
        self.shard_fingerprint = cache(self._shard_fingerprint)
        settings.check_target(config["target"], self.source.kind)
        settings.check_names(config)
        self.feature_sets = settings.feature_sets(config, self.source, self.name)
        self.by_coupon = {own for own in config["models"] if settings.takes_coupons(own, config)}
        self.reference = settings.reference_model(config, self.by_coupon)
        self.warnings = list(settings.idle_settings(config, self.source))
        if not any(set(self.protocols_of(own)) - set(self.curve) for own in config["models"]):
            fitting = (name for name, one in PROTOCOLS.items() if one.holds_out_coupons)
            raise InputError(
                f"config: models: {' and '.join(config['models'])} can run only under the "
                f"protocols {' and '.join(fitting)}"
            )
        for name in config["models"]:
            if set(self.protocols_of(name)) <= set(self.curve):
                idle = f"{name} gets no scores, since none of the protocols holds out coupons"
                if name == config["reference"]:
                    raise InputError(f"config: reference: {idle}")
                self.warnings.append(f"{idle}.")
        if self.curve and (coupons := self._coupons()):
            require_coupons_for_curve(coupons, max(self.curve.values()))

    def path(self, relative: str) -> str:
        return str(self.folder / relative)

    def log(self, name: str) -> str:
        return str(self.folder / layout.LOGS / f"{name}.log")

    @property
    def made_recordings(self) -> list[str]:
        """The folder that a rule must first simulate or unpack the recordings into, if any."""
        return [self.path(layout.RECORDINGS)] if self.source.must_be_made else []

    @property
    def built_in_sets(self) -> list[str]:
        """Those that the rule `assemble` writes, whether or not the models run on them."""
        return self.feature_sets if self.source.kind == "table" else list(FEATURE_SETS)

    @property
    def plugin_sets(self) -> list[str]:
        return [name for name in self.feature_sets if name not in self.built_in_sets]

    def feature_files(self, feature_set: str) -> list[str]:
        """What a job reads a feature set from. Another set's plugin has no part in them."""
        is_main = feature_set == self.built_in_sets[0]
        files = [layout.MAIN_FEATURES if is_main else layout.FEATURES, layout.COLUMNS]
        own = [file.format(feature_set=feature_set) for file in files]
        return list(map(self.path, [*own, layout.ROWS, layout.DATASET]))

    def handed(self, *feature_sets: str) -> list[str]:
        """The labels and these sets' features, as the models' stages read them."""
        pieces = [LABELS, *map(piece_of, feature_sets)]
        return [self.path(layout.HANDED.format(piece=piece)) for piece in pieces]

    def settings(self, *keys: str) -> dict[str, Any]:
        return {key: self.config[key] for key in keys}

    def _coupons(self) -> int:
        """0 where that is not known until an archive is unpacked or a table read."""
        return self.demo["coupons"] if self.source.kind == "demo" else len(self.source.coupons)

    @property
    def shards(self) -> int:
        """A job a coupon, up to a limit."""
        if self.source.kind == "table":
            return 0
        return min(self._coupons() or _NASA_COUPONS, _MOST_SHARDS)

    def _shard_fingerprint(self, shard: str) -> str:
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
        own = PROTOCOLS["coupon" if protocol in self.curve else protocol]
        return own.expected_folds(Settings(**self.split_settings(protocol)))

    def parts(self, protocol: str) -> int:
        return min(self.folds(protocol), int(self.effort["jobs"]))

    def split_settings(self, protocol: str) -> dict[str, Any]:
        if protocol in self.curve:
            sizes = {"curve_size": self.curve[protocol], "curve_end": max(self.curve.values())}
            return self.split_settings("coupon") | sizes
        own = {key: self.effort[key] for key in PROTOCOLS[protocol].effort_keys}
        return dict(self.config["split"]) | own

    def _files(self, pattern: str, protocol: str, **keys: Any) -> list[str]:
        """One for each part, relative to the folder."""
        parts = range(self.parts(protocol))
        return [pattern.format(protocol=protocol, part=part, **keys) for part in parts]

    def _runs(self, model: str) -> list[dict[str, Any]]:
        return [
            {"feature_set": feature_set, "seed": seed, "protocol": protocol, "model": model}
            for feature_set in self.feature_sets
            for protocol in self.protocols_of(model)
            for seed in self.seeds
        ]

    def each_part(self, pattern: str, model: str = "") -> list[str]:
        """With a model, only under the protocols that it runs under."""
        return [
            self.path(file) for run in self._runs(model) for file in self._files(pattern, **run)
        ]

    def each_model(self, pattern: str, tuned_only: bool = False) -> list[str]:
        models = [
            model for model in self.config["models"] if self.is_tuned(model) or not tuned_only
        ]
        return [path for model in models for path in self.each_part(pattern, model)]

    def fits_to_save(self) -> list[str]:
        """Each model's of the first seed under `random`, which has one fold."""
        return [
            self.path(layout.FITTED.format(part=0, **run))
            for model in self.config["models"]
            for run in self._runs(model)
            if (run["protocol"], run["seed"]) == ("random", self.seeds[0])
        ]

    @property
    def streamed_models(self) -> list[str]:
        return [name for name in self.config["models"] if name in _STREAMED]

    def streamed(self) -> list[str]:
        """The online case's file, if the run has both its sides."""
        if not ("lightgbm" in self.streamed_models and self.streamed_models[1:]):
            return []
        return [self.path(layout.STREAMED.format(part=0, **self._runs("lightgbm")[0]))]

    def protocols_of(self, model: str = "") -> list[str]:
        """With the learning curve's points. A model that takes whole coupons needs two."""
        rowwise = model not in self.by_coupon
        own = [
            name
            for name in self.effort["protocols"]
            if rowwise or PROTOCOLS[name].holds_out_coupons
        ]
        return own + [name for name, size in self.curve.items() if rowwise or size > 1]

    def as_released(self, run: Mapping[str, str]) -> dict[str, str]:
        """Version 0.1.0 kept a ready table's journals with those of the paper's set."""
        return dict(run) | ({"feature_set": "paper"} if self.source.kind == "table" else {})

    def is_tuned(self, model: str) -> bool:
        return model in self.effort["search"]

    def recorded_config(self) -> dict[str, Any]:
        """What bears on the results: not where they go, nor a server's address and password."""
        config, data = self.config, Path(self.config["data"])
        return {key: value for key, value in config.items() if key != "out"} | {
            "data": str(Path(*data.parts[-2:])) if data.is_absolute() else config["data"],
            "feature_sets": self.feature_sets,
            "plugins": {name: portable(own) for name, own in config["plugins"].items()},
            "reference": self.reference,
            "tracking": {"trial_runs": config["tracking"]["trial_runs"]},
            "nasa": config["nasa"] | {"url": without_logins(config["nasa"]["url"])},
            "efforts": {config["effort"]: self.effort},
        }

    def script_config(self) -> dict[str, Any]:
        """Paths reach scripts this way, not as parameters, so a moved folder reruns nothing."""
        tracking = self.config["tracking"]
        shown = tracking | {"uri": tracking["uri"] and without_logins(tracking["uri"])}
        return self.config | {"out": str(self.folder), "tracking": shown}

    def note_start(self, wanted: Iterable[str], to_make: Iterable[str]) -> None:
        """Say which fits the run will have, so that `lambent ui` can show those that are done."""
        known, stale = set(map(Path, wanted)), set(map(Path, to_make))
        runs = [
            files
            for model in self.config["models"]
            for run in self._runs(model)
            if run["protocol"] not in self.curve
            and self.folder / (files := self._files(layout.FITTED, **run))[0] in known
        ]
        pending = [file for files in runs for file in files if self.folder / file in stale]
        record = {"name": self.name, "commit": commit(), "config": self.recorded_config()}
        write_progress(self.folder, Progress(record, runs, pending))
