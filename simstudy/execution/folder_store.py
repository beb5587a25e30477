"""A Zarr store in a folder, whatever its name and its file system."""

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore


class FolderStore(LocalStore):
    """Given only a path, xarray takes a "::" in it for a chain of URLs."""

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        """Zarr's own makes a hard link, which exFAT and some shares refuse. With one writer, a look will do."""
        if not await self.exists(key):
            await self.set(key, value)
