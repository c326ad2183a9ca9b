"""Spares a job whose inputs are byte for byte those of its last run.

Snakemake goes by times, and deletes a job's outputs before it starts. So each output gets a second,
hidden name, which takes no space.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any


def _beside(output: str, suffix: str) -> Path:
    return Path(output).with_name(f".{Path(output).name}.{suffix}")


def key_file(output: str) -> Path:
    return _beside(output, "key")


def forget(outputs: Iterable[str]) -> None:
    for output in outputs:
        for suffix in ("key", "kept"):
            _beside(output, suffix).unlink(missing_ok=True)


class Memo:
    def __init__(self, snakemake: Any) -> None:
        self._outputs = list(map(str, snakemake.output))
        whole = hashlib.sha256(json.dumps(list(snakemake.params), sort_keys=True).encode())
        for path in snakemake.input:
            with Path(path).open("rb") as file:
                whole.update(hashlib.file_digest(file, "sha256").digest())
        self._key = whole.hexdigest()

    def restore(self) -> bool:
        """Whether the last outputs still hold, and are back in their places."""
        with suppress(OSError):
            if key_file(self._outputs[0]).read_text() == self._key:
                for output in self._outputs:
                    Path(output).hardlink_to(_beside(output, "kept"))
                return True
        forget(self._outputs)
        return False

    def keep(self) -> None:
        with suppress(OSError):  # some file systems have no hard links
            for output in self._outputs:
                _beside(output, "kept").hardlink_to(output)
            key_file(self._outputs[0]).write_text(self._key)
