"""Digests of the code that a rule runs, since Snakemake notices no edit to an import."""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lambent import HOMES, plugins
from lambent.errors import refusal
from lambent.runs.environment import PACKAGE

# Docstrings here are the figures' captions.
CAPTIONED = PACKAGE / "reporting" / "run" / "figures"


class _Source(NamedTuple):
    """A parsed source file: its hash, its imports and the templates that it names.

    The hash, `meaning`, does not change with comments, docstrings or layout.
    """

    meaning: bytes
    imports: frozenset[tuple[int, str]] = frozenset()
    templates: frozenset[str] = frozenset()


def module_file(name: str) -> Path:
    """Return the file of one of Lambent's modules, given its dotted name."""
    return PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")


def _files_of(name: str, folder: Path) -> list[Path]:
    """Return the files that importing a module from this folder may run, with its packages'."""
    parts = name.split(".")
    places = [folder.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1)]
    return [file for place in places for file in (Path(f"{place}.py"), place / "__init__.py")]


def _absolute_import_files(name: str, root: Path | None) -> list[Path]:
    """Return the files that an absolute import may run, in the package or under `root`."""
    if name.startswith("lambent."):
        member = name.removeprefix("lambent.")
        homes = HOMES.values() if member == "*" else [HOMES.get(member, member)]
        files = [module_file(f"lambent.{home}") for home in homes]
        return [*files, *(file.with_suffix("") / "__init__.py" for file in files)]
    return _files_of(name, root) if root and name != "lambent" else []


def _is_inert(node: object, captions: bool) -> bool:
    """Return whether a node is a docstring, or a block that only a type checker reads.

    With `captions`, docstrings count as code.
    """
    if isinstance(node, ast.If):
        return getattr(node.test, "id", "") == "TYPE_CHECKING" and not node.orelse
    return not captions and isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _imported_modules(node: ast.AST) -> Iterator[tuple[int, str]]:
    """Yield the modules that a node may import, each as its count of leading dots and its name."""
    if isinstance(node, ast.Import):
        yield from ((0, alias.name) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for name in ["", *(alias.name for alias in node.names)]:
            yield node.level, ".".join(filter(None, [node.module, name]))
    elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "lambent":
        yield 0, f"lambent.{node.attr}"


@cache
def _parsed(text: bytes, captions: bool) -> _Source:
    """Parse source code, and hash its syntax tree.

    It walks the tree itself, since the text of `ast.dump` differs between Python's versions.
    """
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
            imports.update(_imported_modules(node))
        for field in node._fields:
            if isinstance(value := getattr(node, field, None), list):
                if children := [child for child in value if not _is_inert(child, captions)]:
                    words.append(f"{field}{len(children)}")
                    nodes += children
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


_read_cached = cache(_read)


def _source(path: Path) -> _Source:
    return _read_cached(path) if str(path).startswith(f"{PACKAGE}{os.sep}") else _read(path)


@cache
def _imports(path: Path, root: Path | None) -> frozenset[Path]:
    """Return the files that a file imports, and the templates that it names.

    `root` is the folder that a plugin's own modules are imported from.
    """
    files = [PACKAGE / "reporting" / "templates" / name for name in _source(path).templates]
    for dots, name in _source(path).imports:
        files += (
            _files_of(name, path.parents[dots - 1]) if dots else _absolute_import_files(name, root)
        )
    return frozenset(filter(os.path.isfile, files))


def sources(*roots: Path, beside: Path | None = None) -> set[Path]:
    """Return these files, and all that they reach in the package and in the folder `beside`."""
    reached, waiting = set(), list(roots)
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _imports(path, beside if beside and PACKAGE not in path.parents else None)
    return reached


@cache
def plugin_sources(reference: str) -> frozenset[Path]:
    """Return a plugin's file and all that it reaches, or every module of an installed package."""
    module = plugins.module_of(reference)
    file, root = Path(str(module.__file__)), plugins.root_of(reference)
    if root or file.resolve().is_relative_to(PACKAGE):
        return frozenset(sources(file, beside=root))
    homes = getattr(sys.modules[module.__name__.partition(".")[0]], "__path__", ())
    return frozenset([file, *(path for home in homes for path in Path(home).rglob("*.py"))])


def digest_of(files: Iterable[Path]) -> str:
    """Return one digest of these files, which ignores comments, docstrings and layout."""
    return hashlib.sha256(b"".join(sorted(_source(path).meaning for path in files))).hexdigest()[
        :16
    ]


def imported_by(files: Iterable[Path]) -> set[str]:
    """Return the top-level names of what the files import, leaving out relative imports."""
    imports = {entry for path in files for entry in _source(path).imports}
    return {name.partition(".")[0] for dots, name in imports if not dots}


@cache
def figure_names(group: str) -> list[str]:
    """Return the names in a group's `FIGURES`, without the seconds that importing it takes."""
    for statement in ast.parse((CAPTIONED / f"{group}.py").read_bytes()).body:
        match statement:
            case ast.Assign([ast.Name("FIGURES")], ast.Tuple(names) | ast.List(names)):
                return [ast.unparse(name).rpartition(".")[2] for name in names]
    raise refusal(CAPTIONED / f"{group}.py", "needs a tuple FIGURES that lists its functions")
