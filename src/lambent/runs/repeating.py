"""The config and the plugins' sources from which a colleague repeats a run."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from lambent.files import atomic, write_text
from lambent.runs import layout

_HEADING = "# Lambent wrote this file, and the next run in this folder replaces it.\n"
_USAGE = "# To repeat the run: lambent run --config THIS_FILE --out AGAIN\n"


def config_name(folder: Path) -> str:
    """Return the name for the run's config, which never replaces a config of the user's."""
    file = folder / layout.CONFIG
    is_free = not file.exists() or file.read_bytes().startswith(_HEADING.encode())
    return layout.CONFIG if is_free else layout.SECOND_CONFIG


def write_config(path: str, config: Mapping[str, Any]) -> None:
    """Write the config that repeats a run, under a heading that marks it as Lambent's."""
    text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_text(path, _HEADING + _USAGE + text)


def copy_plugins(folder: Path, sources: Mapping[str, bytes], data: Mapping[str, Path]) -> None:
    """Write the plugins' files into the run's folder.

    `sources` has each source file's content and `data` each data file, by its path in that folder.
    """
    for name, content in sources.items():
        with atomic(folder / name) as draft:
            draft.write_bytes(content)
    for name, original in data.items():
        with atomic(folder / name) as draft:
            shutil.copyfile(original, draft)
