"""Limits on input, each well above real use. docs/data.md lists them."""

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


def read_limited(path: Path, most: int) -> bytes:
    """The file's bytes, or a refusal that says why not."""
    try:
        if path.exists() and not path.is_file():
            raise refusal(path, "is not a file")
        if (size := path.stat().st_size) > most:
            raise refusal(path, f"is {size // MIB:,} MiB, over the limit of {most // MIB:,} MiB")
        content = path.read_bytes()
    except OSError as error:
        raise refusal(path, f"cannot be read ({error.strerror})") from error
    if not content:
        raise refusal(path, "is empty")
    return content
