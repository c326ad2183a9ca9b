"""Resolves DATA that may be a name, and makes the recordings that a name or an archive stands for.

`lambent.data.source` resolves the files themselves. A job needs only that, so an edit to the
simulator or to a public set reruns nothing on a user's own data.
"""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from lambent.config import RESERVED_DATA
from lambent.data.archive import unpack
from lambent.data.public.registry import PUBLIC_SETS
from lambent.data.source import Data, Source, resolve
from lambent.errors import InputError, refusal

NAMES = ("demo", *PUBLIC_SETS)


def is_name(data: Data) -> bool:
    """Return whether DATA is a name. A path comes first, unless the name is a reserved one."""
    if not isinstance(data, str) or data not in NAMES:
        return False
    return data in RESERVED_DATA or not Path(data).exists()


def source_of(data: Data, target: str | None, config: Mapping[str, Any]) -> Source:
    """Return the source that DATA names or holds. It fetches and writes nothing."""
    if is_name(data):
        if config.get("files"):
            raise InputError(f"config: files describes a folder of your own, and {data} is none")
        public = PUBLIC_SETS.get(str(data))
        return Source(public.kind, public=public) if public else Source("demo")
    if isinstance(data, str | Path) and not Path(data).exists():
        raise refusal(
            data, f"does not exist. Data is {', '.join(NAMES)}, or the path of a file or a folder"
        )
    source = resolve(data, target, config)
    if source.kind == "archive" and config.get("files"):
        raise refusal(
            source.name, "is an archive. Unpack it, since the config's files needs a folder"
        )
    return source


@contextmanager
def opened(data: Data, target: str | None, config: Mapping[str, Any]) -> Iterator[Source]:
    """Yield the source, simulated, downloaded or unpacked into a temporary folder if need be."""
    source = source_of(data, target, config)
    if not source.must_be_made:
        yield source
        return
    # These are imported here, since a user's own files need neither.
    from lambent.data.download import download_all  # noqa: PLC0415
    from lambent.simulation.campaign import simulate  # noqa: PLC0415

    with tempfile.TemporaryDirectory(prefix="lambent-") as scratch:
        folder = Path(scratch, "recordings")
        if source.public:
            source.public.load(download_all(source.public.files(config)), folder)
        elif source.kind == "demo":
            simulate(folder, **config["demo"])
        else:
            unpack(list(source.archives), folder)
        yield replace(resolve(source.made_in(folder), target, config), public=source.public)
