"""The commands for an engineer's own recordings, and how each prints its result."""

from argparse import Namespace
from dataclasses import asdict

from lambent.cli.printing import print_result, written
from lambent.commands import api
from lambent.frames import write_csv, write_parquet
from lambent.reporting.coupon.fit_sentences import assessment_sentences
from lambent.reporting.coupon.predict_sentences import (
    SIMULATED_NOTICES,
    counted_recordings,
    latest_sentences,
)
from lambent.reporting.formats import counted


def check(arguments: Namespace) -> int:
    """Print what the data holds and its findings. Return 1 if any would stop a run."""
    checked = api.check(
        arguments.data, arguments.target, arguments.config, arguments.report, arguments.manifest
    )
    counts = {
        "coupon": len(checked.coupons),
        "checkpoint": int(checked.coupons["checkpoints"].sum()),
        "channel": checked.channels,
    }
    contents = ", ".join(counted(count, noun) for noun, count in counts.items())
    lines = [
        f"{counted_recordings(checked.recordings, checked.simulated)}: {contents}.",
        "",
        checked.coupons.to_string(index=False),
        "",
    ]
    for file, group in checked.findings.groupby("file", sort=False):
        lines += [
            str(file),
            *("  " + group["kind"] + " (" + group["action"] + "): " + group["detail"]),
        ]
    stops = int(checked.findings["action"].eq("stops").sum())
    lines.append(
        f"\n{counted(len(checked.findings), 'finding')}; {stops or 'none'} would stop a run."
    )
    lines += written(arguments.report, arguments.manifest)
    print_result(arguments, vars(checked) | {"ok": checked.ok}, lines)
    return int(not checked.ok)


def fit(arguments: Namespace) -> int:
    """Fit and save a model, and print its errors on held-out coupons."""
    out, held_out = arguments.out, arguments.held_out
    assessment = api.fit(
        arguments.data, out, arguments.target, arguments.features, arguments.config, held_out
    )
    lines = [*assessment_sentences(vars(assessment)), *written(out, held_out)]
    return print_result(arguments, vars(assessment) | {"model": out}, lines)


def predict(arguments: Namespace) -> int:
    """Write the estimates for new recordings, and print each coupon's latest state."""
    table = api.predict(
        arguments.model,
        arguments.data,
        arguments.out,
        arguments.report,
        arguments.config,
        arguments.limit,
        arguments.stress,
        arguments.within,
    )
    lines = [SIMULATED_NOTICES[table["data"].iloc[0]]] if "data" in table else []
    for coupon, rows in table.groupby("coupon", sort=False):
        lines.append(f"{coupon or 'Last row'}: {' '.join(latest_sentences(rows, table.attrs))}")
    lines += written(arguments.out, arguments.report)
    return print_result(arguments, {**table.attrs, "predictions": table}, lines)


def update(arguments: Namespace) -> int:
    """Add labelled recordings to a saved model, and print what changed."""
    outcome = api.update(arguments.model, arguments.data, arguments.config)
    lines = [
        f"Added {outcome.added} recordings; {outcome.known} were known and "
        f"{outcome.unlabelled} had no label. The model holds {outcome.recordings}."
    ]
    if outcome.relabelled:
        lines.append(f"{outcome.relabelled} stored recordings were relabelled.")
    if outcome.assessment:
        lines += assessment_sentences(vars(outcome.assessment))
    return print_result(arguments, asdict(outcome), lines)


def pod(arguments: Namespace) -> int:
    """Estimate the probability of detection, and print the sizes a50, a90 and a90/95."""
    # Imported here, so that the other commands do not pay for their libraries.
    from lambent.commands import detecting  # noqa: PLC0415
    from lambent.reporting.coupon.pod_plot import detection_sentences  # noqa: PLC0415

    names = (
        "size",
        "response",
        "threshold",
        "log_size",
        "log_response",
        "censored",
        "hit",
        "out",
        "figure",
    )
    detection = detecting.pod(arguments.table, **{name: getattr(arguments, name) for name in names})
    lines = [*detection_sentences(detection), *written(arguments.out, arguments.figure)]
    return print_result(arguments, vars(detection) | {"flaws": len(detection.flaws)}, lines)


def plan(arguments: Namespace) -> int:
    """Write the plan of a test, and print the frequency that it advises for each layup."""
    from lambent.commands.planning import plan  # noqa: PLC0415

    outputs = arguments.out, arguments.report
    out, report = outputs if any(outputs) else ("plan.csv", "plan.html")
    table = plan(
        arguments.config, out, report, arguments.layup, arguments.frequency_khz, arguments.periods
    )
    lines = [f"Layup {name}: {reason}" for name, reason in table.attrs["reasons"].items()]
    return print_result(
        arguments, table.attrs | {"arrivals": table}, [*lines, *written(out, report)]
    )


def sn(arguments: Namespace) -> int:
    """Fit an S–N curve, and print it with some lives."""
    from lambent.commands.lives import sn_curve  # noqa: PLC0415
    from lambent.reporting.coupon.sn_sentences import lives_table, sn_sentences  # noqa: PLC0415

    curve = sn_curve(arguments.table, arguments.figure)
    facts = {
        name: value
        for name, value in vars(curve).items()
        if name not in ("parameters", "covariance")
    }
    lines = [*sn_sentences(curve), *written(arguments.figure)]
    return print_result(arguments, facts | {"lives": lives_table(curve)}, lines)


def features(arguments: Namespace) -> int:
    """Write the feature table as Parquet or CSV, and print its size."""
    dataset = api.measure(
        arguments.data, arguments.features, arguments.target, arguments.config, arguments.out
    )
    name = dataset.feature_set(arguments.features)
    table = dataset.table(name, arguments.target)
    simulated = table.attrs["simulated"]
    if arguments.out.lower().endswith(".csv"):
        write_csv(arguments.out, table.assign(data="simulated") if simulated else table)
    else:
        write_parquet(arguments.out, table)
    rows, columns = dataset.features[name].shape
    warnings = list(dataset.findings["file"] + ": " + dataset.findings["detail"])
    result = {"recordings": rows, "features": columns, "simulated": simulated, "warnings": warnings}
    line = f"Wrote {arguments.out}: {counted_recordings(rows, simulated)}, {columns} features."
    return print_result(arguments, result, [line])
