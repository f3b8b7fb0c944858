"""Where PostgreSQL's programs are: in the machine's own installation, or else in conda-forge's build."""

import os
import re
import shutil
import stat
from functools import cache
from pathlib import Path
from typing import NamedTuple

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.conda_forge import HOW_TO_FETCH, can_fetch, fetched
from heatplan.daemon.local.process import run_step

_OLDEST, _FETCHED = 14, 16

# Debian and Red Hat keep the server's programs off the PATH.
_USUAL_PLACES = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin")


class Installation(NamedTuple):
    programs: Path
    version: int


def find_postgres(version: int | None = None) -> Installation:
    """`version` is that of a data folder, which no other can open."""
    on_path = [Path(initdb).resolve().parent] if (initdb := shutil.which("initdb")) else []
    usual = [folder for place in _USUAL_PLACES for folder in Path("/").glob(place)]
    for programs in [*on_path, *sorted(usual, key=_version_in, reverse=True)]:
        found = _version_in(programs)
        # For root the server runs as another user.
        if found >= _OLDEST and version in (None, found) and (os.geteuid() != 0 or _is_open_to_all(programs)):
            return Installation(programs, found)
    if can_fetch():
        return Installation(fetched(f"postgresql={version or _FETCHED}"), version or _FETCHED)
    wanted = f"the data is of PostgreSQL {version}, which is not" if version else f"no PostgreSQL {_OLDEST} or later is"
    raise CommandError(f"{wanted} installed; install your system's package, or {HOW_TO_FETCH}")


def _is_open_to_all(folder: Path) -> bool:
    return all(step.stat().st_mode & stat.S_IXOTH for step in [folder, *folder.parents])


@cache
def _version_in(programs: Path) -> int:
    """0 where there is no server that runs, as in a package of the clients alone."""
    try:
        output = run_step("run PostgreSQL", [programs / "postgres", "--version"])
    except CommandError:
        return 0
    return int(found[1]) if (found := re.search(r"\) (\d+)", output)) else 0
