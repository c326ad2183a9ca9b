"""Error against total time for each model, table and split. Finished rows are kept on a rerun."""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
from nearness import heaviest_rank
from rivals import CLASSIFIERS, REGRESSORS, Fit
from tables import BUNDLED, DEMO, UCI, Split, splits_of
from threadpoolctl import threadpool_limits


def measure(fit: Fit, split: Split, classes: bool) -> dict[str, float]:
    start = time.process_time()
    model = fit(split.x_train, split.y_train)
    if model is None:
        return {}
    predicted = model.predict(split.x_test)
    row = {"seconds": time.process_time() - start}
    if classes:
        return row | {"error": float(np.mean(predicted != split.y_test))}
    misses = np.abs(predicted - split.y_test)
    row["error"] = float(np.sqrt(np.mean(misses**2)))
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(split.x_test)
        row["rank"] = heaviest_rank(model, split.x_train, split.x_test)
        row["coverage"] = float(np.mean((lower <= split.y_test) & (split.y_test <= upper)))
        row["width"] = float(np.mean(upper - lower))
        # The narrowest constant width that covers as many of these very test rows.
        row["constant_width"] = float(2 * np.quantile(misses, row["coverage"]))
    return row


def run(out: Path, uci: Path, demo: Path, models: list[str] | None) -> pd.DataFrame:
    journal = out / "accuracy.jsonl"
    rows = (
        [json.loads(line) for line in journal.read_text().splitlines()] if journal.exists() else []
    )
    done = {(row["table"], row["split"], row["model"]) for row in rows}
    warm = np.random.default_rng(0).normal(size=(1100, 2))
    for name in ("maxent", "maxent_adaptive"):
        REGRESSORS[name](warm, warm[:, 0]).predict(warm)
    for table in [*UCI, *BUNDLED, *([DEMO] if demo.exists() else [])]:
        for number, split in enumerate(splits_of(table, uci, demo)):
            for name, fit in (CLASSIFIERS if table in BUNDLED else REGRESSORS).items():
                if (table, number, name) in done or (models and name not in models):
                    continue
                with threadpool_limits(1):
                    measured = measure(fit, split, table in BUNDLED)
                rows.append({"table": table, "split": number, "model": name} | measured)
                print(rows[-1], flush=True)
                with journal.open("a") as file:
                    file.write(json.dumps(rows[-1]) + "\n")
    return pd.DataFrame(rows).dropna(subset="error")
