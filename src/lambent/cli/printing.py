"""Prints a command's result, as lines or as JSON."""

import json
import sys
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

_MOST_WARNINGS = 10


def _json_safe(value: Any) -> Any:
    """Return the value in JSON's types. JSON has no NaN or infinity, so both become null."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_json_safe, value))
    return None if isinstance(value, float) and not np.isfinite(value) else value


def print_result(arguments: Namespace, result: dict[str, Any], lines: list[str]) -> int:
    """Print the result as JSON, or else the lines and the first warnings. Return status 0."""
    if arguments.json:
        indent = None if getattr(arguments, "follow", False) else 1
        print(
            json.dumps(_json_safe({"ok": True} | result), indent=indent, allow_nan=False),
            flush=True,
        )
        return 0
    if lines:
        print("\n".join(lines), flush=True)
    warnings = result.get("warnings", [])
    for warning in warnings[:_MOST_WARNINGS]:
        print(f"Warning: {warning}", file=sys.stderr)
    if warnings[_MOST_WARNINGS:]:
        print(
            f"Warning: {len(warnings) - _MOST_WARNINGS} more; lambent check lists them.",
            file=sys.stderr,
        )
    return 0


def written(*paths: str | None) -> list[str]:
    return [f"Wrote {path}" for path in paths if path]
