"""A real PostgreSQL with a data folder of its own."""

import os
import pwd
import secrets
import shutil
import signal
from pathlib import Path
from typing import Any

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.installations import find_postgres
from heatplan.daemon.local.process import run_step
from heatplan.daemon.local.server import HOST, LocalServer, write_private

_USER = "heatplan"


def postgres_tool(name: str) -> Path:
    """The path of a program that fits a new local server, such as pg_dump, pg_restore or psql."""
    path = find_postgres().programs / name
    if not path.is_file():
        raise CommandError(f"PostgreSQL has no {name} in {path.parent}")
    return path


class LocalPostgres(LocalServer):
    """PostgreSQL on a loopback port, with one superuser and a generated password."""

    name = "PostgreSQL"
    _ready_line = "database system is ready to accept connections"
    _stop_signal = signal.SIGINT
    # PostgreSQL's own crash: no checkpoint, and recovery at the next start. SIGKILL would strand busy backends.
    _abort_signal = signal.SIGQUIT

    @property
    def url(self) -> str:
        address = self._address("postgres")
        return f"postgresql://{_USER}:{self._password}@{address}/postgres"

    def _launch(self) -> None:
        cluster = self.folder / "cluster"
        made_by = cluster / "data/PG_VERSION"
        programs = find_postgres(int(made_by.read_text()) if made_by.exists() else None).programs
        cluster.mkdir(0o700, exist_ok=True)
        # A bare environment: the caller's HOME, PGPORT or language must not reach the server.
        options: dict[str, Any] = {"cwd": "/", "env": {"PATH": os.defpath, "LC_ALL": "C"}}
        seen_as = cluster
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root, and another user may be barred from the folders above the data.
            # So that user gets an open descriptor that leads there.
            user, group = _hand_over(cluster)
            descriptor = os.open(cluster, os.O_RDONLY)
            self._while_running.callback(os.close, descriptor)
            if (shortcut := Path(f"/proc/self/fd/{descriptor}")).is_dir():
                seen_as = shortcut
            options |= {"user": user, "group": group, "extra_groups": [], "pass_fds": [descriptor]}
        if not (cluster / "data").exists():
            _create(cluster, seen_as, programs, options)
        self._password = (cluster / "password").read_text().strip()
        settings = {
            "listen_addresses": HOST,
            "port": self._port("postgres"),
            "unix_socket_directories": "",
            "max_connections": 200,
            "timezone": "UTC",
        }
        flags = [f"--{key}={value}" for key, value in settings.items()]
        self._spawn([programs / "postgres", "-D", seen_as / "data", *flags], **options)


def _hand_over(cluster: Path) -> tuple[int, int]:
    """Give the folder to `nobody`, and return that user and group."""
    try:
        nobody = pwd.getpwnam("nobody")
    except KeyError:
        raise CommandError("PostgreSQL refuses root, and there is no user nobody; run as another user") from None
    os.chown(cluster, nobody.pw_uid, nobody.pw_gid)
    return nobody.pw_uid, nobody.pw_gid


def _create(cluster: Path, seen_as: Path, programs: Path, options: dict[str, Any]) -> None:
    write_private(cluster / "password", secrets.token_hex(16))
    os.chown(cluster / "password", cluster.stat().st_uid, -1, follow_symlinks=False)
    # Made under another name, so that an interrupted first start leaves nothing that looks like a database.
    shutil.rmtree(cluster / "unfinished", ignore_errors=True)
    flags = ["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-sync", f"--username={_USER}"]
    command = [str(programs / "initdb"), *flags, f"--pwfile={seen_as / 'password'}", str(seen_as / "unfinished")]
    run_step("create the PostgreSQL database", command, **options)
    (cluster / "unfinished").rename(cluster / "data")
