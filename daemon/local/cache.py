"""Where fetched programs are kept."""

import fcntl
import os
import sys
from collections.abc import Callable
from pathlib import Path

from heatplan.daemon.errors import CommandError


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "heatplan"


def programs_folder() -> Path:
    """Root's servers run as another user, who cannot enter root's home."""
    return Path("/var/cache/heatplan") if os.geteuid() == 0 else cache_folder() / "programs"


def fetched_once(name: str, what: str, fetch: Callable[[Path], object]) -> Path:
    """The folder of that name, which `fetch` fills unless another process has."""
    folder = programs_folder() / name
    # A program is told where it lies, so it cannot be made elsewhere and moved. A mark says that it is whole.
    whole = folder / "whole"
    if whole.exists():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.parent.chmod(0o755)
        with (folder.parent / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not whole.exists():
                print(f"Fetching {what}, once, into {folder}", file=sys.stderr, flush=True)
                fetch(folder)
                whole.touch()
    except OSError as error:
        raise CommandError(f"could not keep programs in {folder.parent}: {error.strerror}") from None
    return folder
