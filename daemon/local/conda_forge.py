"""Programs that the machine lacks, fetched once from conda-forge. It needs the `local` extra, and no root."""

import asyncio
import fcntl
import importlib.util
import os
import sys
from pathlib import Path

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.process import run_step

HOW_TO_FETCH = "install heatplan with its extra, as heatplan[local], which fetches it"


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "heatplan"


def programs_folder() -> Path:
    """Root's servers run as another user, who cannot enter root's home."""
    return Path("/var/cache/heatplan") if os.geteuid() == 0 else cache_folder() / "programs"


def can_fetch() -> bool:
    return importlib.util.find_spec("rattler") is not None


def fetched(*packages: str) -> Path:
    """The folder of the programs of these packages, each given as `name` or `name=version`."""
    prefix = programs_folder() / "-".join(packages).replace("=", "")
    # A package is told where it lies, so it cannot be made elsewhere and moved. A mark says that it is whole.
    whole = prefix / "whole"
    if whole.exists():
        return prefix / "bin"
    try:
        prefix.parent.mkdir(parents=True, exist_ok=True)
        prefix.parent.chmod(0o755)
        with (prefix.parent / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not whole.exists():
                what = f"{' and '.join(packages)} from conda-forge"
                print(f"Fetching {what}, once, into {prefix}", file=sys.stderr, flush=True)
                # In a child, since the caller may be inside an event loop.
                run_step(f"fetch {what}", [sys.executable, "-m", __name__, prefix, *packages], timeout=1200, umask=0o22)
                whole.touch()
    except OSError as error:
        raise CommandError(f"could not keep programs in {prefix.parent}: {error.strerror}") from None
    return prefix / "bin"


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
