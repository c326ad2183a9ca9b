"""NASA's composite coupons, on which the paper's comparison was made."""

from pathlib import Path

from lambent.credit import Credit
from lambent.data.archive import unpack
from lambent.data.public.base import Config, Downloads, PublicSet, RemoteFile


def downloads(name: str, config: Config) -> Downloads:
    """Return the archive that the config's `nasa` describes."""
    archive = Path(config["nasa"]["archive"])
    advice = (
        f"Or fetch it by other means and save it as {archive.absolute()}, or give the archive's "
        "or its folder's path as the data. The config's nasa.url and nasa.sha256 say what to expect"
    )
    return Downloads([RemoteFile(config["nasa"]["url"], archive, config["nasa"]["sha256"])], advice)


def load(files: list[Path], folder: Path) -> None:
    """Unpack the archive's recordings."""
    unpack(files, folder)


NASA = PublicSet(
    name="nasa",
    credit=Credit(
        "Saxena et al., NASA Prognostics Data Repository",
        "The data is the CFRP Composites Data Set of Saxena, Goebel, Larrosa and Chang, in the "
        "NASA Prognostics Data Repository.",
        "The repository asks its users to credit it and the data's donors.",
    ),
    downloads=downloads,
    load=load,
    kind="folder",
)
