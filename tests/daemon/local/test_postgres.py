import os
import socket
import subprocess
from urllib.parse import urlsplit

import asyncpg
import pytest

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local import installations
from heatplan.daemon.local.cache import programs_folder
from heatplan.daemon.local.postgres import LocalPostgres, postgres_tool
from tests.services import needed

pytestmark = pytest.mark.server


def psql(url, statement):
    command = [postgres_tool("psql"), "--no-psqlrc", "--tuples-only", "--no-align", "--command", statement, url]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    return private / "jeklarna Štore"


def test_data_and_address_survive_a_stop_a_crash_and_a_new_run(folder):
    with LocalPostgres(folder) as postgres:
        url = postgres.url
        psql(url, "create table heats as select 1 as number")
        for end in postgres.stop, postgres.kill:
            psql(url, "insert into heats values (1)")
            end()
            assert postgres.pid is None
            postgres.start()
        assert "automatic recovery" in postgres.log.read_text()
    with LocalPostgres(folder) as postgres:
        assert postgres.url == url
        assert psql(url, "select count(*) from heats") == "3"
    assert folder.parent.stat().st_mode & 0o777 == 0o700


async def test_a_wrong_password_is_refused(folder):
    with LocalPostgres(folder) as postgres, pytest.raises(asyncpg.InvalidPasswordError):
        await asyncpg.connect(postgres.url, password="wrong")


def test_a_taken_port_fails_a_restart_and_moves_a_new_run(folder):
    with LocalPostgres(folder) as first:
        port = urlsplit(first.url).port
    with socket.create_server(("127.0.0.1", port)):
        with pytest.raises(CommandError, match="Address already in use"):
            first.start()
        with LocalPostgres(folder) as second:
            assert urlsplit(second.url).port != port
            assert psql(second.url, "select 53") == "53"


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CommandError, match=r"could not start PostgreSQL: .*file.*: Not a directory"):
        LocalPostgres(tmp_path / "file" / "postgres").start()


def test_another_user_s_folder_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    with pytest.raises(CommandError, match="belongs to user"):
        LocalPostgres(tmp_path).start()
    assert not any(tmp_path.iterdir())


def test_conda_forge_s_build_stands_in_and_keeps_its_folder_when_another_version_is_installed(tmp_path, monkeypatch):
    with monkeypatch.context() as bare:
        bare.setattr(installations, "_USUAL_PLACES", ())
        bare.setenv("PATH", str(tmp_path))
        stand_in = needed(installations.find_postgres)
        assert stand_in.programs.is_relative_to(programs_folder())
        with LocalPostgres(tmp_path / "data") as postgres:
            psql(postgres.url, "create table heats as select 53 as weight")
    with LocalPostgres(tmp_path / "data") as postgres:
        assert psql(postgres.url, "select weight from heats") == "53"
        assert psql(postgres.url, "show server_version").startswith(f"{stand_in.version}.")


def test_the_machine_s_own_goes_before_conda_forge_s(monkeypatch):
    own = installations.find_postgres()
    monkeypatch.setenv("PATH", str(own.programs))
    monkeypatch.setattr(installations, "fetched", pytest.fail)
    assert installations.find_postgres() == own


def test_data_of_a_version_that_is_not_installed_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(installations, "can_fetch", lambda: False)
    (tmp_path / "cluster/data").mkdir(parents=True)
    (tmp_path / "cluster/data/PG_VERSION").write_text("99\n")
    with pytest.raises(CommandError, match="data is of PostgreSQL 99, which is not installed"):
        LocalPostgres(tmp_path).start()


def test_the_shared_database_answers(database_url):
    assert psql(database_url, "select 53") == "53"
