"""Writing outputs so that each is whole or absent."""

import glob
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lambent.errors import refusal


@contextmanager
def atomic(path: Path | str) -> Iterator[Path]:
    """Yield a path beside `path` to write a file or a folder to; it takes its place on success."""
    path = Path(path)
    draft = path.with_name(f".{path.stem}.{os.getpid()}.draft{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for left in path.parent.glob(
            f".{glob.escape(path.stem)}.*.draft{glob.escape(path.suffix)}"
        ):
            shutil.rmtree(left, ignore_errors=True)  # a killed run's folder may hold gigabytes
        yield draft
        if draft.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        raise refusal(path, f"cannot be written ({error.strerror or error})") from error
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        elif draft.exists():
            draft.unlink()


def write_text(path: Path | str, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path | str, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path | str) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def require_space(folder: Path, needed: int, purpose: str) -> None:
    existing = next(
        parent for parent in [folder.absolute(), *folder.absolute().parents] if parent.exists()
    )
    free = shutil.disk_usage(existing).free
    if free < needed:
        raise refusal(
            folder, f"{purpose} needs {needed / 1e9:.1f} GB, but {free / 1e9:.1f} GB is free"
        )
