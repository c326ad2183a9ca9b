"""Imports the user's own code, which the config names as FILE.py:NAME or module:NAME."""

import inspect
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from lambent.errors import InputError, refusal

_PACKAGE = Path(__file__).resolve().parent
# These are the folders of the plugins that were loaded, the latest first.
_folders: list[Path] = []
_LIBRARIES = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]


def file_of(reference: str) -> Path | None:
    """Return the file that a reference names, or None if it names a module."""
    source = reference.rpartition(":")[0]
    return Path(source) if source.endswith(".py") else None


def anchored(plugins: Mapping[str, str], folder: Path) -> dict[str, str]:
    """Return the plugins with each file's path made absolute, starting from this folder."""
    return {
        name: str(folder.absolute() / Path(reference).expanduser())
        if file_of(reference)
        else reference
        for name, reference in plugins.items()
    }


def portable(reference: str) -> str:
    """Return a reference without its folder, which says nothing on another machine."""
    return Path(reference).name if file_of(reference) else reference


def is_installed(path: Path) -> bool:
    """Return whether the path lies in the standard library or among the installed packages."""
    return any(map(path.resolve().is_relative_to, _LIBRARIES))


def explained(error: BaseException) -> str:
    """Return the error as text, with the last line of the user's code that led to it."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if (path := Path(frame.filename)).is_file()
        and not (is_installed(path) or path.resolve().is_relative_to(_PACKAGE))
        and ".snakemake" not in path.parts
    ]
    where = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
    return f"{where}{type(error).__name__}: {' '.join(str(error).split())}"


def _import_from(folder: Path) -> None:
    """Put a plugin's folder on the import path, ahead of the other plugins' folders.

    An earlier plugin's module is forgotten if this folder has one of the same name.
    """
    earlier = [other for other in _folders if other != folder]
    for name, module in list(sys.modules.items()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        top = name.partition(".")[0]
        is_from_earlier = any(
            file == other / f"{top}.py" or file.is_relative_to(other / top) for other in earlier
        )
        if is_from_earlier and ((folder / top).is_dir() or (folder / f"{top}.py").is_file()):
            del sys.modules[name]
    _folders[:] = [folder, *earlier]
    # Libraries come first, so that no neighbour hides one, and the working directory comes last.
    user_folders = {entry.resolve() for entry in (*_folders, Path.cwd())}
    last = [entry for entry in dict.fromkeys(sys.path) if Path(entry).resolve() in user_folders]
    sys.path[:] = [*(entry for entry in sys.path if entry not in last), *map(str, _folders), *last]


@cache
def _run_file(path: Path) -> ModuleType:
    """Run a plugin's file and return it as a module.

    It is compiled from its text, so that no stale bytecode is read and none is left beside it.
    """
    if not path.is_file():
        raise refusal(path, "does not exist. A plugin's path is relative to its config file")
    # The module gets a unique name, so that a file called lightgbm.py hides no library.
    module = ModuleType(f"lambent_plugin_{zlib.crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    _import_from(path.parent)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def module_of(reference: str) -> ModuleType:
    """Import the file or the module that a reference names, or say why it cannot be imported."""
    source, file = reference.rpartition(":")[0], file_of(reference)
    try:
        return _run_file(file) if file else import_module(source)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # it is the user's code, and may raise anything
        raise InputError(f"The plugin {source} cannot be imported: {explained(error)}") from error


def load(reference: str) -> Any:
    """Return the object that a reference names."""
    source, _, name = reference.rpartition(":")
    try:
        return attrgetter(name)(module_of(reference))
    except AttributeError:
        raise refusal(source, f"defines no {name!r}") from None


def root_of(reference: str) -> Path | None:
    """Return the folder that a plugin's modules are imported from, or None if it is installed."""
    if file := file_of(reference):
        return file.parent
    top = sys.modules[module_of(reference).__name__.partition(".")[0]]
    home = Path(next(iter(getattr(top, "__path__", ())), None) or str(top.__file__))
    return None if is_installed(home) or home.resolve() == _PACKAGE else home.parent


def plugin_modules(reference: str) -> dict[Path, ModuleType]:
    """Return the user's modules that a plugin has imported so far, by their paths from its root."""
    root, file = root_of(reference), file_of(reference)
    modules = {Path(file.name): module_of(reference)} if file else {}
    for name, module in list(sys.modules.items()):
        place, stated = Path(*name.split(".")), getattr(module, "__dict__", {}).get("__file__")
        for relative in (Path(f"{place}.py"), place / "__init__.py"):
            if root and stated == str(root / relative) and name.partition(".")[0] != "lambent":
                modules.setdefault(relative, module)
    return modules


def feature_function(name: str, plugins: Mapping[str, str]) -> Any:
    """Return the user's function for a feature set, after checking its signature."""
    if name not in plugins:
        raise InputError(
            f"There is no feature set {name!r}. Lambent has paper and refined, and `plugins` in "
            "the config adds your own"
        )
    function = load(plugins[name])
    try:
        inspect.signature(function).bind("recording", "baseline")
    except (TypeError, ValueError):
        raise InputError(
            f"The feature set {name} is {plugins[name]}, which must be a function of a recording "
            "and its baseline"
        ) from None
    return function
