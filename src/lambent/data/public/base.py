"""What Lambent knows of a public data set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from lambent.credit import Credit

Config = Mapping[str, Any]


@dataclass(frozen=True)
class RemoteFile:
    """A file's address, where its download is kept, and its checksum if that is known."""

    url: str
    path: Path
    sha256: str | None


@dataclass(frozen=True)
class Downloads:
    """A set's files. `advice` says where to put them if they cannot be downloaded."""

    files: list[RemoteFile]
    advice: str


@dataclass(frozen=True)
class PublicSet:
    """A public data set, with its files, its credit and licence, and its loader.

    `load` makes a new folder from the downloaded files. The data is then that folder, or its file
    `entry`, and is of this `kind`.
    """

    name: str
    credit: Credit
    downloads: Callable[[str, Config], Downloads]
    load: Callable[[list[Path], Path], None]
    kind: Literal["folder", "manifest", "table"]
    entry: str = ""

    def files(self, config: Config) -> Downloads:
        """Return the set's files, at the addresses and in the folder that the config gives."""
        return self.downloads(self.name, config)


def listed_under(address: str) -> Callable[[str, Config], Downloads]:
    """Return the `downloads` of a set whose files lie under one address.

    The file `<name>.sha256` beside this module lists them, in the format of `sha256sum`.
    """

    def downloads(name: str, config: Config) -> Downloads:
        folder = Path(config["downloads"], name)
        base = f"{config['mirror'].rstrip('/')}/{name}" if config["mirror"] else address
        lines = Path(__file__).with_name(f"{name}.sha256").read_text("utf-8").splitlines()
        files = [
            RemoteFile(f"{base}/{quote(file)}", folder / file, sha256)
            for sha256, file in (line.split(maxsplit=1) for line in lines)
        ]
        advice = (
            f"Or fetch the set's {len(files)} files by other means, and put them in "
            f"{folder.absolute()}, laid out as they are under {address}"
        )
        return Downloads(files, advice)

    return downloads
