"""The examples' settings take their sample records to a plan, as the manual says."""

import re
import shlex
import uuid

from heatplan.daemon.cli.main import main
from heatplan.daemon.doctor.samples import in_file
from tests.books import ROOT
from tests.feeds import create_source_topics, example, limits_in, planned_tonnes, produce
from tests.running import Plant, eventually


async def send_samples(plant, folder, suffix):
    for name in plant.settings.sources:
        records = [record for _, record in in_file(ROOT / "examples" / folder / f"{name}.{suffix}")]
        await produce(plant, name, *((record.key, record.value) for record in records))


async def planned(plant, tonnes):
    async def check():
        state = await plant.state()
        return planned_tonnes(state) == tonnes and state

    return await eventually(check, every=0.2)


async def test_the_sap_feed_is_planned_under_other_topic_names_once_its_look_up_is_mended(
    database_url, bootstrap_servers
):
    prefix = f"{uuid.uuid4()}."
    topics = {
        "work-orders": f"{prefix}plan",
        "dead-letters": f"{prefix}dlq",
        "orders": f"{prefix}in",
        "caster": f"{prefix}in",
    }
    sections = example("sap_json", prefix)
    async with Plant(database_url, bootstrap_servers, kafka={"topics": topics}, **sections) as plant:
        await create_source_topics(plant)
        await send_samples(plant, "sap_json", "jsonl")
        faulty = {"prescriptions": {"100733": "732.54.2"}}
        daemon = await plant.start(lookups=faulty)
        await plant.settled(7)
        assert [letter["data"]["offset"] for letter in await plant.output("dead-letters")] == [0, 1, 2]
        unmended = await plant.command("retry", lookups=faulty)
        assert (unmended.returncode, "lookups.prescriptions has no entry '100732'" in unmended.stdout) == (1, True)
        assert "restart it, and retry" in (await plant.command("retry")).stderr
        await daemon.stop()
        await plant.start()
        assert "since taken in" not in (await plant.command("status")).stdout
        assert (await plant.command("retry")).returncode == 0
        # Each record was refused twice: when it came, and by the daemon that had not been restarted.
        assert (await plant.command("status")).stdout.count("since taken in as entry") == 6
        state = await planned(plant, {"4711-10": 16.639, "4712-10": 36.361})
        assert limits_in(state, "732.54.2") == {"C": (0.47, 0.55), "Cr": (0.9, 1.2), "N": (0, 0.012), "Mn": (0.7, 100)}
        await plant.settled()
        assert (await plant.output())[-1]["type"] == "plan.published"
        assert plant.topic("work-orders") == topics["work-orders"]


async def test_debezium_s_records_are_planned_from_topics_that_appear_later(database_url, bootstrap_servers):
    async with Plant(database_url, bootstrap_servers, **example("debezium", f"{uuid.uuid4()}.")) as plant:
        daemon = await plant.start()
        assert (await daemon.said("alert"))["kind"] == "source-missing"
        await create_source_topics(plant)
        await send_samples(plant, "debezium", "txt")
        state = await planned(plant, {"4711-10": 16.639, "4711-20": 30.001, "4713-10": 20})
        assert limits_in(state, "410") == {"C": (0.38, 0.45), "Mo": (0.15, 0.3)}


def test_the_manual_s_first_steps_print_what_it_shows(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/how-to/integration.md").read_text()
    record, settings, commands, printed = (
        re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1] for language in ("json", "toml", "sh", "text")
    )
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.json").write_text(record)
    (tmp_path / "plant.toml").write_text(settings)
    assert main(shlex.split(commands)[1:]) == 0
    assert capsys.readouterr().out == printed

    (tmp_path / "line.json").write_text(record.replace("net_kg", "net_kgs"))
    assert main(shlex.split(commands)[1:]) == 1
    assert "there is no field net_kg; did you mean net_kgs?" in capsys.readouterr().out
