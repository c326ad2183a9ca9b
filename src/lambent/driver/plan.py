"""The plan of a run: its folder, its jobs, and what each depends on. The Snakefile reads this."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lambent.config import checked, merged, read_yaml, with_paths_found, workflow_root
from lambent.data.source import resolve
from lambent.driver import settings
from lambent.driver.code import Code
from lambent.driver.digests import fingerprint
from lambent.errors import InputError
from lambent.evaluation.protocols import (
    PROTOCOLS,
    Settings,
    protocol_named,
    require_coupons_for_curve,
)
from lambent.runs import layout
from lambent.schema import FEATURE_SETS

Wildcards = Mapping[str, Any]
FIGURE_GROUPS = ("results", "training", "data", "online", "toy")
_PART = "{feature_set}-{protocol}-{seed}-{part}"
# What a job's log and its benchmark are called, for the rules that have several jobs.
_JOB_NAMES = {
    "extract_features": "{shard}",
    "extract_plugin": "{feature_set}-{shard}",
    "assemble_plugin": "{feature_set}",
    "split": "{protocol}-{seed}",
    "scalers": _PART,
    "online": _PART,
    **dict.fromkeys(["search", "fit", "coupon_fit"], "{model}-" + _PART),
    "plot": "{group}",
}
_MOST_SHARDS = 24
_NASA_COUPONS = 12
_ONLINE = ("lightgbm", "maxent", "maxent_adaptive")


def run_name(data: str) -> str:
    """Return the run's name: demo, nasa, the file's name, or for a "manifest" its folder's."""
    path = Path(data).absolute()
    name = path.name if path.is_dir() else path.stem
    if path.stem.casefold() == "manifest":
        name = path.parent.name
    return re.sub(r"[^\w.-]+", "_", name).strip("._") or "data"


