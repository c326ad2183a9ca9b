"""The plan of a run: its folder, its jobs, and what each depends on. The Snakefile reads this."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lambent.config import checked, merged, read_yaml, with_paths_found, workflow_root
from lambent.data.named import source_of
from lambent.driver import settings
from lambent.driver.code import Code
from lambent.driver.digests import figure_names
from lambent.errors import InputError
from lambent.evaluation.protocols import (
    PROTOCOLS,
    Settings,
    protocol_named,
    require_coupons_for_curve,
)
from lambent.runs import layout
from lambent.runs.dataset import has_plain_rows, rows_files
from lambent.schema import FEATURE_SETS
from lambent.storage.fingerprints import Fingerprints

Wildcards = Mapping[str, Any]
FIGURE_GROUPS = ("results", "training", "data", "online", "toy")
_MODEL_RULES = ("search", "fit", "coupon_search", "coupon_fit")
_PART = ("feature_set", "protocol", "seed", "part")
# The wildcards of the rules that have several jobs, unless a job joins some.
_WILDCARDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["extract_paper", "extract_features"], ("shard",)),
    "extract_plugin": ("feature_set", "shard"),
    "assemble_plugin": ("feature_set",),
    "split": ("protocol", "seed"),
    **dict.fromkeys(["scalers", "online"], _PART),
    **dict.fromkeys(_MODEL_RULES, ("model", *_PART)),
    "score_model": ("model",),
}
_MOST_SHARDS = 24
_NASA_COUPONS = 12
_ONLINE = ("lightgbm", "maxent", "maxent_adaptive")


def run_name(data: str) -> str:
    """Return the run's name: the data's, the file's name, or for a "manifest" its folder's."""
    path = Path(data).absolute()
    name = path.name if path.is_dir() else path.stem
    if path.stem.casefold() == "manifest":
        name = path.parent.name
    return re.sub(r"[^\w.-]+", "_", name).strip("._") or "data"


class Plan:
    """The jobs that a config asks for, on the data that it names.

    `jobs` has the wildcards of each rule's jobs, or of their parts. `curve` gives the number of
    training coupons of each point of the learning curve, by the name under which that point goes
    through the rules as if it were a protocol.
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
        self.source = source_of(config["data"], config["target"], config)
        self.seeds = list(range(config["seed"], config["seed"] + self.effort["seeds"]))
        self.demo = config["demo"] | self.effort["demo"]
        self.curve = {f"curve{size}": size for size in sorted(config["learning_curve"])}
        self.downloads = self.source.public.files(config) if self.source.public else None
        self.fingerprints = Fingerprints.read(self.folder / layout.DIGESTS)
        settings.check_plugin_data(config, self.folder)
        self.plugin_data = self.plugin_data_digests()
        self.code = Code(config["plugins"], self.plugin_data)
        settings.check_target(config["target"], self.source.kind)
        settings.check_names(config)
        settings.check_scalers(config)
        self.effort["protocols"] = settings.protocols(config, self.source)
        self.feature_sets = settings.feature_sets(config, self.source, self.name)
        self.by_coupon = {
            model for model in config["models"] if settings.takes_coupons(model, config)
        }
        settings.check_figures(config, self.feature_sets)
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
        source, single = self.source, list[Wildcards]([{}])
        shards: list[Wildcards] = [{"shard": shard} for shard in range(self.shards)]
        fits = self.fits(*self.config["models"])
        tuned = self.tuned_fits
        has_online = "lightgbm" in self.online_models and len(self.online_models) > 1
        return {
            "simulate": single if source.kind == "demo" else [],
            "download": single if source.public else [],
            "unpack": single if source.kind == "archive" else [],
            "read_table": single if source.kind == "table" else [],
            **dict.fromkeys(["extract_paper", "extract_features"], shards),
            **dict.fromkeys(["assemble_paper", "assemble_features"], single if shards else []),
            "extract_plugin": [
                {"feature_set": name, **shard} for name in self.plugin_sets for shard in shards
            ],
            "assemble_plugin": [{"feature_set": name} for name in self.plugin_sets],
            "check_data": single,
            "split": self.splits,
            "scalers": self.fits(""),
            "search": [part for part in tuned if part["model"] not in self.by_coupon],
            "coupon_search": [part for part in tuned if part["model"] in self.by_coupon],
            "fit": [part for part in fits if part["model"] not in self.by_coupon],
            "coupon_fit": [part for part in fits if part["model"] in self.by_coupon],
            "online": self.fits("lightgbm")[:1] if has_online else [],
            "log_trials": single if tuned and self.config["tracking"]["trial_runs"] else [],
            **{f"plot_{group}": single for group in FIGURE_GROUPS},
            **dict.fromkeys(["save_models", "score", "typeset", "provenance"], single),
            **dict.fromkeys(["write_report", "log_runs"], single),
            "publish_runs": single if self.config["tracking"]["uri"] else [],
        }

    @property
    def splits(self) -> list[Wildcards]:
        """The wildcards of each protocol's split, for each seed."""
        return [
            {"protocol": protocol, "seed": seed}
            for protocol in self.protocols_of()
            for seed in self.seeds
        ]

    @property
    def joins_parts(self) -> bool:
        """Whether one job takes all protocols, which spares starting a process for each."""
        return bool(self.effort["jobs"] == 1)

    def _joins_sets(self, rule: str) -> bool:
        """Return whether a job takes all feature sets too.

        It does not beside a plugin's set, whose edits would then rerun the others.
        """
        return self.joins_parts and rule in _MODEL_RULES and not self.plugin_sets

    def _joined(self, rule: str) -> list[dict[str, Any]]:
        """Return the wildcards that each of a rule's jobs goes through itself."""
        if not self.joins_parts:
            return [{}]
        model = min(self.by_coupon, default="") if rule.startswith("coupon_") else ""
        sets = [{"feature_set": name} for name in self.feature_sets]
        return [
            feature_set | {"protocol": protocol, "part": 0}
            for feature_set in (sets if self._joins_sets(rule) else [{}])
            for protocol in self.protocols_of(model)
        ]

    def each_part(self, pattern: str, rule: str) -> list[str]:
        """Return a file's pattern for each part that one of this rule's jobs takes."""
        return [self.path(layout.filled(pattern, part)) for part in self._joined(rule)]

    def parts_of(self, rule: str, wildcards: Wildcards) -> list[dict[str, Any]]:
        """Return the wildcards of each of a job's parts, and its protocol's number of `parts`."""
        parts = [dict(wildcards.items()) | part for part in self._joined(rule)]
        return [
            part | {"part": int(part["part"]), "parts": self.parts(part["protocol"])}
            for part in parts
        ]

    def settings_of_splits(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        """Return the settings of each protocol that a job splits by."""
        names = self.protocols_of() if self.joins_parts else [wildcards["protocol"]]
        return {name: self.split_settings(name) for name in names}

    def message(self, rule: str, opening: str) -> str:
        """Return a job's message, with what tells it from the rule's other jobs."""
        if self._joins_sets(rule):
            return opening
        protocol = "" if self.joins_parts else "{wildcards.protocol} protocol, "
        return f"{opening}: {protocol}{{wildcards.feature_set}} features"

    def _job_name(self, rule: str) -> str:
        """Return the pattern after which a job's log and its benchmark are named."""
        if rule not in _WILDCARDS:
            return rule
        joined = self._joined(rule)[:1] if rule in (*_MODEL_RULES, "split", "scalers") else []
        names = [name for name in _WILDCARDS[rule] if not any(name in part for part in joined)]
        return f"{rule}/" + "-".join(f"{{{name}}}" for name in names)

    def _memory(self, rule: str) -> str:
        return f"{layout.BENCHMARKS}/{self._job_name(rule)}.mb"

    def _benchmark(self, rule: str) -> str:
        return f"{layout.BENCHMARKS}/{self._job_name(rule)}.tsv"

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
    def tuned_fits(self) -> list[Wildcards]:
        return self.fits(*(name for name in self.config["models"] if name in self.effort["search"]))

    @property
    def saved_fits(self) -> list[Wildcards]:
        """Each model's first fit under `random`, or for a user's coupon model under `coupon`."""
        users = [job for job in self.jobs["coupon_fit"] if job["model"] in self.config["plugins"]]
        return [
            job
            for protocol, jobs in (("random", self.jobs["fit"]), ("coupon", users))
            for job in jobs
            if (job["protocol"], job["seed"], job["part"]) == (protocol, self.seeds[0], 0)
        ]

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
        return [
            self.path(f"{layout.LOGS}/{self._job_name(rule)}.log"),
            self.path(self._memory(rule)),
        ]

    def benchmark(self, rule: str) -> str:
        return self.path(self._benchmark(rule))

    def benchmarks(self) -> dict[str, list[str]]:
        """Return each rule's benchmark files, followed by the files that note its memory."""
        return {
            rule: self.files(self._benchmark(rule), jobs) + self.files(self._memory(rule), jobs)
            for rule, jobs in self.jobs.items()
            if jobs
        }

    @property
    def made_recordings(self) -> list[str]:
        """The folder that a rule must first simulate, load or unpack the data into, if any."""
        return [self.path(layout.RECORDINGS)] if self.source.must_be_made else []

    @property
    def built_in_sets(self) -> list[str]:
        """The sets that Lambent itself writes, whether or not the models run on them."""
        return self.feature_sets if self.source.kind == "table" else list(FEATURE_SETS)

    @property
    def plugin_sets(self) -> list[str]:
        """The feature sets that plugins compute."""
        return [name for name in self.feature_sets if name not in self.built_in_sets]

    def set_files(self, *feature_sets: str) -> list[str]:
        """Return the files that hold these sets' features."""
        files = []
        for name in feature_sets:
            table = layout.MAIN_FEATURES if name == self.built_in_sets[0] else layout.FEATURES
            files += [pattern.format(feature_set=name) for pattern in (table, layout.COLUMNS)]
        return list(map(self.path, files))

    def feature_files(self, *feature_sets: str, plain: bool = False) -> list[str]:
        """Return the files that hold the rows, or the plain rows, and these sets' features."""
        return [*map(self.path, rows_files(plain)), *self.set_files(*feature_sets)]

    def learned_files(self, wildcards: Wildcards) -> list[str]:
        """Return the files of a job's feature set, and of the rows that go with it."""
        name = wildcards["feature_set"]
        return self.feature_files(name, plain=has_plain_rows(name))

    def figure_files(self, group: str) -> list[str]:
        """Return the files of every figure in a group."""
        return [
            self.path(layout.FIGURE.format(name=name, kind=kind))
            for name in figure_names(group)
            for kind in layout.FIGURE_KINDS
        ]

    @property
    def data_path(self) -> str:
        """The path at which the jobs find the data."""
        if self.source.must_be_made:
            return str(self.source.made_in(self.folder / layout.RECORDINGS))
        return str(self.config["data"])

    @property
    def credits(self) -> list[list[str]]:
        """The data's credits, as a rule's parameter."""
        return list(map(list, self.source.credits))

    def plugin_data_digests(self) -> dict[str, str]:
        """Return a digest of each plugin's data, by the files' names and their content."""
        return {
            name: self.fingerprints.with_names(settings.files_in(paths))
            for name, paths in self.config["plugin_data"].items()
        }

    @property
    def loader(self) -> tuple[str, str]:
        """The module and the name of the function that loads the public set."""
        assert self.source.public
        return self.source.public.load.__module__, self.source.public.load.__name__

    def digests(self) -> dict[str, str]:
        """Return a digest of each file of code that bears on this run's scores."""
        return self.code.by_file([*self.config["models"], *self.plugin_sets])

    def settings(self, *keys: str) -> dict[str, Any]:
        """Return these keys of the config, with their values."""
        return {key: self.config[key] for key in keys}

    def _coupons(self) -> int:
        """Return the number of coupons, or 0 until the data is made or a table is read."""
        return self.demo["coupons"] if self.source.kind == "demo" else len(self.source.coupons)

    @property
    def shards(self) -> int:
        """The number of jobs that extract features: one for each coupon, up to a limit."""
        if self.source.kind == "table":
            return 0
        return min(self._coupons() or _NASA_COUPONS, 2 * int(self.effort["jobs"]), _MOST_SHARDS)

    def shard_fingerprint(self, shard: int) -> str:
        """Return a digest of what a manifest or a folder lists for one job, and of those files."""
        coupons = list(self.source.coupons.values())[shard :: self.shards]
        entries = [entry for coupon_entries in coupons for entry in coupon_entries]
        return self.fingerprints.of_entries(entries, self.source.path)

    def data_fingerprint(self) -> str:
        """Return a digest of a user's archives or table.

        Recordings that a manifest or a folder lists are covered by `shard_fingerprint`.
        """
        has_columns = self.source.kind == "manifest" and self.held_out
        if self.source.path is None or (self.source.coupons and not has_columns):
            return ""
        return self.fingerprints.of(
            list(self.source.archives) or [self.source.log or self.source.path]
        )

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
