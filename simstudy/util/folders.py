"""Where the package finds its configs and keeps its cache."""

import atexit
import os
import shutil
import tempfile
import warnings
from functools import cache
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the configs inside the package; a checkout has them beside it.
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"

CACHE_VARIABLE = "SIMSTUDY_CACHE"


def user_path(typed: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. A name such as ~backup, for which there is no such user, stays as it is."""
    return Path(os.path.expanduser(typed))  # noqa: PTH111


@cache
def cache_folder() -> Path:
    """The user's cache folder, or a temporary one where that cannot be written."""
    folder = Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("simstudy")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        warnings.warn(
            f"Cannot write to {folder}, so every run compiles afresh. "
            f"Set {CACHE_VARIABLE} to a folder that you can write to.",
            stacklevel=2,
        )
        folder = Path(tempfile.mkdtemp(prefix="simstudy-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ[CACHE_VARIABLE] = str(folder)  # local workers share it
    return folder
