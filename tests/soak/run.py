"""Two daemons on real Kafka and PostgreSQL, a simulated plant, and one fault after another.

    python -m tests.soak.run [--brokers 1|3] [--events N] [--faults N] [--seed N] [--plant KIND] [--break-outbox]

The plant has a caster, a yard and a rolling deadline. It runs on one broker, and then on three with replication 3.
The seed fixes which faults come and what the simulated plant decides. Their timing is the machine's.
"""

import argparse
import asyncio
import csv
import json
import logging
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.local.postgres import LocalPostgres
from heatplan.daemon.logs import configure_logs
from heatplan.daemon.settings import Settings
from heatplan.scheduling.solve import warm_up
from heatplan.schemas.inputs import INPUTS
from tests.checker.lives import PLANTS
from tests.checker.rules import Rules
from tests.cluster import running_cluster
from tests.proxy import Proxy
from tests.running import Plant, eventually
from tests.soak import daemons
from tests.soak.verdict import Deleted, Takeover, all_on, head_of, records_on, through_takeovers, verdict

# Each fault's share, and the events and faults of a full run, by the number of brokers.
FAULTS = {
    1: {"kill": 15, "pause": 4, "freeze": 3, "broker restart": 5, "database restart": 7, "cut": 14, "topic anew": 2},
    3: {"partition leader kill": 8, "topic anew": 4, "kill": 4, "cut": 4},
}
FULL = {1: {"events": 6_000, "faults": 25}, 3: {"events": 2_500, "faults": 10}}
LONGEST_SECONDS = 3600
RACING_SECONDS, QUIET_SECONDS = 15, 5


