"""Which code each rule runs, as the digests that make Snakemake rerun it after an edit.

Each names the versions of the libraries that the code imports, so an upgrade is an edit too.
"""

from collections.abc import Iterable, Mapping, Set
from functools import cache
from pathlib import Path

from lambent.config import workflow_root
from lambent.pipeline.digests import (
    PACKAGE,
    digest_of,
    imported_by,
    module_file,
    plugin_sources,
    sources,
)
from lambent.pipeline.libraries import versions_behind
from lambent.plugins import file_of, portable

# The scripts whose code bears on the scores.
_COMPUTING = (
    "measure", "assemble", "measure_plugin", "split", "prepare", "search", "fit", "follow",
    "evaluate",
)  # fmt: skip
# By the digest of a model's trials today, that of its search in version 0.1.0. The trials give the
# same losses as they did then, so while the model is unedited those journals still hold.
_RELEASED_SEARCHES = {
    "b851079bbe954e39": "0dda0b834318d7bd",
    "4c97ae18962c65b0": "66e0ce988c7087d2",
    "5aa1373378de216b": "d299499f768692c6",
    "ec0fbc06f249c2f4": "fd7b988d9bce6fcb",
    "c8ca760df9577f82": "084f913eca15e100",
}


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

    def trials(self, model: str) -> dict[str, object]:
        """What a trial's loss depends on, which is less than what a search runs."""
        plugin = self._plugins.get(model, "")
        own = module_file(f"lambent.models.{'regressor' if plugin else model}")
        files = sources(module_file("lambent.pipeline.trials"), own)
        files |= plugin_sources(plugin) if plugin else set()
        named = {plugin.partition(".")[0].partition(":")[0]} if plugin else set()
        return {
            "code": f"{digest_of(files)} {portable(plugin)}",
            "imports": sorted(imported_by(files) | (set() if file_of(plugin) else named)),
            "released": _RELEASED_SEARCHES.get(digest_of(files)),
        }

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
