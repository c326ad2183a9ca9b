"""Digests of the code that a rule runs and of the user's files that it reads.

Snakemake itself notices neither an edit to an import nor a file that a manifest names.
"""

import ast
import hashlib
import os
import sys
from functools import cache
from pathlib import Path

from lambent import HOMES, plugins

PACKAGE = Path(__file__).resolve().parents[1]
_HASHED_UP_TO_BYTES = 2**24
# By the digest of a model today, that of the search around it in version 0.1.0. Its trials give
# the same losses as they did then, so while the model is unedited those journals still hold.
_RELEASED_SEARCHES = {
    "78698d3451e48546": "0dda0b834318d7bd",
    "e2e846c27bcc1fef": "66e0ce988c7087d2",
    "8a460daf76a7062e": "d299499f768692c6",
    "bf0b6858e4fac9e3": "fd7b988d9bce6fcb",
    "bec2c5dff58cc86d": "084f913eca15e100",
}


def module_file(name: str) -> Path:
    return PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")


def _files_of(name: str, folder: Path) -> list[Path]:
    """What importing a module from this folder may run: itself, and its packages' files."""
    parts = name.split(".")
    places = [folder.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1)]
    return [file for own in places for file in (Path(f"{own}.py"), own / "__init__.py")]


def _absolute(name: str, root: Path | None) -> list[Path]:
    if name.startswith("lambent."):
        own = name.removeprefix("lambent.")
        return [module_file(f"lambent.{HOMES.get(own, own)}")]
    return _files_of(name, root) if root and name != "lambent" else []


def _runs(node: ast.AST) -> list[ast.AST]:
    """A node's children, without those that only a type checker reads."""
    if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
        return list(node.orelse)
    return list(ast.iter_child_nodes(node))


@cache
def _imports(path: Path, root: Path | None) -> frozenset[Path]:
    """`root` is the folder that a plugin's own modules are imported from."""
    files: list[Path] = []
    nodes: list[ast.AST] = [ast.parse(path.read_bytes(), path)] if path.suffix == ".py" else []
    while nodes:
        node = nodes.pop()
        nodes += _runs(node)
        if isinstance(node, ast.Import):
            files += [file for alias in node.names for file in _absolute(alias.name, root)]
        elif isinstance(node, ast.ImportFrom):
            for name in (".".join(filter(None, [node.module, own.name])) for own in node.names):
                if node.level:
                    files += _files_of(name, path.parents[node.level - 1])
                else:
                    files += _absolute(name, root) + _absolute(str(node.module), root)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "lambent":
            files += _absolute(f"lambent.{node.attr}", root)
        elif isinstance(node, ast.Constant) and str(node.value).endswith(".jinja"):
            files.append(PACKAGE / "reporting" / "templates" / str(node.value))
    return frozenset(filter(os.path.isfile, files))


def sources(*roots: Path, beside: Path | None = None) -> set[Path]:
    """The files, and all that they reach of the package and of the folder `beside`."""
    found, waiting = set(), list(roots)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path, None if path.is_relative_to(PACKAGE) else beside)
    return found


@cache
def plugin_sources(reference: str) -> frozenset[Path]:
    """Its file and what that reaches; of an installed package, every module."""
    module = plugins.module_of(reference)
    file, root = Path(str(module.__file__)), plugins.root_of(reference)
    if root or file.resolve().is_relative_to(PACKAGE):
        return frozenset(sources(file, beside=root))
    homes = getattr(sys.modules[module.__name__.partition(".")[0]], "__path__", ())
    return frozenset([file, *(own for home in homes for own in Path(home).rglob("*.py"))])


def digest_of(files: set[Path] | frozenset[Path]) -> str:
    contents = sorted(path.read_bytes() for path in files)
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


def released_search(model: str) -> str | None:
    file = module_file(f"lambent.models.{model}")
    return _RELEASED_SEARCHES.get(digest_of(sources(file))) if file.is_file() else None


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
