"""Backups, and databases that released versions wrote."""

import os
import re
import subprocess

from heatplan.daemon.local.postgres import postgres_tool
from heatplan.scheduling.yard import Draw
from tests.books import ROOT
from tests.dry import aborted, cancelled, cast, drawn, started
from tests.referee import plans_held, without_repeats
from tests.running import Plant, event, order, prescription, sheets


async def empty_database(plant, database_url):
    await plant.fetch(f"CREATE DATABASE {plant.name}")
    return f"{database_url.rpartition('/')[0]}/{plant.name}"


def as_the_manual_says(program, plant, folder):
    """Run the operations page's own line for this program."""
    (line,) = re.findall(rf"^ *{program} .*$", (ROOT / "docs/how-to/operations.md").read_text(), re.MULTILINE)
    environment = plant.environment() | {"PATH": f"{postgres_tool(program).parent}{os.pathsep}{os.environ['PATH']}"}
    line = line.replace("heatplan_plant", f"heatplan_{plant.name}")
    subprocess.run(line, shell=True, check=True, cwd=folder, env=environment)


async def test_a_restored_backup_catches_up_and_reuses_no_number(plant, database_url, bootstrap_servers, tmp_path):
    daemon = await plant.start()
    await plant.apply(prescription(), order("A", 53), order("B", 53), order("C", 20), b"garbled")
    as_the_manual_says("pg_dump", plant, tmp_path)

    state = await plant.apply(order("D", 53), order("E", 53), order("F", 10), b"garbled again")
    numbers = {line.order: (r.key, r.sheet.revision) for r in state.planned() for line in r.sheet.lines}
    lost = await plant.apply(
        started(*numbers["A"]), cast(*numbers["D"]), aborted(numbers["E"][0]), cancelled("B"), order("G", 53)
    )
    await daemon.stop()
    await plant.send(order("WHILE-DOWN", 53))

    async with Plant(await empty_database(plant, database_url), bootstrap_servers, name=plant.name) as restored:
        await restored.fetch(f"DROP SCHEMA heatplan_{plant.name} CASCADE")
        restored.database.close()
        as_the_manual_says("pg_restore", restored, tmp_path)
        await restored.start()
        state = await restored.settled(len(await plant.log("input")) + 1)

        assert state.plan.number == lost.plan.number + 1
        assert sheets(lost).items() < sheets(state).items()
        assert sorted(line.order for r in state.planned() for line in r.sheet.lines) == [
            "C",
            "E",
            "F",
            "G",
            "WHILE-DOWN",
        ]
        assert list(list(plans_held(await restored.output()))[-1][2]) == list(sheets(state))
        assert await restored.caster_side(state.plan.number) == sheets(state)
        assert len(without_repeats(await restored.output("dead-letters"))) == 3
        assert "records a restore" in (await restored.command("audit", "verify")).stdout
        assert (await restored.command("audit", "replay")).returncode == 0


async def test_files_that_are_imported_again_go_back_before_what_followed_them(
    database_url, bootstrap_servers, tmp_path
):
    (stock := tmp_path / "stock.csv").write_text("lot,quantity_t,C\nL,20,0.45\n")
    rows = "".join(f"F{number:02},P,53,2009-10-30\n" for number in range(25))
    (orders := tmp_path / "orders.csv").write_text(f"order,prescription,quantity_t,delivery_date\n{rows}")

    def outcome(state):
        return state.lots["L"].kg, state.draws(), sorted(code for code, each in state.orders.items() if each.open)

    async def import_files(plant, then):
        for flag, file in ("--stock", stock), ("--orders", orders):
            assert (await plant.command("import", flag, file)).returncode == 0
            await then()

    async with Plant(database_url, bootstrap_servers, stock={"enabled": True}) as plant:
        daemon = await plant.start()
        await plant.apply(prescription(), order("A", 5), order("B", 15))
        as_the_manual_says("pg_dump", plant, tmp_path)
        await import_files(plant, plant.settled)
        # No plan names F24 among its causes.
        lost = await plant.apply(drawn("L", "A", 5), event("order.closed", order="F24"))
        assert (lost.lots["L"].kg, lost.draws()) == (15_000, [Draw("L", "B", 15_000)])
        await daemon.stop()
        url, inputs = await empty_database(plant, database_url), len(await plant.log("input"))

    async with Plant(url, bootstrap_servers, name=plant.name, stock={"enabled": True}) as restored:
        await restored.fetch(f"DROP SCHEMA heatplan_{plant.name} CASCADE")
        restored.database.close()
        as_the_manual_says("pg_restore", restored, tmp_path)
        await import_files(restored, restored.state)
        await restored.start()
        assert outcome(await restored.settled(inputs)) == outcome(lost)
        assert {entry.outcome for entry in await restored.log("input")} == {"applied"}
        assert (await restored.command("audit", "replay")).returncode == 0
