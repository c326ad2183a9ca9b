"""Digests of the code that each rule runs, which make Snakemake rerun it after an edit.

Each digest names the versions of the libraries that the code imports, so an upgrade counts as an
edit too.
"""

from collections.abc import Iterable, Mapping, Set
from functools import cache
from pathlib import Path

from lambent.config import workflow_root
from lambent.driver.digests import (
    digest_of,
    imported_by,
    module_file,
    plugin_sources,
    sources,
)
from lambent.driver.libraries import versions_behind
from lambent.models.lookup import WRAPPER
from lambent.plugins import portable
from lambent.runs.environment import PACKAGE

# The rules whose code bears on the scores.
_RULES_BEHIND_SCORES = (
    "extract_paper", "assemble_paper", "extract_features", "assemble_features", "read_table",
    "extract_plugin", "split", "scalers", "search", "fit", "coupon_search", "coupon_fit", "score",
)  # fmt: skip


def script_file(name: str) -> Path:
    return workflow_root() / "workflow" / "scripts" / f"{name}.py"


def script_sources(*names: str) -> set[Path]:
    """Return these rules' scripts, and every file of the package that they reach."""
    return sources(*map(script_file, names))


def with_versions(files: Set[Path]) -> str:
    """Return the files' digest, followed by the version of each library that they import."""
    versions = versions_behind(imported_by(files))
    return " ".join(
        [digest_of(files), *(f"{name}={version}" for name, version in versions.items())]
    )


@cache
def _digest(script: str, module: str | None) -> str:
    module_sources = sources(module_file(module)) if module else set()
    return with_versions(script_sources(script) | module_sources)


class Code:
    """The digests of the rules' code, given the config's `plugins` and their data's digests."""

    def __init__(self, plugins: Mapping[str, str], data: Mapping[str, str]) -> None:
        self._plugins, self._data = plugins, data

    def __call__(self, script: str, module: str | None = None) -> str:
        """Return the digest of a script, and of a module that it imports by name."""
        return _digest(script, module)

    def running(self, script: str, name: str) -> str:
        """Return the digest of a script, and of the model or the plugin that it runs."""
        if (plugin := self._plugins.get(name)) is None:
            return self(script, f"lambent.models.{name}")
        digest = (
            f"{self(script, WRAPPER)} {with_versions(plugin_sources(plugin))} {portable(plugin)}"
        )
        return f"{digest} data={self._data[name]}" if name in self._data else digest

    def by_file(self, names: Iterable[str]) -> dict[str, str]:
        """Return a digest of each file that bears on the scores of these models and plugins.

        A plugin's files outside the package share one digest. They serve to compare runs.
        """
        files, plugin_digests = script_sources(*_RULES_BEHIND_SCORES), {}
        for name in names:
            if (plugin := self._plugins.get(name)) is None:
                files |= sources(module_file(f"lambent.models.{name}"))
                continue
            files |= plugin_sources(plugin) | sources(module_file(WRAPPER))
            user_files = {
                path for path in plugin_sources(plugin) if not path.is_relative_to(PACKAGE)
            }
            if user_files:
                plugin_digests[f"plugin {name}"] = digest_of(user_files)
            if name in self._data:
                plugin_digests[f"data of plugin {name}"] = self._data[name]
        return {
            path.relative_to(PACKAGE.parent).as_posix(): digest_of({path})
            for path in sorted(files)
            if path.is_relative_to(PACKAGE)
        } | plugin_digests
