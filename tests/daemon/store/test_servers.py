"""Databases that answer, and yet are not what a plant needs. Each either works, or is refused with its remedy."""

import subprocess

import pytest

from heatplan.daemon.local.postgres import LocalPostgres, postgres_tool
from tests.databases import PgBouncer, Replica, address_of, execute, first_format, new_database
from tests.proxy import Proxy
from tests.running import Plant, eventually, order, prescription

pytestmark = pytest.mark.server

SOON = 40


async def refusal(daemon):
    """What a daemon says as it ends by itself."""
    await eventually(lambda: daemon.process.poll() is not None, SOON)
    assert daemon.process.returncode == 1 and "Traceback" not in daemon.log_file.read_text()
    return daemon.log_file.read_text()


async def waits_unready(daemon, words):
    await eventually(lambda: words in daemon.log_file.read_text(), SOON)
    await daemon.said("started")
    assert (await daemon.get("/readyz")).status_code == 503
    assert not daemon.lines("leading")


async def failed_doctor(plant, **sections):
    result = await plant.command("doctor", **sections)
    assert result.returncode == 1, result.stdout + result.stderr
    return result.stdout


def backup(plant, url):
    command = [postgres_tool("pg_dump"), "--format=custom", f"--schema=heatplan_{plant.name}", url]
    return subprocess.run(command, check=True, capture_output=True).stdout


def restore(dump, url):
    subprocess.run([postgres_tool("pg_restore"), "--no-owner", f"--dbname={url}"], input=dump, check=True)


@pytest.mark.parametrize("encoding", ["WIN1250", "LATIN1"])
async def test_no_plant_is_begun_in_a_database_that_cannot_hold_every_letter(database_url, encoding):
    narrow = {"url": await new_database(database_url, encoding)}
    async with Plant(database_url) as plant:
        advice = await failed_doctor(plant, database=narrow)
        assert encoding in advice and "ENCODING 'UTF8'" in advice
        assert encoding in await refusal(plant.spawn(database=narrow))


async def test_sql_ascii_holds_every_letter(database_url):
    async with Plant(await new_database(database_url, "SQL_ASCII")) as plant:
        await plant.start()
        state = await plant.apply(prescription(), order("Ø-鋼", 10, customer="Søren 🔥"))
        assert state.orders["Ø-鋼"].data.customer == "Søren 🔥"
        assert (await plant.command("audit", "verify")).returncode == 0


async def test_a_plant_in_win1250_runs_until_a_letter_stops_it_aloud_and_then_moves_whole(database_url):
    url = await new_database(database_url, "WIN1250")
    plant = Plant(url)
    await first_format(url, plant.name)
    async with plant:
        daemon = await plant.start()
        await plant.apply(prescription(), order("A", 10, customer="Kovačič"))
        await plant.send(order("B", 10, customer="Søren"))
        assert "WIN1250" in await refusal(daemon)
        assert "backup and a restore" in await failed_doctor(plant)
        assert (await plant.command("audit", "verify")).returncode == 0

    restore(backup(plant, url), new_url := await new_database(database_url))
    async with Plant(new_url, name=plant.name) as moved:
        await moved.start()
        state = await moved.settled(3)
        assert [state.orders[code].data.customer for code in "AB"] == ["Kovačič", "Søren"]
        assert (await moved.command("audit", "verify")).returncode == 0


async def test_behind_a_session_pooler_the_plant_is_in_its_own_schema_and_fails_over(database_url, tmp_path):
    url = await new_database(database_url)
    with PgBouncer(tmp_path, url, pool_mode="session") as pooler:
        async with Plant(pooler.url) as plant:
            leader = await plant.start()
            standby = await plant.start("standing by")
            await plant.apply(prescription(), order("A", 10))
            assert (await plant.command("doctor")).returncode == 0
            assert (len(leader.lines("leading")), standby.lines("leading")) == (1, [])
            leader.process.kill()
            await standby.said("leading")
    restore(backup(plant, url), new_url := await new_database(database_url))
    async with Plant(new_url, name=plant.name) as restored:
        assert list((await restored.state()).orders) == ["A"]


@pytest.mark.parametrize(("mode", "round_robin"), [("transaction", 0), ("transaction", 1), ("statement", 0)])
async def test_a_pooler_that_shares_sessions_is_named(database_url, tmp_path, mode, round_robin):
    url = await new_database(database_url)
    with PgBouncer(tmp_path, url, pool_mode=mode, server_round_robin=round_robin, min_pool_size=2) as pooler:
        async with Plant(database_url) as plant:
            assert "pool_mode = session" in await failed_doctor(plant, database={"url": pooler.url})
            await waits_unready(plant.spawn(database={"url": pooler.url}), "pool_mode = session")


async def test_on_a_replica_commands_read_and_the_daemon_waits_unready_for_the_promotion(tmp_path):
    with LocalPostgres(tmp_path / "primary") as primary:
        async with Plant(primary.url) as plant:
            with Replica(tmp_path / "replica", primary) as replica:
                there = {"url": replica.url}
                daemon = plant.spawn(database=there)
                await waits_unready(daemon, "Point database.url at the primary")
                assert "read-only" in await failed_doctor(plant, database=there)
                assert (await plant.command("audit", "export", database=there)).returncode == 0
                await execute(replica.url, "SELECT pg_promote()")
                await daemon.said("leading")


async def test_the_primary_is_found_behind_a_silent_host_and_a_replica_and_again_after_a_failover(tmp_path):
    with LocalPostgres(tmp_path / "primary") as primary, Replica(tmp_path / "replica", primary) as replica:
        async with Proxy(address_of(primary.url)) as silent:
            silent.freeze()
            hosts = ",".join([silent.address, address_of(replica.url), address_of(primary.url)])
            async with Plant(primary.url.replace(address_of(primary.url), hosts) + "?connect_timeout=2") as plant:
                daemon = await plant.start()
                await plant.apply(prescription(), order("A", 10))
                primary.stop()
                await execute(replica.url, "SELECT pg_promote()")
                await daemon.said("leading", times=2)
                plant.database.close()
                assert list((await plant.apply(order("B", 10))).orders) == ["A", "B"]


@pytest.mark.parametrize(("default", "used"), [("off", "on"), ("local", "on"), ("remote_apply", "remote_apply")])
async def test_every_connection_commits_durably_whatever_the_servers_default(database_url, default, used):
    url = await new_database(database_url)
    await execute(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET synchronous_commit = {default}")
    async with Plant(url) as plant, plant.database.connect() as command:
        assert await command.fetchval("SHOW synchronous_commit") == used
        for _use_of_the_pool in range(2):
            assert (await plant.fetch("SHOW synchronous_commit"))[0][0] == used
