"""The command line's four steps as functions. Each raises `InputError` for a bad file or setting.

`data` is a manifest, a folder or archive in NASA's layout, or a ready feature table. `config` is
a YAML file that overrides keys of the default config.
"""

# Each step imports what it needs when it is called, so that `predict` starts quickly.
# ruff: noqa: PLC0415

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from lambent.config import load_config, read_yaml
from lambent.errors import InputError, refusal
from lambent.features.extract import opened
from lambent.files import write_text
from lambent.frames import write_csv
from lambent.recordings.source import Source

if TYPE_CHECKING:
    import pandas as pd

    from lambent.monitor.assessing import Assessment
    from lambent.monitor.checking import Check
    from lambent.monitor.updating import Update

PathLike = str | Path


def keep_inputs(source: Source, outputs: list[PathLike | None], *others: PathLike | None) -> None:
    """Refuse, before any work, an output that would replace an input or another output."""
    files = [path for coupon in source.coupons.values() for entry in coupon for path in entry.paths]
    taken = {Path(path).resolve() for path in [source.path, *files, *others] if path}
    for output in filter(None, outputs):
        if (path := Path(output).resolve()) in taken or path.is_dir():
            raise refusal(output, "is a folder, an input or another output; choose another name")
        taken.add(path)


def check(data: PathLike, target: str | None = None, config: PathLike | None = None) -> "Check":
    """Say what the data holds and what is wrong with it, by file."""
    from lambent.monitor.checking import check_data

    return check_data(data, target, load_config(config))


def fit(
    data: PathLike,
    out: PathLike,
    target: str = "D",
    features: str = "refined",
    config: PathLike | None = None,
    held_out: PathLike | None = None,
) -> "Assessment":
    """Learn a model, save it to `out`, and return its errors on held-out coupons.

    `held_out` names a CSV file for the estimates behind those errors.
    """
    from lambent.monitor.fitting import fit_model
    from lambent.monitor.model import save_model

    if features not in ("refined", "paper"):
        raise InputError(f"features is {features!r}, not refined or paper")
    settings = load_config(config)
    with opened(data, target, settings) as source:
        keep_inputs(source, [out, held_out], config)
        fitted = fit_model(source, target, features, settings)
    save_model(Path(out), fitted.model)
    if held_out:
        rows = fitted.held_out.drop(columns="mean")
        write_csv(held_out, rows.assign(data="simulated") if fitted.assessment.simulated else rows)
    return fitted.assessment


def predict(
    model: PathLike,
    data: PathLike,
    out: PathLike | None = None,
    report: PathLike | None = None,
    config: PathLike | None = None,
) -> "pd.DataFrame":
    """Estimate each recording of new coupons, which need their baselines but no labels.

    The table's `attrs` hold the target, the coverage, the index's name and any warnings.
    """
    from lambent.monitor.model import load_model
    from lambent.monitor.predicting import estimate

    saved, settings = load_model(Path(model)), load_config(config)
    stated = read_yaml(Path(config)) if config else {}
    given = {key: settings[key] for key in ("geometry", "coverage") if key in stated}
    if given:
        saved = replace(saved, facts=replace(saved.facts, settings=saved.facts.settings | given))
    with opened(data, None, settings) as source:
        keep_inputs(source, [out, report], model, config)
        estimates = estimate(saved, source, settings)
        if report:
            from lambent.monitor.page import coupon_pages

            write_text(
                report, coupon_pages(saved, estimates, source, saved.facts.settings["geometry"])
            )
    if out:
        write_csv(out, estimates.table)
    return estimates.table


def update(model: PathLike, data: PathLike, config: PathLike | None = None) -> "Update":
    """Add newly labelled recordings and corrected labels to a saved model, and learn it again."""
    from lambent.monitor.model import load_model, require_model, save_model
    from lambent.monitor.updating import updated

    require_model(Path(model))
    path, settings = Path(model).resolve(), load_config(config)
    # Without the lock, two updates at once would each miss the other's recordings.
    with FileLock(path.with_name(f".{path.name}.lock")):
        saved = load_model(Path(model))
        with opened(data, saved.facts.target, settings) as source:
            grown, outcome = updated(saved, source, settings)
        if outcome.assessment:
            save_model(path, grown)
    return outcome
