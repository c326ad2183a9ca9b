"""Parameters that make a rule run again for a cause that its inputs and outputs cannot show."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from lambent.driver.guards import has_made_recordings, stored_facts
from lambent.driver.plan import FIGURE_GROUPS, Plan
from lambent.driver.record import RepeatBundle
from lambent.files import read_json, write_json
from lambent.runs import layout
from lambent.runs.results import filled_tables


class Stamps:
    """The rules' stamps, each of which names the last call that had a cause to rerun its rule.

    A stamp therefore changes only when there is such a cause. Stamps are read from the run's
    folder, and written back only once a run starts.

    `started` is the output of the workflow's first rule. Without its records Snakemake would take
    any output for current, so this file lies among those records and is lost with them.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        name = hashlib.sha256(bytes(plan.folder)).hexdigest()[:16]
        self.started = f".snakemake/lambent/{name}.started"
        mark = stored_facts(plan.folder / layout.MARK, "recordings")
        self._stamps: dict[str, str] = mark.get("stamps", {})
        self._records = os.path.relpath(".snakemake", plan.folder)
        self._has_records = mark.get("records") == self._records and Path(self.started).exists()

    def __getitem__(self, name: str) -> str:
        return self._stamps.get(name, "")

    def renew(self, call: str, bundle: RepeatBundle) -> None:
        """Set to `call` the stamp of each rule that has a cause to run again."""
        self._stamps |= dict.fromkeys(self._causes(bundle), call)

    def _causes(self, bundle: RepeatBundle) -> Iterator[str]:
        """Yield the name of each stamp whose rule has a cause to run again."""
        folder = self._plan.folder

        def lacks(*names: str) -> bool:
            return not all((folder / name).exists() for name in names)

        yield from (f"retune {model}" for model in self._plan.retuned)
        if not self._has_records:
            yield "start"
        for group in FIGURE_GROUPS:
            plots = (folder / layout.PLOTS.format(group=group)).glob("[!.]*.p*")
            if lacks(
                *(layout.FIGURE.format(name=plot.stem, kind=plot.suffix[1:]) for plot in plots)
            ):
                yield f"plot_{group}"
        tables = filled_tables(folder)
        for rule, kind in (("score", "csv"), ("typeset", "tex")):
            if lacks(*(layout.TABLE.format(name=name, kind=kind) for name in tables)):
                yield rule
        index = folder / layout.MODEL_INDEX
        if index.exists() and lacks(*(layout.MODEL.format(**entry) for entry in read_json(index))):
            yield "save_models"
        if lacks(*bundle.sources, *bundle.data):
            yield "provenance"
        if (folder / layout.PLAN).exists():  # a run was cut off, and only its report ends that
            yield "write_report"
        if lacks(layout.STORE):
            yield "log_runs"
        if self._has_other_download():
            yield "download"
        if stored_facts(folder / layout.PUBLISHED, "problem").get("problem"):
            yield "publish_runs"

    def _has_other_download(self) -> bool:
        """Return whether a file that has no stated checksum differs from the one last loaded."""
        plan = self._plan
        loaded = stored_facts(plan.folder / layout.DOWNLOAD, "digests").get("digests", [])
        files = plan.downloads.files if plan.downloads else []
        return any(
            plan.fingerprints.sha256(file.path) not in ("", digest)
            for file, digest in zip(files, loaded, strict=False)
            if not file.sha256
        )

    def write(self) -> None:
        """Write the stamps into the marker file, which also shows that the folder is Lambent's."""
        plan = self._plan
        made = plan.source.must_be_made or has_made_recordings(plan.folder)
        mark = {"recordings": made, "records": self._records, "stamps": self._stamps}
        write_json(plan.folder / layout.MARK, mark)
