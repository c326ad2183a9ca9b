"""Which code each rule runs, as the digests that make Snakemake rerun it after an edit.

Each names the versions of the libraries that the code imports, so an upgrade is an edit too.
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
from lambent.plugins import portable
from lambent.runs.environment import PACKAGE

# The rules whose code bears on the scores.
_COMPUTING = (
    "extract_features", "assemble_features", "extract_plugin", "split", "scalers", "search", "fit",
    "coupon_fit", "score",
)  # fmt: skip


def script_file(name: str) -> Path:
    return workflow_root() / "workflow" / "scripts" / f"{name}.py"


def script_sources(*names: str) -> set[Path]:
    return sources(*map(script_file, names))


def with_versions(files: Set[Path]) -> str:
    versions = versions_behind(imported_by(files))
    return " ".join([digest_of(files), *(f"{name}={own}" for name, own in versions.items())])


@cache
def _digest(script: str, module: str | None) -> str:
    named = sources(module_file(f"lambent.{module}")) if module else set()
    return with_versions(script_sources(script) | named)


class Code:
    def __init__(self, plugins: Mapping[str, str]) -> None:
        self._plugins = plugins

    def __call__(self, script: str, module: str | None = None) -> str:
        """The digest of a script, and of a module that it imports by name."""
        return _digest(script, module)

    def running(self, script: str, name: str) -> str:
        """The digest of a script, and of the model or the plugin that it runs."""
        if (plugin := self._plugins.get(name)) is None:
            return self(script, f"models.{name}")
        return f"{self(script)} {with_versions(plugin_sources(plugin))} {portable(plugin)}"

    def by_file(self, names: Iterable[str]) -> dict[str, str]:
        """Of each file that bears on the scores of these models and plugins, for comparing runs."""
        ours, theirs = script_sources(*_COMPUTING), {}
        for name in names:
            if (plugin := self._plugins.get(name)) is None:
                ours |= sources(module_file(f"lambent.models.{name}"))
                continue
            ours |= plugin_sources(plugin)
            own = {path for path in plugin_sources(plugin) if not path.is_relative_to(PACKAGE)}
            if own:
                theirs[f"plugin {name}"] = digest_of(own)
        return {
            path.relative_to(PACKAGE.parent).as_posix(): digest_of({path})
            for path in sorted(ours)
            if path.is_relative_to(PACKAGE)
        } | theirs
