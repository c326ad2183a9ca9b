"""Sets the limits on input, each well above real use. docs/data.md lists them."""

from contextlib import suppress
from pathlib import Path

from lambent.errors import refusal

MIB = 2**20
MAX_TEXT_BYTES = 256 * MIB
MAX_BINARY_BYTES = 256 * MIB
MAX_MODEL_BYTES = 4096 * MIB
MAX_ARCHIVE_BYTES = 65_536 * MIB
MAX_ARCHIVE_MEMBERS = 200_000
MAX_ARCHIVE_DEPTH = 4
MAX_CHANNELS = 4096
MAX_SAMPLES = 2_000_000
MAX_RECORDING_VALUES = 32_000_000
MAX_TEXT_CELLS = 10_000_000
MAX_TABLE_CELLS = 200_000_000


def require_no_pointer(path: Path) -> None:
    """Refuse the small text that Git LFS or git-annex leaves in place of a file."""
    with suppress(OSError), path.open("rb") as opened:
        opening = opened.read(40)
        if opening.startswith(b"version https://git-lfs"):
            raise refusal(path, "is a Git LFS pointer, not the data. Fetch it with git lfs pull")
        if opening.startswith(b"/annex/objects/"):
            raise refusal(path, "is a git-annex pointer, not the data. Fetch it with git annex get")


def read_limited(path: Path, most: int) -> bytes:
    """Return a file's bytes, or refuse it if it is unreadable, empty or over `most` bytes."""
    try:
        if path.exists() and not path.is_file():
            raise refusal(path, "is not a file")
        if (size := path.stat().st_size) > most:
            raise refusal(path, f"is {size // MIB:,} MiB, over the limit of {most // MIB:,} MiB")
        require_no_pointer(path)
        content = path.read_bytes()
    except OSError as error:
        raise refusal(path, f"cannot be read ({error.strerror})") from error
    if not content:
        raise refusal(path, "is empty")
    return content