class Soak:
    def __init__(self, plant, postgres, kafka, to_database, world, seed, break_outbox):
        self.plant, self.postgres, self.kafka, self.to_database = plant, postgres, kafka, to_database
        self.dated = "caster" in plant.sections
        self.world, self.chance = world, random.Random(seed)
        self.clock = None if plant.sections["planning"]["deadline"] else plant.folder / "clock"
        self.keep_time()
        self.follows_the_clock = self.dated and "start" not in plant.sections["caster"]
        self.command = daemons.command(self.clock, self.follows_the_clock, break_outbox)
        self.database_url = to_database.in_front_of(postgres.url)
        self.daemons = [self.spawn(), self.spawn()]
        self.takeovers = []
        self.sent = self.owed = 0
        self.sending = asyncio.Lock()
        self.deleted = []

    def keep_time(self):
        if self.clock:
            daemons.set_clock(self.clock, self.world.now)

    def spawn(self):
        return self.plant.spawn(
            self.command,
            database={"url": self.database_url},
            solver={"max_settle_seconds": 0.2, "replan_seconds": 0.05, "max_seconds": 0.1},
        )

    async def run(self, events, faults):
        shares = FAULTS[len(self.kafka.nodes)]
        kinds = [kind for kind, share in shares.items() for _ in range(-(-faults * share // sum(shares.values())))]
        self.chance.shuffle(kinds)
        await self.leader()
        await self.send(self.world.opening())
        async with asyncio.TaskGroup() as background:
            sender, listener = [background.create_task(work) for work in (self.keep_sending(), self.keep_listening())]
            for count, kind in enumerate(kinds, 1):
                self.owed = events * count // len(kinds)
                await asyncio.sleep(self.chance.uniform(0.5, 2.5))
                await getattr(self, kind.replace(" ", "_"))()
                await self.leader()
                print(f"fault {count} of {len(kinds)}: {kind}; {self.sent} events sent", file=sys.stderr, flush=True)
            await eventually(lambda: self.sent >= events, 300)
            self.owed = None
            await sender
            listener.cancel()
        await self.send(self.world.stragglers())
        return Counter(kinds)

    async def keep_sending(self):
        quiet_at = time.monotonic() + RACING_SECONDS
        while self.owed is not None:
            # A little at a time, so that events are under way whenever a fault strikes.
            async with self.sending:
                await self.send(self.world.events(min(50, max(1, ((self.owed or 0) - self.sent) // 12))))
            await asyncio.sleep(self.chance.choice([0.02, 0.1, 0.3]))
            if self.dated and time.monotonic() > quiet_at:
                await self.quiet_spell()
                quiet_at = time.monotonic() + RACING_SECONDS

    async def quiet_spell(self, seconds=QUIET_SECONDS, is_done=lambda: False):
        """The crew alone reports, and waits for each answer. In the race, hardly a plan has only such a cause."""
        until = time.monotonic() + seconds
        async with self.sending:
            while time.monotonic() < until and not is_done():
                report, heard, give_up = self.world.routine_event(), self.world.plan, time.monotonic() + QUIET_SECONDS
                await self.send([report] if report else [])
                while report and self.world.plan is heard and time.monotonic() < min(until, give_up):
                    await asyncio.sleep(0.05)

    async def send(self, events, bytes_to="orders"):
        """As an ERP does: again and again until the broker has acknowledged, at the price of repeats."""
        self.keep_time()
        while events:
            try:
                async with clients.producer(self.plant.settings.kafka) as producer, on_kafka(10):
                    acknowledgements = []
                    for event in events:
                        garbled = isinstance(event, bytes)
                        topic = self.plant.topic(bytes_to if garbled else INPUTS[event["type"]][0])
                        acknowledgements.append(
                            await producer.send(topic, event if garbled else json.dumps(event).encode())
                        )
                    await asyncio.gather(*acknowledgements)
                self.sent += len(events)
                return
            except BrokerError:
                await asyncio.sleep(0.3)

    async def keep_listening(self):
        offset = 0
        while True:
            try:
                # From the last record heard: an offset at the very end would mean "from the beginning".
                records = await records_on(self.plant, "work-orders", offset)
                self.world.hear(json.loads(record.value) for record in records)
                offset = records[-1].offset if records else offset
            except BrokerError:
                pass
            await asyncio.sleep(0.5)

    async def leader(self, among=None):
        """The daemon that leads, once every one of them is up."""

        async def find():
            roles = []
            for daemon in among or self.daemons:
                assert daemon.process.poll() is None, daemon.log_file.read_text()[-3000:]
                if not daemon.lines("started"):
                    return None
                roles.append(((await daemon.get("/readyz")).json()["role"], daemon))
            leaders = [daemon for role, daemon in roles if role == "leader"]
            return len(leaders) == 1 and leaders[0]

        return await eventually(find, 120, every=0.1)

    async def worst_moment(self, *, plan_unsent=False):
        """Hold the network just as a commit or a plan is under way. Left to chance, a fault would rarely land there."""
        to_database = self.to_database
        to_broker = self.kafka.proxies[await self.kafka.leader_of(self.plant.topic("work-orders"))]
        proxy, needle = self.chance.choice(
            [(to_database, b"COPY"), (to_database, b"COMMIT"), *[(to_broker, b'"plan.published"')] * 2]
        )
        if plan_unsent:
            proxy, needle = to_broker, b'"plan.published"'
        await proxy.freeze_at(needle, delivered=self.chance.random() < 0.5 and not plan_unsent, seconds=8)
        return proxy

    async def furnace_at_work(self):
        """Let the crew work until a plan has a charged heat, and a firm one behind it."""

        def is_at_work():
            return 0 < len(self.world.plan.get("charged", ())) < len(self.world.plan.get("firm", ()))

        await self.quiet_spell(3 * QUIET_SECONDS, is_at_work)

    async def unseat(self, kind, signum):
        leader = await self.leader()
        if self.follows_the_clock:
            await self.furnace_at_work()
        # The first kill leaves nothing to chance, so that even a short run tests the outbox.
        proxy = await self.worst_moment(
            plan_unsent=kind == "kill" and all(each.kind != kind for each in self.takeovers)
        )
        leader.process.send_signal(signum)
        began = time.monotonic()
        # Cutting a frozen leader's connection to the database would free its lock, and spare the standby its wait.
        if kind == "kill" or proxy is not self.to_database:
            proxy.cut()
        proxy.thaw()
        entry = await head_of(self.plant)
        await self.leader([daemon for daemon in self.daemons if daemon is not leader])
        self.takeovers.append(Takeover(kind, time.monotonic() - began, entry))
        return leader

    async def kill(self):
        killed = await self.unseat("kill", signal.SIGKILL)
        killed.process.wait()
        self.daemons[self.daemons.index(killed)] = self.spawn()

    async def freeze(self):
        frozen = await self.unseat("freeze", signal.SIGSTOP)
        await asyncio.sleep(1)
        frozen.process.send_signal(signal.SIGCONT)

    async def pause(self):
        """Too short for the standby to take over."""
        leader = await self.leader()
        leader.process.send_signal(signal.SIGSTOP)
        await asyncio.sleep(self.chance.uniform(0.5, 3))
        leader.process.send_signal(signal.SIGCONT)

    async def restart(self, server):
        await asyncio.to_thread(self.chance.choice([server.stop, server.kill]))
        await asyncio.to_thread(server.start)

    async def broker_restart(self):
        await self.restart(self.kafka.nodes[0])

    async def partition_leader_kill(self):
        """The broker stays down until another leads and has had records. Then it comes back and catches up."""
        topic = self.plant.topic(self.chance.choice(["orders", "work-orders"]))
        node = await self.kafka.leader_of(topic, in_sync=len(self.kafka.nodes))
        proxy = self.kafka.proxies[node]
        needle = b'"plan.published"' if topic.endswith("work-orders") else b'"order.'
        await proxy.freeze_at(needle, delivered=self.chance.random() < 0.5, seconds=4)
        await asyncio.to_thread(self.kafka.nodes[node].kill)
        proxy.cut()
        proxy.thaw()
        await self.kafka.leader_of(topic, other_than=node)
        await asyncio.sleep(self.chance.uniform(1, 4))
        await asyncio.to_thread(self.kafka.nodes[node].start)
        await self.kafka.leader_of(topic, in_sync=len(self.kafka.nodes))

    async def topic_anew(self):
        """An input topic is deleted with records that the leader has not read, and is refilled before it looks."""
        name = self.chance.choice(["orders", "orders", "orders", "caster"])
        async with self.sending:
            leader = await self.leader()
            leader.process.send_signal(signal.SIGSTOP)
            await asyncio.sleep(0.3)  # Or a fetch that is under way would still bring it these.
            await self.send(self.world.events(20))
            old = await all_on(self.plant, [name])
            self.deleted.append(Deleted(self.plant.topic(name), await head_of(self.plant), old))
            await self.kafka.make_anew(self.plant.topic(name))
            await self.send(self.world.events(20))
            # Every other time the sender repeats its past too, so that the stored offset exists in the new topic.
            if len(self.deleted) % 2:
                sent = self.sent
                await self.send([record.value for record in old], name)
                self.sent = sent
            leader.process.send_signal(signal.SIGCONT)

    async def database_restart(self):
        await self.restart(self.postgres)

    async def cut(self):
        """The network goes quiet, and then drops what was under way."""
        proxy = await self.worst_moment()
        await asyncio.sleep(self.chance.uniform(0, 2))
        proxy.cut()
        proxy.thaw()


def as_variables(caster, folder):
    with (folder / "transitions.csv").open("w", newline="") as file:
        rows = csv.DictWriter(file, ["from", "to", "same_tundish", "minutes", "cost"])
        rows.writeheader()
        rows.writerows(caster["transitions"])
    return caster | {
        "hours": json.dumps(caster["hours"]),
        "stops": json.dumps(caster["stops"]),
        "transitions": file.name,
    }


async def soak(folder, *, brokers, events, faults, seed, kind="yard", break_outbox=False):
    """Raises if anything was lost or wrong. Otherwise returns what was done, as lines."""
    warm_up()  # Or the faults could be over before the daemons have compiled the solver and made a plan.
    began, (sections, world) = time.monotonic(), PLANTS[kind]
    async with (
        asyncio.timeout(LONGEST_SECONDS),
        Proxy() as to_database,
        running_cluster(folder / "kafka", brokers) as kafka,
    ):
        with LocalPostgres(folder / "postgres") as postgres:
            async with Plant(postgres.url, kafka.bootstrap_servers, **sections) as plant:
                if "caster" in sections:
                    plant.sections["caster"] = as_variables(sections["caster"], folder)
                running = Soak(plant, postgres, kafka, to_database, world(seed, alloys=True), seed, break_outbox)
                done = await running.run(events, faults)
                found = await verdict(plant, Rules.of(sections), running.world, running.deleted)
                takeovers = await through_takeovers(plant, running.takeovers, needs_charges=running.follows_the_clock)
    return [f"{done.total()} faults: {dict(done)}", *found, *takeovers, f"{time.monotonic() - began:.0f} s in all"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--brokers", type=int, choices=FULL, help="run only that half")
    parser.add_argument("--events", type=int, help="for each half")
    parser.add_argument("--faults", type=int, help="for each half; every kind comes at least once")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--plant",
        dest="kind",
        choices=PLANTS,
        help="clock follows the clock, with charged heats at its takeovers; dated has no yard and a fixed deadline,"
        " and undated no caster either; shop is dated, with stages and two casters",
    )
    parser.add_argument("--break-outbox", action="store_true", help="to see the soak fail")
    configure_logs(Settings(), logging.ERROR)
    given = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    for brokers in [given.pop("brokers")] if "brokers" in given else FULL:
        with tempfile.TemporaryDirectory(prefix="heatplan-soak-") as folder:
            report = asyncio.run(soak(Path(folder), brokers=brokers, **FULL[brokers] | given))
        print(f"Brokers: {brokers}", *report, sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
