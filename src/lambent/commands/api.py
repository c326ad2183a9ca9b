"""The command line's steps as functions. Each raises `InputError` for a bad file or setting.

`data` is a public set's name, a manifest, a folder or archive in NASA's layout, or a ready feature
table. A manifest or a table may be a data frame. `config` is a YAML file or a dict that overrides
keys of the default config.
"""

# Each step imports what it needs when it is called, so that `predict` starts quickly.
# ruff: noqa: PLC0415

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from lambent.config import Config, ConfigLike, config_file, load_config, stated_in
from lambent.credit import credits_of
from lambent.data.named import opened
from lambent.data.source import Data, Source
from lambent.errors import InputError, refusal
from lambent.files import is_stream, require_writable, write_text
from lambent.frames import write_csv
from lambent.plugins import feature_function
from lambent.schema import FEATURE_SETS, Dataset, Recording
from lambent.storage.fingerprints import state_of

if TYPE_CHECKING:
    import pandas as pd

    from lambent.commands.assessing import Assessment
    from lambent.commands.checking import Check
    from lambent.commands.updating import Update
    from lambent.commands.watching import Watched
    from lambent.commands.watching_table import WatchedTable

PathLike = str | Path


def require_distinct(
    source: Source, outputs: list[PathLike | None], *others: PathLike | None
) -> None:
    """Refuse an output that is a folder, an input or another output."""
    named = [Path(output) for output in outputs if output]
    inputs = [*(Path(path) for path in [source.path, *others] if path), *source.files]
    # Only a file that exists can be overwritten, and its inode finds it under any name.
    inodes = {state.st_ino for output in named if (state := state_of(output))}
    alike = (
        path for path in inputs if inodes and (state := state_of(path)) and state.st_ino in inodes
    )
    taken = {path.resolve() for path in alike}
    for output in named:
        if (path := output.resolve()) in taken or path.is_dir():
            raise refusal(output, "is a folder, an input or another output; choose another name")
        taken.add(path)


def require_safe_outputs(
    source: Source, outputs: list[PathLike | None], *others: PathLike | None
) -> None:
    """Refuse, before any work, an output that is read-only, an input or another output."""
    require_distinct(source, outputs, *others)
    for output in filter(None, outputs):
        require_writable(output)


def _config_without_select(config: ConfigLike) -> Config:
    """Load the config, and refuse it if it sets `select`."""
    settings = load_config(config)
    if settings["select"]:
        cause = (
            "select applies to lambent run, features, check and watch; this command reads all of"
        )
        raise refusal(
            config_file(config) or "config", f"{cause} the recordings' channels and conditions"
        )
    return settings


def read_recordings(data: Data, config: ConfigLike = None) -> Iterator[Recording]:
    """Yield each recording as its files have it, coupon by coupon and then in the listed order."""
    from lambent.data.reading import Reading

    settings = load_config(config)
    with opened(data, None, settings) as source:
        if source.kind == "table":
            raise refusal(source.name, "is a feature table, which holds no recordings")
        for entries in source.coupons.values():
            read = map(Reading.of(settings).read, entries)
            yield from (recording for recording in read if isinstance(recording, Recording))


def measure(
    data: Data, features: str, target: str, config: ConfigLike, out: PathLike | None = None
) -> Dataset:
    """Return the data set with one feature set computed.

    `out` is a file that the caller means to write. It is checked before any work.
    """
    from lambent.commands.measuring import with_one_set, with_unread_checkpoints

    settings = load_config(config)
    function = None if features in FEATURE_SETS else feature_function(features, settings["plugins"])
    with opened(data, target, settings) as source:
        require_safe_outputs(source, [out], config_file(config))
        dataset = with_one_set(source, features, function, target, settings)
        return with_unread_checkpoints(dataset, source)


def feature_table(
    data: Data, features: str = "paper", target: str = "D", config: ConfigLike = None
) -> "pd.DataFrame":
    """Return the table that `lambent features` writes.

    Its columns are coupon, cycles, file, the features and the target. `features` is paper, refined,
    or one of the config's plugins.
    """
    dataset = measure(data, features, target, config)
    return dataset.table(dataset.feature_set(features), target)


def check(
    data: Data,
    target: str | None = None,
    config: ConfigLike = None,
    report: PathLike | None = None,
    manifest: PathLike | None = None,
) -> "Check":
    """Say what the data holds and what is wrong with it, by file.

    `report` names a page that draws each channel's baseline with its gate and its window.
    `manifest` names a new file for the manifest that the config's `files` makes of a folder.
    """
    from lambent.commands.checking import check_source, write_manifest

    settings = load_config(config)
    with opened(data, target, settings) as source:
        require_safe_outputs(source, [report, manifest], config_file(config))
        if manifest:
            write_manifest(source, Path(manifest))
        return check_source(source, target, settings, report)


def watch(
    data: Data,
    out: PathLike | None = None,
    report: PathLike | None = None,
    config: ConfigLike = None,
    column: str | None = None,
) -> "pd.DataFrame":
    """Give each recording a verdict, from its coupon's own undamaged recordings.

    What was measured is kept beside `out`, so that a later call measures only the new files. The
    table's `attrs` hold the false-alarm rate, the floor, each coupon's verdict and any warnings.

    With `column`, the trend is that column's, and `data` may be any table with cycles.
    """
    watched = judge(data, out, report, config, column)
    watched.write()
    return watched.table


def judge(
    data: Data,
    out: PathLike | None,
    report: PathLike | None,
    config: ConfigLike,
    column: str | None = None,
) -> "Watched | WatchedTable":
    """Do all of `watch` but the writing, so that a full disk cannot withhold a verdict."""
    return _judge(data, out, report, config, load_config(config), column)()


