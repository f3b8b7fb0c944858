"""What stands between a plant and a plain PostgreSQL: a real PgBouncer, a streaming replica, another encoding."""

import os
import shutil
import signal
import subprocess
import uuid
from urllib.parse import urlsplit

import asyncpg

from heatplan.daemon.local.postgres import LocalPostgres, postgres_tool
from heatplan.daemon.local.server import HOST, LocalServer, write_private
from heatplan.daemon.store.migrate import migrations
from tests.programs import pgbouncer
from tests.services import needed

_START_UP_PARAMETERS = "search_path,jit,idle_session_timeout,idle_in_transaction_session_timeout,synchronous_commit"


def address_of(url):
    return urlsplit(url).netloc.rpartition("@")[2]


async def execute(url, script):
    """On a session that heatplan has not set up."""
    connection = await asyncpg.connect(url)
    try:
        await connection.execute(script)
    finally:
        await connection.close()


async def new_database(url, encoding="UTF8"):
    name = f"d{uuid.uuid4().hex[:10]}"
    await execute(url, f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    return f"{url.rpartition('/')[0]}/{name}"


async def first_format(url, plant):
    """The tables as release 1.0.0 made them."""
    await execute(
        url,
        f"""CREATE SCHEMA heatplan_{plant}; SET search_path = heatplan_{plant};
        CREATE TABLE migrations (version integer PRIMARY KEY, at timestamptz NOT NULL DEFAULT now());
        INSERT INTO migrations VALUES (1); {migrations()[1]}""",
    )


class PgBouncer(LocalServer):
    name = "PgBouncer"
    _ready_line = "process up"
    _stop_signal = _abort_signal = signal.SIGKILL

    def __init__(self, folder, server_url, **settings):
        super().__init__(folder)
        self._server_url, self._settings = server_url, settings

    @property
    def url(self):
        return self._server_url.replace(address_of(self._server_url), self._address("pgbouncer"))

    def _launch(self):
        program = needed(pgbouncer)
        server = urlsplit(self._server_url)
        settings = {
            "listen_addr": HOST,
            "listen_port": self._port("pgbouncer"),
            "unix_socket_dir": "",
            "auth_type": "any",
            "ignore_startup_parameters": _START_UP_PARAMETERS,
            **({"user": "nobody"} if os.geteuid() == 0 else {}),
            **self._settings,
        }
        lines = [
            "[databases]",
            f"{server.path[1:]} = host={server.hostname} port={server.port}"
            f" user={server.username} password={server.password}",
            "[pgbouncer]",
            *(f"{name} = {value}" for name, value in settings.items()),
        ]
        write_private(self.folder / "pgbouncer.ini", "\n".join(lines) + "\n")
        self._spawn([program, self.folder / "pgbouncer.ini"])


class Replica(LocalPostgres):
    """A hot standby that streams from a LocalPostgres."""

    _ready_line = "ready to accept read-only connections"

    def __init__(self, folder, primary):
        super().__init__(folder)
        cluster = folder / "cluster"
        cluster.mkdir(parents=True)
        shutil.copy(primary.folder / "cluster/password", cluster)
        flags = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", f"--pgdata={cluster / 'data'}"]
        subprocess.run([postgres_tool("pg_basebackup"), *flags, f"--dbname={primary.url}"], check=True)
        for path in cluster.rglob("*") if os.geteuid() == 0 else ():
            shutil.chown(path, "nobody")
