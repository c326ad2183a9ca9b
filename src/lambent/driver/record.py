"""The two forms in which a run keeps its config: for `run.json`, and to repeat the run from."""

from pathlib import Path
from typing import Any

from lambent import plugins
from lambent.credentials import without_logins
from lambent.driver.digests import plugin_sources
from lambent.driver.plan import Plan
from lambent.driver.settings import files_in
from lambent.runs import layout
from lambent.runs.environment import PACKAGE

# These keys concern one call, and not its results.
_PER_CALL_KEYS = ("out", "replace", "data_hash", "downloads", "mirror")


def _shareable(plan: Plan) -> dict[str, Any]:
    """Return the config's keys that bear on the results, without a server's address or password."""
    config = plan.config
    return {key: value for key, value in config.items() if key not in _PER_CALL_KEYS} | {
        "tracking": {"trial_runs": config["tracking"]["trial_runs"]},
        "nasa": config["nasa"] | {"url": without_logins(config["nasa"]["url"])},
        "efforts": {config["effort"]: plan.effort},
    }


def recorded_config(plan: Plan) -> dict[str, Any]:
    """Return the config as reports show it, with no path that holds only on this machine."""
    data = Path(plan.config["data"])
    return _shareable(plan) | {
        "data": str(Path(*data.parts[-2:])) if data.is_absolute() else plan.config["data"],
        "feature_sets": plan.feature_sets,
        "plugins": {
            name: plugins.portable(reference) for name, reference in plan.config["plugins"].items()
        },
        "plugin_data": {
            name: [Path(path).name for path in paths]
            for name, paths in plan.config["plugin_data"].items()
        },
        "reference": plan.reference,
    }


class RepeatBundle:
    """What is needed to repeat a run: its `config`, and copies of its plugins' files.

    `sources` has each file's content by its path in the run's folder, and `files` each plugin's
    paths. An installed plugin has none. `data` has the original of each data file that lies in a
    plugin's own folder, by the path of its copy.
    """

    def __init__(self, plan: Plan) -> None:
        self.sources: dict[str, bytes] = {}
        self.files: dict[str, list[str]] = {}
        self.data: dict[str, Path] = {}
        self._homes: dict[Path, str] = {}
        used = (*plan.config["models"], *plan.feature_sets)
        copied = {
            name: self._copy(name, reference)
            for name, reference in plan.config["plugins"].items()
            if name in used
        }
        data = {
            name: [self._copy_data(plan.config["plugins"][name], Path(path)) for path in paths]
            for name, paths in plan.config["plugin_data"].items()
            if name in used
        }
        paths = {"data": _data_path(plan), "plugins": copied, "plugin_data": data}
        self.config = _shareable(plan) | paths

    def _copy_data(self, reference: str, path: Path) -> str:
        """Note the data that a plugin would look for beside its copy, and return where it is."""
        root = plugins.root_of(reference)
        if root is None or not path.is_relative_to(root) or ".." in path.relative_to(root).parts:
            return str(path)
        home = self._homes[root]
        for file in files_in([str(path)]):
            self.data[f"{home}/{file.relative_to(root).as_posix()}"] = file
        return f"{home}/{path.relative_to(root).as_posix()}"

    def _copy(self, name: str, reference: str) -> str:
        """Note a plugin's files, and return the reference that finds it among their copies."""
        if (root := plugins.root_of(reference)) is None:
            return reference
        home = self._homes.setdefault(root, f"{layout.PLUGINS}/{name}")
        contents = {
            f"{home}/{path.relative_to(root).as_posix()}": path.read_bytes()
            for path in sorted(plugin_sources(reference))
            if path.is_relative_to(root) and not path.is_relative_to(PACKAGE)
        }
        copy = f"{home}/{plugins.portable(reference)}"
        if not plugins.file_of(reference):
            # A config can locate a file but not a module, so a small file imports the module.
            # Loading that file puts its folder on the path.
            module, _, attribute = reference.partition(":")
            entry = f"{home}/load_{name}.py"
            contents[entry] = f"from {module} import {attribute.partition('.')[0]}\n".encode()
            copy = f"{entry}:{attribute}"
        self.sources |= contents
        self.files[name] = list(contents)
        return copy


def _data_path(plan: Plan) -> str:
    """Return a path to the data that holds after the run's folder moves, with or without it."""
    if plan.source.path is None:
        return str(plan.config["data"])
    data, folder = Path(plan.config["data"]).resolve(), plan.folder.resolve()
    return str(data.relative_to(folder) if data.is_relative_to(folder) else data)
