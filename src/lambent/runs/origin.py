"""What tells one run's folder from another on a shared MLflow server."""

import hashlib
import platform
from pathlib import Path

from lambent.files import read_json, write_json
from lambent.runs import layout


def origin_of(folder: Path) -> str:
    """Return the folder's origin, an id that marks its runs on a server, and store it there.

    A folder that has moved keeps its origin, and a copy gets one of its own.
    """
    here, file = folder.resolve(), folder / layout.ORIGIN
    stored = read_json(file) if file.exists() else None
    if stored and (
        stored["folder"] == str(here) or not Path(stored["folder"], layout.ORIGIN).exists()
    ):
        origin = stored["origin"]
    else:
        origin = hashlib.sha256(f"{platform.node()}:{here}".encode()).hexdigest()[:16]
    write_json(file, {"origin": origin, "folder": str(here)})
    return str(origin)
