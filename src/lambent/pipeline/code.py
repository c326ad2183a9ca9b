"""Which code each rule runs, as the digests that make Snakemake rerun it after an edit."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from lambent.config import workflow_root
from lambent.pipeline.digests import PACKAGE, digest_of, module_file, plugin_sources, sources
from lambent.plugins import portable

# The scripts whose code bears on the scores.
_COMPUTING = (
    "measure", "assemble", "measure_plugin", "split", "prepare", "search", "fit", "follow",
    "evaluate",
)  # fmt: skip


def _script(name: str) -> Path:
    return workflow_root() / "workflow" / "scripts" / f"{name}.py"


@cache
def _digest(script: str, module: str | None) -> str:
    named = [module_file(f"lambent.{module}")] if module else []
    return digest_of(sources(_script(script), *named))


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
        return f"{self(script)} {digest_of(plugin_sources(plugin))} {portable(plugin)}"

    def by_file(self, names: Iterable[str]) -> dict[str, str]:
        """Of each file that bears on the scores of these models and plugins, for comparing runs."""
        ours, theirs = sources(*map(_script, _COMPUTING)), {}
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
