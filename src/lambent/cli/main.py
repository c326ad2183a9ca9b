"""Runs a command, and turns a bad input into one clear line."""

import argparse
import gc
import io
import json
import sys
from collections.abc import Sequence
from importlib import import_module

from lambent.cli.arguments import parser
from lambent.errors import InputError

_MODULES = {"run": "workflow", "compare": "workflow", "ui": "workflow", "watch": "watch"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` names, and return its exit status."""
    # The imports make many objects and no garbage; looking for it less often starts faster.
    gc.set_threshold(50_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    words = list(sys.argv[1:] if argv is None else argv)
    separator = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    arguments = parser().parse_args(
        words[:separator], argparse.Namespace(snakemake=words[separator + 1 :])
    )
    module = _MODULES.get(arguments.command, "recordings")
    try:
        return int(getattr(import_module(f"lambent.cli.{module}"), arguments.command)(arguments))
    except BrokenPipeError:
        return 141
    except (InputError, OSError, MemoryError) as error:
        cause = str(error) or "There is not enough memory."
        if getattr(arguments, "json", False):
            print(json.dumps({"ok": False, "error": cause}))
        print(f"Error: {cause}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
