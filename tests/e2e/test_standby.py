"""Neither a takeover nor a forgotten section changes a plant's settings."""

import pytest

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.store.errors import WrongServerError
from heatplan.daemon.store.leadership import DeposedError, lead
from heatplan.daemon.store.migrate import migrate
from heatplan.daemon.store.succession import Succession
from tests.dry import DryPlant
from tests.ledgers import store
from tests.running import Plant, order, prescription

WHOLE = {"caster": {"start": "2009-10-19T06:00:00"}, "stock": {"enabled": True}}
SOURCE = {"topic": "erp", "rules": [{"type": "order.cancelled"}]}


async def test_a_standby_without_the_caster_and_the_yard_says_so_and_leaves_the_lead_to_one_with_them(database_url):
    async with Plant(database_url) as plant:
        leader = await plant.start(**WHOLE)
        await plant.apply(prescription(), order("A", 10))
        unfit = await plant.start("standing by")
        line = await unfit.said("other settings than the leader's; will not take over")
        assert line["settings"] == ["caster", "stock.enabled"]
        probe = await unfit.get("/readyz")
        assert (probe.status_code, probe.json()["settings"]) == (503, "differ")
        assert await unfit.metric("heatplan_settings_differ") == 1

        await leader.stop()
        doctor = await plant.command("doctor")
        assert (doctor.returncode, "these settings lack [caster]" in doctor.stdout) == (1, True)
        await plant.start(**WHOLE)
        state = await plant.apply(order("B", 53))
        assert (len(state.timetable()), state.plant.keeps_yard, len(await plant.log("settings"))) == (2, True, 1)


@pytest.mark.parametrize(
    ("sections", "differences"),
    [
        ({"planning": {"heat_weight_t": "53.0"}, "http": {"port": 1}, "health": {"stall_seconds": 5}}, []),
        ({"planning": {"heat_weight_t": 60}}, ["planning.heat_weight_t"]),
        ({"billets": {"180": {"kg_per_m": 250, "length_m": 4}}}, ["billets.180"]),
        ({"plant": {"time_zone": "Asia/Tokyo"}}, ["plant.time_zone"]),
        ({"sources": {}}, ["sources.erp"]),
        ({"kafka": {"topic_prefix": "other"}}, ["kafka.topics"]),
    ],
)
async def test_a_standby_takes_over_only_if_it_would_read_and_plan_as_the_leader_did(
    database_url, sections, differences
):
    async with Plant(database_url) as plant, plant.database.connect() as connection:
        usual = {"sources": {"erp": SOURCE}}
        standby = Succession(plant.database, Settings(**usual | sections))
        async with lead(plant.database) as term:
            await Succession(plant.database, Settings(**usual)).begin(term)
            await standby.allows(connection)
        assert (await standby.allows(connection), standby.differences) == (not differences, differences)
        if differences:
            with pytest.raises(DeposedError):
                async with lead(plant.database, wait=False, may_lead=standby.allows):
                    pass


async def test_a_timetable_or_a_yard_is_dropped_only_in_so_many_words(database_url, tmp_path):
    async with Plant(database_url) as plant, plant.database.connect() as connection:
        await store(plant, DryPlant(caster={}, yard=True))

        async def starts_with(text):
            (config := tmp_path / "plant.toml").write_text(text)
            return await Succession(plant.database, load_settings(config)).allows(connection)

        for text, remedy in ("[caster]", "stock.enabled = false"), ("stock.enabled = true", "caster.enabled = false"):
            with pytest.raises(BadInputError, match=remedy):
                await starts_with(text)
        assert await starts_with("caster.enabled = false\nstock.enabled = false")


async def test_the_database_is_not_migrated_under_a_daemon_of_the_older_release(database_url):
    async with Plant(database_url) as plant, plant.database.connect() as connection:
        await connection.execute("DELETE FROM migrations WHERE version > 1")
        async with plant.database.connect("leader"):
            with pytest.raises(WrongServerError, match="Stop every daemon"):
                await migrate(plant.database, connection)
