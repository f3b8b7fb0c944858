from urllib.parse import urlsplit

from aiokafka.admin import NewTopic

from heatplan.daemon.bus import clients
from heatplan.daemon.doctor.broker import check_broker
from heatplan.daemon.doctor.mappings import try_source
from heatplan.daemon.settings import Settings
from tests.running import Plant, order, prescription


async def test_the_doctors_own_advice_lets_an_ordinary_role_run_the_daemon(database_url):
    async with Plant(database_url) as admin:
        role, server = admin.name, urlsplit(database_url)
        await admin.fetch(f"CREATE ROLE {role} LOGIN PASSWORD 'a-long-password'")
        url = f"postgresql://{role}:a-long-password@{server.hostname}:{server.port}{server.path}"
        plant = Plant(url)

        wrong = await plant.command("doctor", database={"url": url.replace("a-long", "the-wrong")})
        assert (wrong.returncode, "Check the user and password" in wrong.stdout) == (1, True)
        assert "the-wrong" not in wrong.stdout + wrong.stderr

        refused = await plant.command("doctor")
        assert (refused.returncode, "may not create the plant's tables" in refused.stdout) == (1, True)
        async with admin.database.connect() as connection:
            await connection.execute(refused.stdout.partition("As an administrator: ")[2].splitlines()[0])

        async with plant:
            await plant.start()
            assert (await plant.apply(prescription(), order("A", 10))).plan.number == 1
            assert (await plant.command("doctor")).returncode == 0
            await plant.fetch("ALTER TABLE log DISABLE TRIGGER append_only")
            assert "append-only is off" in (await plant.command("doctor")).stdout


async def test_a_command_says_in_words_that_there_is_no_database_or_no_such_plant(database_url):
    plant = Plant(database_url)
    for url, code, words in [
        (database_url, 1, f"holds no plant named {plant.name}"),
        ("", 2, "database.url must be set"),
        ("postgresql://user:se/cret@127.0.0.1/db", 2, "percent-encode"),
    ]:
        result = await plant.command("status", database={"url": url})
        assert (result.returncode, words in result.stderr) == (code, True), result.stderr
        assert "Traceback" not in result.stderr and "cret" not in result.stderr


async def test_the_doctor_warns_of_a_key_that_two_orders_share(tmp_path):
    fields = {"order": "concat(doc, '-', pos)"}
    source = {"topic": "erp", "key": "doc", "rules": [{"type": "order.cancelled", "fields": fields}]}
    (sample := tmp_path / "lines.jsonl").write_text('{"doc": 7, "pos": 1}\n{"doc": 7, "pos": 2}\n{"doc": 8, "pos": 1}')
    findings = [each async for each in try_source(Settings(sources={"erp": source}), "erp", [sample], 10)]
    assert [each.what for each in findings if each.level != "ok"] == [
        "the key 7 stands for order 7-1 and order 7-2, and only the last would count"
    ]


async def test_the_doctor_names_the_topics_that_keep_events_for_under_a_week(database_url, bootstrap_servers):
    name = Plant(database_url).name
    days = {"orders": 1, "erp": 6, "caster": 7, "planning": -1, "work-orders": 2}
    sources = {"erp": {"topic": f"{name}.erp", "rules": [{"type": "order.cancelled"}]}}
    plant = Plant(database_url, bootstrap_servers, name=name, sources=sources)
    async with clients.admin(plant.settings.kafka) as admin:
        configs = {topic: {"retention.ms": str(max(-1, kept * 86_400_000))} for topic, kept in days.items()}
        await admin.create_topics([NewTopic(f"{name}.{t}", 1, 1, topic_configs=c) for t, c in configs.items()])
    async with plant:
        findings = [each.what async for each in check_broker(plant.settings)]

    def named(words):
        return {what.split()[0].removeprefix(f"{name}.") for what in findings if words in what}

    assert named("under a week") == {"orders", "erp", "work-orders"}
    assert named("senders' clocks") == {"orders", "caster", "planning"}
