"""Whose a run's folder is, and whether Snakemake's records of it can be trusted."""

import glob
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from lambent.errors import refusal
from lambent.files import atomic, read_json, require_writable, write_json
from lambent.pipeline.plan import Plan
from lambent.runs import layout
from lambent.runs.results import figure_file, read_lists

# Version 0.1.0 left no mark, but a run of it that got anywhere left one of these.
_TRACES = (
    layout.DATASET, layout.SHARD, layout.PLAN, "work/figures/toy.json", "logs/download.log",
    "logs/simulate.log", "logs/unpack.log", "logs/measure/{shard}.log", "logs/draw/toy.log",
)  # fmt: skip
_MOST_NAMED = 12


class Folder:
    """`retuned` has a word for each model that was ever retuned, which joins its journals' keys."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._path = plan, plan.folder
        self._mark = _facts(self._path / layout.MARK, "token")
        self.record = _facts(self._path / layout.RECORD, "data_hash")
        traces = (own for pattern in _TRACES for own in layout.existing(self._path, pattern))
        self._is_ours = bool(self._mark or self.record or any(traces))
        self.token: str = self._mark.get("token", "")
        self.retuned: dict[str, str] = self._mark.get("retuned", {})

    @property
    def receipt(self) -> Path:
        """An input of the first rules. It lies with Snakemake's records, and is lost with them."""
        return Path(".snakemake", "lambent", self.token)

    def take_over(self) -> None:
        """Without its records, Snakemake takes any output that exists to be up to date.

        They go by each output's path. So where there are none for this folder at this path, a new
        receipt makes every output old.
        """
        if not (self.receipt.is_file() and self.receipt.read_bytes() == bytes(self._path)):
            self.token = uuid.uuid4().hex
            with atomic(self.receipt) as draft:
                draft.write_bytes(bytes(self._path))
        self.retuned |= {model: uuid.uuid4().hex for model in self._plan.retuned}

    def mark(self) -> None:
        made = self._has_our_recordings() or self._plan.source.must_be_made
        facts = {"token": self.token, "recordings": made, "retuned": self.retuned}
        write_json(self._path / layout.MARK, facts)

    def _has_our_recordings(self) -> bool:
        if self._mark:
            return bool(self._mark["recordings"])
        data = self.record.get("config", {}).get("data", "")
        logs = (Path(self._plan.log(name)) for name in ("simulate", "unpack"))
        return data in ("demo", "nasa") or any(map(Path.exists, logs))

    def refuse_clashes(self, written: Iterable[Any], figure_groups: Iterable[str]) -> None:
        """`written` are the rules' patterns of outputs and logs."""
        plan, data = self._plan, self._plan.source.path
        require_writable(self._path / layout.MARK)
        holds_data = data and data.resolve().is_relative_to(self._path.resolve())
        found = {*_matching(written)} if holds_data or not self._is_ours else set()
        if data and any(data.resolve().is_relative_to(own.resolve()) for own in found):
            raise refusal(data, "is an output of this run, which would replace it. Set another out")
        if self._is_ours:
            foreign = plan.made_recordings and not self._has_our_recordings()
            found = {self._path / layout.RECORDINGS} if foreign else set()
        elif self._path.is_dir():
            found |= {*self._unlisted(figure_groups)}
        names = sorted(
            f"{own.relative_to(self._path)}{'/' * own.is_dir()}"
            for own in found
            if own.is_symlink() or (any(own.iterdir()) if own.is_dir() else own.exists())
        )
        if names:
            more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            raise refusal(
                self._path.resolve(),
                f"holds files that Lambent did not make, and a run would replace or delete them: "
                f"{', '.join(names[:_MOST_NAMED])}{more}. Move them, or set another out",
            )

    def _unlisted(self, figure_groups: Iterable[str]) -> Iterable[Path]:
        """What the jobs write or delete besides their outputs."""
        plan, folder = self._plan, self._path
        for name in (layout.CURVE_PREDICTIONS, layout.ARTIFACTS, layout.MARK, layout.ORIGIN):
            yield folder / name
        for feature_set in plan.feature_sets:
            for model in plan.config["models"]:
                yield folder / layout.MODEL.format(feature_set=feature_set, model=model)
        # Importing the figures takes seconds.
        for group in figure_groups if layout.existing(folder, layout.FIGURE) else ():
            for draw in import_module(f"lambent.reporting.figures.{group}").FIGURES:
                yield from (figure_file(folder, draw.__name__, own) for own in layout.FIGURE_KINDS)

    def forget_lost_outputs(self) -> None:
        """The data decides which figures and models apply, so a rule's output is their index."""
        folder = self._path
        if (folder / layout.PLAN).exists():
            # A run was cut off. Even if this one has nothing else to do, its report must end that.
            (folder / layout.SUMMARY).unlink(missing_ok=True)
        for index in layout.existing(folder, layout.FIGURE_INDEX):
            drawn = [figure["name"] for figure in read_lists([index]) if not figure["skipped"]]
            files = [figure_file(folder, n, kind) for n in drawn for kind in layout.FIGURE_KINDS]
            if not all(map(Path.exists, files)):
                index.unlink(missing_ok=True)
        for index in layout.existing(folder, layout.MODEL_INDEX):
            saved = (folder / layout.MODEL.format(**own) for own in read_lists([index]))
            if not all(map(Path.exists, saved)):
                index.unlink(missing_ok=True)


def _facts(path: Path, key: str) -> dict[str, Any]:
    """Empty unless it is Lambent's file, which has this key."""
    with suppress(OSError, ValueError):
        if isinstance(stored := read_json(path), dict) and key in stored:
            return stored
    return {}


def _matching(patterns: Iterable[Any]) -> Iterable[Path]:
    for pattern in patterns:
        loose = re.sub(r"{[^{}]+}", "*", glob.escape(str(pattern)))
        yield from (Path(own) for own in glob.glob(loose) if pattern.match(own))  # noqa: PTH207
