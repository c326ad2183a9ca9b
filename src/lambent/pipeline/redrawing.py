"""Tells which figures of a group an edit bears on, so that only those are drawn again."""

import ast
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lambent.pipeline.code import script_sources, with_versions
from lambent.pipeline.digests import CAPTIONED, imported_by, module_file, sources
from lambent.pipeline.libraries import versions_behind
from lambent.pipeline.memo import key_file

_SHARED = ""


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def _called(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            yield getattr(node.func, "id", getattr(node.func, "attr", ""))


def figures_code(group: str) -> dict[str, str]:
    """A digest of each function that nothing in the group calls, and one of all the rest."""
    files = script_sources("draw") | sources(module_file(f"lambent.reporting.figures.{group}"))
    ours = sorted(path for path in files if path.parent == CAPTIONED)
    nodes = [node for path in ours for node in ast.parse(path.read_bytes()).body]
    called = {name for node in nodes for name in _called(node)}
    parts: dict[str, list[object]] = {
        _SHARED: [with_versions(files.difference(ours)), versions_behind(imported_by(ours))]
    }
    for node in nodes:
        draws = isinstance(node, ast.FunctionDef) and getattr(node.returns, "id", "") == "Figure"
        name = getattr(node, "name", "") if draws else _SHARED
        parts.setdefault(_SHARED if name in called else name, []).append(ast.dump(node))
    return {name: _digest(own) for name, own in parts.items()}


class Drawn:
    """`still` has the index's entry for each figure that its code and its inputs leave as it is."""

    def __init__(self, snakemake: Any) -> None:
        self._file, params = key_file(snakemake.output[0]), snakemake.params
        times = [(own, Path(own).stat().st_mtime_ns) for own in snakemake.input]
        self._code: Mapping[str, str] = params.code
        self._shared = [times, params.figures, params.geometry, params.code[_SHARED]]
        self.still: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            for key, entry in json.loads(self._file.read_bytes()):
                if key == self._key(entry["name"]):
                    self.still[entry["name"]] = entry
        # Or a job that is cut off would leave new figures under old keys.
        self._file.unlink(missing_ok=True)

    def _key(self, name: str) -> str:
        return _digest(self._shared, self._code.get(name))

    def keep(self, index: list[dict[str, Any]]) -> None:
        self._file.write_text(json.dumps([(self._key(own["name"]), own) for own in index]))
