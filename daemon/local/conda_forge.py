"""Programs that the machine lacks, fetched once from conda-forge. It needs the `local` extra, and no root."""

import asyncio
import importlib.util
import sys
from pathlib import Path

from heatplan.daemon.local.cache import fetched_once
from heatplan.daemon.local.process import run_step

HOW_TO_FETCH = "install heatplan with its extra, as heatplan[local], which fetches it"


def can_fetch() -> bool:
    return importlib.util.find_spec("rattler") is not None


def fetched(*packages: str) -> Path:
    """The folder of the programs of these packages, each given as `name` or `name=version`."""
    what = f"{' and '.join(packages)} from conda-forge"

    def fetch(prefix: Path) -> None:
        # In a child, since the caller may be inside an event loop.
        run_step(f"fetch {what}", [sys.executable, "-m", __name__, prefix, *packages], timeout=1200, umask=0o22)

    return fetched_once("-".join(packages).replace("=", ""), what, fetch) / "bin"


async def _install(prefix: Path, packages: list[str]) -> None:
    import rattler

    downloads = prefix.parent / "downloads"
    gateway, machine = rattler.Gateway(downloads / "index"), rattler.VirtualPackage.detect()
    records = await rattler.solve(["conda-forge"], packages, gateway, virtual_packages=machine)
    await rattler.install(records, prefix, downloads, show_progress=False)


if __name__ == "__main__":
    try:
        asyncio.run(_install(Path(sys.argv[1]), sys.argv[2:]))
    except Exception as error:  # The library's errors have no common class.
        sys.exit(str(error))