class Plan:
    """The jobs that a config asks for, on the data that it names.

    `jobs` has the wildcards of each rule's jobs. `curve` gives the number of training coupons of
    each point of the learning curve, by the name under which that point goes through the rules as
    if it were a protocol.
    """

    def __init__(
        self, config: Mapping[str, Any], files: Sequence[Path] = (), pairs: Sequence[str] = ()
    ) -> None:
        """Check the config and plan its jobs.

        `config` needs only the keys that differ from the defaults. It came from `files`, and then
        from the command line's `pairs`.
        """
        with_defaults = merged(read_yaml(workflow_root() / "config.yaml"), config)
        self.config = config = with_paths_found(
            checked(with_defaults, "config", files, pairs), files
        )
        self.retuned = settings.retuned(config.pop("retune", None), config)
        self.effort = config["efforts"][config["effort"]]
        self.name = run_name(config["data"])
        self.folder = Path(config["out"] or Path("results", self.name))
        self.source = resolve(config["data"], config["target"], config)
        self.seeds = list(range(config["seed"], config["seed"] + self.effort["seeds"]))
        self.demo = config["demo"] | self.effort["demo"]
        self.curve = {f"curve{size}": size for size in sorted(config["learning_curve"])}
        self.code = Code(config["plugins"])
        settings.check_target(config["target"], self.source.kind)
        settings.check_names(config)
        self.effort["protocols"] = settings.protocols(config, self.source)
        self.feature_sets = settings.feature_sets(config, self.source, self.name)
        self.by_coupon = {
            model for model in config["models"] if settings.takes_coupons(model, config)
        }
        self.reference = settings.reference_model(config, self.by_coupon)
        self.warnings = [*settings.idle_settings(config, self.source), *self._idle_models()]
        if self.curve and (coupons := self._coupons()):
            require_coupons_for_curve(coupons, max(self.curve.values()))
        self.jobs = self._jobs()

    def _idle_models(self) -> list[str]:
        """Return a warning for each model that gets no scores. Refuse a run that needs them."""
        models = self.config["models"]
        idle = [model for model in models if set(self.protocols_of(model)) <= set(self.curve)]
        if idle == models:
            raise InputError(
                f"config: models: {' and '.join(models)} can run only under the "
                "protocols that hold out coupons or a column, such as coupon and layup"
            )
        cause = "gets no scores, since none of the protocols holds out coupons"
        if self.config["reference"] in idle:
            raise InputError(f"config: reference: {self.config['reference']} {cause}")
        return [f"{name} {cause}." for name in idle]

    def _jobs(self) -> dict[str, list[Wildcards]]:
        kind, single = self.source.kind, list[Wildcards]([{}])
        shards: list[Wildcards] = [{"shard": shard} for shard in range(self.shards)]
        fits = self.fits(*self.config["models"])
        has_online = "lightgbm" in self.online_models and len(self.online_models) > 1
        return {
            "simulate": single * (kind == "demo"),
            "download": single * (kind == "nasa"),
            "unpack": single * (kind in ("nasa", "archive")),
            "extract_features": shards,
            "assemble_features": single,
            "extract_plugin": [
                {"feature_set": name, **shard} for name in self.plugin_sets for shard in shards
            ],
            "assemble_plugin": [{"feature_set": name} for name in self.plugin_sets],
            "check_data": single,
            "split": [
                {"protocol": protocol, "seed": seed}
                for protocol in self.protocols_of()
                for seed in self.seeds
            ],
            "scalers": self.fits(""),
            "search": [job for job in fits if job["model"] in self.effort["search"]],
            "fit": [job for job in fits if job["model"] not in self.by_coupon],
            "coupon_fit": [job for job in fits if job["model"] in self.by_coupon],
            "online": self.fits("lightgbm")[:has_online],
            "plot": [{"group": group} for group in FIGURE_GROUPS],
            **dict.fromkeys(["save_models", "score", "typeset", "provenance"], single),
            **dict.fromkeys(["write_report", "log_runs"], single),
            "publish_runs": single * bool(self.config["tracking"]["uri"]),
        }

    def fits(self, *models: str) -> list[Wildcards]:
        """Return the wildcards of these models' jobs, one for each part of each protocol."""
        return [
            {"model": model, "feature_set": name, "protocol": protocol, "seed": seed, "part": part}
            for model in models
            for name in self.feature_sets
            for protocol in self.protocols_of(model)
            for seed in self.seeds
            for part in range(self.parts(protocol))
        ]

    @property
    def saved_fits(self) -> list[Wildcards]:
        """Each model's fit of the first seed under `random`, which has one fold."""
        first = ("random", self.seeds[0])
        return [job for job in self.jobs["fit"] if (job["protocol"], job["seed"]) == first]

    @property
    def online_models(self) -> list[str]:
        """The run's models that take part in the online case."""
        return [name for name in self.config["models"] if name in _ONLINE]

    def path(self, relative: str) -> str:
        """Return the path of a file in the run's folder."""
        return str(self.folder / relative)

    def files(self, pattern: str, jobs: str | Iterable[Wildcards]) -> list[str]:
        """Return the path that `pattern` gives for each of these jobs, or each job of a rule."""
        chosen = self.jobs[jobs] if isinstance(jobs, str) else jobs
        return list(dict.fromkeys(self.path(pattern.format(**job)) for job in chosen))

    def log(self, rule: str) -> list[str]:
        """Return a job's log, and the file in which it notes its memory."""
        return [self.path(f"{layout.LOGS}/{_job_name(rule)}.log"), self.path(_memory(rule))]

    def benchmark(self, rule: str) -> str:
        return self.path(_benchmark(rule))

    def benchmarks(self) -> dict[str, list[str]]:
        """Return each rule's benchmark files, followed by the files that note its memory."""
        return {
            rule: self.files(_benchmark(rule), jobs) + self.files(_memory(rule), jobs)
            for rule, jobs in self.jobs.items()
            if jobs
        }

    @property
    def made_recordings(self) -> list[str]:
        """The folder that a rule must first simulate or unpack the recordings into, if any."""
        return [self.path(layout.RECORDINGS)] if self.source.must_be_made else []

    @property
    def built_in_sets(self) -> list[str]:
        """The sets that `assemble_features` writes, whether or not the models run on them."""
        return self.feature_sets if self.source.kind == "table" else list(FEATURE_SETS)

    @property
    def plugin_sets(self) -> list[str]:
        """The feature sets that plugins compute."""
        return [name for name in self.feature_sets if name not in self.built_in_sets]

    def feature_files(self, *feature_sets: str) -> list[str]:
        """Return the files that hold the rows and these sets' features."""
        files = [layout.ROWS, layout.DATASET]
        for name in feature_sets:
            table = layout.MAIN_FEATURES if name == self.built_in_sets[0] else layout.FEATURES
            files += [pattern.format(feature_set=name) for pattern in (table, layout.COLUMNS)]
        return list(map(self.path, files))

    def digests(self) -> dict[str, str]:
        """Return a digest of each file of code that bears on this run's scores."""
        return self.code.by_file([*self.config["models"], *self.plugin_sets])

    def settings(self, *keys: str) -> dict[str, Any]:
        """Return these keys of the config, with their values."""
        return {key: self.config[key] for key in keys}

    def _coupons(self) -> int:
        """Return the number of coupons, or 0 until an archive is unpacked or a table is read."""
        return self.demo["coupons"] if self.source.kind == "demo" else len(self.source.coupons)

    @property
    def shards(self) -> int:
        """The number of jobs that extract features: one for each coupon, up to a limit."""
        if self.source.kind == "table":
            return 0
        return min(self._coupons() or _NASA_COUPONS, _MOST_SHARDS)

    def shard_fingerprint(self, shard: int) -> str:
        """Return a digest of what a manifest or a folder lists for one job, and of those files."""
        coupons = list(self.source.coupons.values())[shard :: self.shards]
        entries = [entry for coupon_entries in coupons for entry in coupon_entries]
        files = dict.fromkeys(path for entry in entries for path in entry.paths)
        # An entry's repr leaves out its paths, so that a folder can move.
        bursts = [
            trace.excitation for entry in entries for trace in entry.traces if not trace.paths[1:]
        ]
        listing = hashlib.sha256(repr([entries, bursts]).encode()).hexdigest()[:16]
        # Nor does it show a long array whole, so a manifest that holds the samples counts too.
        if self.source.path and any(
            trace.path is None for entry in entries for trace in entry.traces
        ):
            files[self.source.path] = None
        return listing + fingerprint(list(files))

    def data_fingerprint(self) -> str:
        """Return a digest of a user's archives or table.

        Recordings that a manifest or a folder lists are covered by `shard_fingerprint`.
        """
        has_columns = self.source.kind == "manifest" and self.held_out
        if self.source.path is None or (self.source.coupons and not has_columns):
            return ""
        return fingerprint(list(self.source.archives) or [self.source.path])

    @property
    def held_out(self) -> list[str]:
        """The columns that protocols hold out, other than `layup`, which the rows always have."""
        return [name for name in self.effort["protocols"] if name not in (*PROTOCOLS, "layup")]

    def protocols_of(self, model: str = "") -> list[str]:
        """Return the protocols and the learning curve's points under which a model can run."""
        rowwise = model not in self.by_coupon
        protocols = [
            name
            for name in self.effort["protocols"]
            if rowwise or protocol_named(name).holds_out_coupons
        ]
        return protocols + [name for name, size in self.curve.items() if rowwise or size > 1]

    def folds(self, protocol: str) -> int:
        """Return the number of folds that a protocol is expected to have."""
        definition = protocol_named("coupon" if protocol in self.curve else protocol)
        return definition.expected_folds(Settings(**self.split_settings(protocol)))

    def parts(self, protocol: str) -> int:
        """Return the number of jobs among which a protocol's folds are shared."""
        return min(self.folds(protocol), int(self.effort["jobs"]))

    def split_settings(self, protocol: str) -> dict[str, Any]:
        """Return the settings with which a protocol, or a point of the learning curve, splits."""
        if protocol in self.curve:
            sizes = {"curve_size": self.curve[protocol], "curve_end": max(self.curve.values())}
            return self.split_settings("coupon") | sizes
        from_effort = {key: self.effort[key] for key in protocol_named(protocol).effort_keys}
        return dict(self.config["split"]) | from_effort


def _job_name(rule: str) -> str:
    return f"{rule}/{_JOB_NAMES[rule]}" if rule in _JOB_NAMES else rule


def _memory(rule: str) -> str:
    return f"{layout.BENCHMARKS}/{_job_name(rule)}.mb"


def _benchmark(rule: str) -> str:
    return f"{layout.BENCHMARKS}/{_job_name(rule)}.tsv"
