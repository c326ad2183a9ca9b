"""Digests of the code that a rule runs and of the user's files that it reads.

Snakemake itself notices neither an edit to an import nor a file that a manifest names.
"""

import ast
import hashlib
import os
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_HASHED_UP_TO_BYTES = 2**24
# By the digest of a model as version 0.1.0 first had it, that of the search around it. Its trials
# give the same losses today, so while the model is unedited its journals still hold.
_RELEASED_SEARCHES = {
    "7f1bcbbc976d69e9": "0dda0b834318d7bd",
    "dab959c639984828": "66e0ce988c7087d2",
    "0afc350741ec7130": "d299499f768692c6",
    "78205876611b960c": "fd7b988d9bce6fcb",
    "5288092b5012af1a": "084f913eca15e100",
}


@cache
def _imports(path: Path) -> frozenset[Path]:
    if path.suffix != ".py":
        return frozenset()
    names, templates = [], []
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Constant) and str(node.value).endswith(".jinja"):
            templates.append(PACKAGE / "reporting" / "templates" / str(node.value))
    modules = [module_file(name) for name in names if name.startswith("lambent.")]
    return frozenset(file for file in [*modules, *templates] if file.is_file())


def module_file(name: str) -> Path:
    return PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")


def sources(*roots: Path) -> set[Path]:
    """The files, and every module and template of the package that they reach."""
    found, waiting = set(), list(roots)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path)
    return found


def digest(*roots: Path) -> str:
    contents = sorted(path.read_bytes() for path in sources(*roots))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


def released_search(model: str) -> str | None:
    return _RELEASED_SEARCHES.get(digest(module_file(f"lambent.models.{model}")))


def fingerprint(paths: list[Path]) -> str:
    """Changes when a file does: by content while that is quick, else by size and time."""
    stats = [path.stat() if path.is_file() else None for path in paths]
    small = sum(stat.st_size for stat in stats if stat) < _HASHED_UP_TO_BYTES
    whole = hashlib.sha256()
    for path, stat in zip(paths, stats, strict=True):
        if stat and small and os.access(path, os.R_OK):
            whole.update(path.read_bytes())
        else:
            whole.update(repr(stat and (stat.st_size, stat.st_mtime_ns)).encode())
    return whole.hexdigest()[:16]