def follow(
    data: PathLike,
    out: PathLike | None,
    report: PathLike | None,
    config: ConfigLike,
    column: str | None,
) -> "Iterator[Watched | WatchedTable | InputError]":
    """Yield what `judge` returns, now and whenever the data changes. It never ends by itself.

    No bad file stops it. While a manifest or a log cannot be read, it yields the error.
    """
    from lambent.commands.following import following
    from lambent.storage.cache import cache_beside

    settings: Config = {**load_config(config), "unreadable": "skip"}
    if not Path(data).exists():
        raise refusal(data, "does not exist, and --follow needs the file or the folder that grows")
    places = [Path(data), *([Path(data, log)] if (log := settings["files"].get("log")) else [])]

    def inputs(last: "Watched | WatchedTable | None") -> list[Path]:
        if not last or (Path(data) == last.source.path and Path(data).is_dir()):
            return places
        return [*places, *last.source.files]

    outputs = [Path(path) for path in (out, report, out and cache_beside(out)) if path]
    return following(_judge(Path(data), out, report, config, settings, column), inputs, outputs)


def _judge(
    data: Data,
    out: PathLike | None,
    report: PathLike | None,
    config: ConfigLike,
    settings: Config,
    column: str | None,
) -> "Callable[[], Watched | WatchedTable]":
    """Return a function that judges the data as it then stands, and remembers what it measured."""
    from lambent.commands.watching import watch_source
    from lambent.storage.cache import Cache, cache_beside

    kept = cache_beside(out) if out and not is_stream(out) else None
    cache = Cache(kept, settings)

    def judged() -> "Watched | WatchedTable":
        with opened(data, None, settings) as source:
            outputs = [out, report, None if not kept or kept.is_dir() else kept]
            require_distinct(source, outputs, config_file(config))
            if source.kind != "table":
                return watch_source(source, settings, out, report, cache, column)
            if not column:
                cause = (
                    "is a feature table, and watch needs the recordings, or a --column to follow"
                )
                raise refusal(source.name, cause)
            from lambent.commands.watching_table import watch_table

            return watch_table(source, column, settings, out, report)

    return judged


def fit(
    data: Data,
    out: PathLike,
    target: str = "D",
    features: str = "refined",
    config: ConfigLike = None,
    held_out: PathLike | None = None,
) -> "Assessment":
    """Learn a model, save it to `out`, and return its errors on held-out coupons.

    `held_out` names a CSV file for the estimates behind those errors.
    """
    from lambent.commands.fitting import fit_model
    from lambent.storage.model_file import write_model

    if features not in FEATURE_SETS:
        raise InputError(f"features is {features!r}, not refined or paper")
    settings = _config_without_select(config)
    with opened(data, target, settings) as source:
        require_safe_outputs(source, [out, held_out], config_file(config))
        fitted = fit_model(source, target, features, settings)
    write_model(Path(out), fitted.model)
    if held_out:
        rows = fitted.held_out.drop(columns="mean")
        write_csv(held_out, rows.assign(data="simulated") if fitted.assessment.simulated else rows)
    return fitted.assessment


def predict(
    model: PathLike,
    data: Data,
    out: PathLike | None = None,
    report: PathLike | None = None,
    config: ConfigLike = None,
    limit: float | None = None,
    stress: float | None = None,
    within: float | None = None,
) -> "pd.DataFrame":
    """Estimate each recording of new coupons, which need their baselines but no labels.

    With `limit`, the remaining cycles are those until the target reaches it. `stress` is the
    amplitude of the cycles to come, and by default that of the last ones. `within` adds the
    `failure_probability`, which is the chance that no more than this many cycles remain.

    The table's `attrs` hold the target, the coverage, the index's name and any warnings.
    """
    from lambent.commands.predicting import estimate
    from lambent.prognosis.outlook import Outlook
    from lambent.storage.model_file import read_model

    saved, settings = read_model(Path(model)), _config_without_select(config)
    stated = stated_in(config)
    given = {key: settings[key] for key in ("geometry", "coverage") if key in stated}
    if given:
        saved = replace(saved, facts=replace(saved.facts, settings=saved.facts.settings | given))
    outlook = Outlook.of(saved, limit, stress, within)
    with opened(data, None, settings) as source:
        require_safe_outputs(source, [out, report], model, config_file(config))
        estimates = estimate(outlook, source, settings, views=bool(report))
        if report:
            from lambent.commands.inputs import shown_traces
            from lambent.reporting.coupon.predict_page import coupon_pages

            traces = partial(shown_traces, source, channel=saved.facts.shown_channel)
            # The page also shows the recordings that the model learned from.
            credits = credits_of(source.credits, saved.facts.credits)
            shown = traces if source.coupons else None
            write_text(report, coupon_pages(outlook, estimates, shown, credits))
    if out:
        write_csv(out, estimates.table)
    return estimates.table


def update(model: PathLike, data: Data, config: ConfigLike = None) -> "Update":
    """Add newly labelled recordings and corrected labels to a saved model, and learn it again."""
    from lambent.commands.updating import updated
    from lambent.storage.model_file import read_model, require_model, write_model

    require_model(Path(model))
    require_writable(model)
    path, settings = Path(model).resolve(), _config_without_select(config)
    # Without the lock, two updates at once would each miss the other's recordings.
    with FileLock(path.with_name(f".{path.name}.lock")):
        saved = read_model(Path(model))
        with opened(data, saved.facts.target, settings) as source:
            grown, outcome = updated(saved, source, settings)
        if outcome.assessment:
            write_model(path, grown)
    return outcome
