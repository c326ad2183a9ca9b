"""A digest of the code that a rule runs. Snakemake itself does not notice an edit to an import."""

import ast
import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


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
