"""The third-party files behind the catalogue. They are fetched only on request, and always checked."""

import csv
import hashlib
import logging
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from simstudy.data.options import CatalogueOptions
from simstudy.data.published import TABLES
from simstudy.errors import InputError
from simstudy.util.folders import cache_folder, user_path

HOW_TO_GET = "set data.download=true to fetch it, or data.dir to a folder that holds it"


class Unavailable(InputError):
    """A file of the catalogue is not to be had."""


@dataclass(frozen=True)
class SourceFile:
    file: str
    address: str
    sha256: str
    credit: str


@cache
def sources() -> dict[str, SourceFile]:
    with (TABLES / "sources.csv").open(encoding="utf-8") as file:
        return {row["file"]: SourceFile(**row) for row in csv.DictReader(file)}


def locate(name: str, options: CatalogueOptions) -> Path:
    """The file in `dir`, else in the cache, else from the network if that is allowed."""
    source = sources()[name]
    cached = cache_folder() / "data" / name
    if options.dir is not None:
        folder = user_path(options.dir)
        if not folder.is_dir():
            raise InputError(f"data.dir: there is no folder {folder}; give the one that holds the data files")
        if _is_intact(folder / name, source):
            return folder / name
        if (folder / name).exists():
            raise Unavailable(
                f"{folder / name} is not the published file (its SHA-256 differs); "
                "replace it, or read it as a file of your own with data.path"
            )
    if _is_intact(cached, source):
        return cached
    if not options.download:
        raise Unavailable(f"{name} is not shipped with simstudy; {HOW_TO_GET}")
    return _download(source, f"{options.mirror.rstrip('/')}/{name}" if options.mirror else source.address, cached)


def _is_intact(path: Path, source: SourceFile) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256


def _download(source: SourceFile, address: str, target: Path) -> Path:
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    try:
        return Path(pooch.retrieve(address, f"sha256:{source.sha256}", fname=target.name, path=target.parent))
    except (OSError, ValueError) as error:
        wrong_hash = "hash" in str(error) and not isinstance(error, OSError)
        cause = "its SHA-256 is not that of the published file, so it was discarded" if wrong_hash else error
        raise Unavailable(f"cannot fetch {address}: {cause}; put a copy in a folder and set data.dir") from None
