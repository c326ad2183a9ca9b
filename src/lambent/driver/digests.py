"""Digests of the code that a rule runs and of the user's files that it reads.

Snakemake itself notices neither an edit to an import nor a file that a manifest names.
"""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lambent import HOMES, plugins
from lambent.runs.environment import PACKAGE

_HASHED_UP_TO_BYTES = 2**24
# Docstrings here are the figures' captions.
CAPTIONED = PACKAGE / "reporting" / "figures"


class _Source(NamedTuple):
    """A file's `meaning` is a hash that comments, docstrings and layout leave as it is."""

    meaning: bytes
    imports: frozenset[tuple[int, str]] = frozenset()
    templates: frozenset[str] = frozenset()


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
        homes = HOMES.values() if own == "*" else [HOMES.get(own, own)]
        return [module_file(f"lambent.{home}") for home in homes]
    return _files_of(name, root) if root and name != "lambent" else []


def _is_idle(node: object, captions: bool) -> bool:
    """Whether it is a docstring, or a block that only a type checker reads."""
    if isinstance(node, ast.If):
        return getattr(node.test, "id", "") == "TYPE_CHECKING" and not node.orelse
    return not captions and isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _named(node: ast.AST) -> Iterator[tuple[int, str]]:
    """The modules that a node may import, each after its number of leading dots."""
    if isinstance(node, ast.Import):
        yield from ((0, alias.name) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for name in ["", *(alias.name for alias in node.names)]:
            yield node.level, ".".join(filter(None, [node.module, name]))
    elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "lambent":
        yield 0, f"lambent.{node.attr}"


@cache
def _parsed(text: bytes, captions: bool) -> _Source:
    """Not by `ast.dump`, whose text differs between Python's versions."""
    words, imports, templates = [], set[tuple[int, str]](), set[str]()
    nodes: list[object] = [ast.parse(text)]
    while nodes:
        if not isinstance(node := nodes.pop(), ast.AST):
            words.append(ascii(node))
            if isinstance(node, str) and node.endswith(".jinja"):
                templates.add(node)
            continue
        words.append(type(node).__name__)
        if isinstance(node, ast.Import | ast.ImportFrom | ast.Attribute):
            imports.update(_named(node))
        for field in node._fields:
            if isinstance(value := getattr(node, field, None), list):
                if own := [one for one in value if not _is_idle(one, captions)]:
                    words.append(f"{field}{len(own)}")
                    nodes += own
            elif value is not None and field != "ctx":
                words.append(field)
                nodes.append(value)
    meaning = hashlib.sha256(" ".join(words).encode()).digest()
    return _Source(meaning, frozenset(imports), frozenset(templates))


def _read(path: Path) -> _Source:
    if path.suffix == ".py" and (
        path.is_relative_to(PACKAGE) or not plugins.is_installed(path.parent)
    ):
        try:
            return _parsed(path.read_bytes(), path.parent == CAPTIONED)
        except SyntaxError as error:
            raise SyntaxError(error.msg, (str(path), error.lineno, 0, error.text)) from None
    return _Source(hashlib.sha256(path.read_bytes()).digest())


_read_ours = cache(_read)


def _source(path: Path) -> _Source:
    return _read_ours(path) if str(path).startswith(f"{PACKAGE}{os.sep}") else _read(path)


@cache
def _imports(path: Path, root: Path | None) -> frozenset[Path]:
    """`root` is the folder that a plugin's own modules are imported from."""
    files = [PACKAGE / "reporting" / "templates" / name for name in _source(path).templates]
    for dots, name in _source(path).imports:
        files += _files_of(name, path.parents[dots - 1]) if dots else _absolute(name, root)
    return frozenset(filter(os.path.isfile, files))


def sources(*roots: Path, beside: Path | None = None) -> set[Path]:
    """The files, and all that they reach of the package and of the folder `beside`."""
    found, waiting = set(), list(roots)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path, beside if beside and PACKAGE not in path.parents else None)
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


def digest_of(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(sorted(_source(path).meaning for path in files))).hexdigest()[
        :16
    ]


def imported_by(files: Iterable[Path]) -> set[str]:
    """The top-level names of what they import, other than by dots."""
    imports = {own for path in files for own in _source(path).imports}
    return {name.partition(".")[0] for dots, name in imports if not dots}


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
