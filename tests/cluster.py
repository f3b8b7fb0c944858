"""Real Apache Kafka brokers on loopback, one or three, each behind a proxy that only clients go through."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from aiokafka.admin import NewTopic
from aiokafka.errors import NoError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.local.kafka import LocalKafka, new_cluster_id
from heatplan.daemon.local.server import HOST, free_port
from heatplan.daemon.settings import KafkaSettings
from tests.proxy import Proxy
from tests.running import eventually


class Cluster:
    def __init__(self, folder, proxies):
        """A node's id is its index. Each is a broker and a controller, and holds a copy of every partition."""
        self.proxies, size = proxies, len(proxies)
        self.bootstrap_servers = ",".join(proxy.address for proxy in proxies)
        ports = set()
        while len(ports) < 3 * size:
            ports.add(free_port())
        names = ("PLAINTEXT", "REPLICAS", "CONTROLLER")
        addresses = [{name: f"{HOST}:{ports.pop()}" for name in names} for _ in proxies]
        shared = {
            "controller.quorum.voters": ",".join(f"{id}@{own['CONTROLLER']}" for id, own in enumerate(addresses)),
            "listener.security.protocol.map": ",".join(f"{name}:PLAINTEXT" for name in names),
            "inter.broker.listener.name": "REPLICAS",
            "default.replication.factor": size,
            "offsets.topic.replication.factor": size,
            "transaction.state.log.replication.factor": size,
            "min.insync.replicas": size // 2 + 1,
            "transaction.state.log.min.isr": size // 2 + 1,
        }
        cluster_id = new_cluster_id()
        self.nodes = []
        for id, (proxy, own) in enumerate(zip(proxies, addresses, strict=True)):
            proxy.target = own["PLAINTEXT"]
            properties = {
                "node.id": id,
                "listeners": ",".join(f"{name}://{address}" for name, address in own.items()),
                "advertised.listeners": f"PLAINTEXT://{proxy.address},REPLICAS://{own['REPLICAS']}",
            }
            self.nodes.append(LocalKafka(folder / str(id), shared | properties, cluster_id=cluster_id))

    async def leader_of(self, topic, *, other_than=None, in_sync=1):
        """The node that leads the topic's partition, once one does and so many copies are in sync."""

        async def find(admin):
            found = [one["partitions"] for one in await admin.describe_topics() if one["topic"] == topic]
            first = found[0][0] if found and found[0] else {"leader": -1}
            return first["leader"] not in (-1, other_than) and len(first["isr"]) >= in_sync and first

        return (await self._insist(find))["leader"]

    async def make_anew(self, topic):
        async def delete(admin):
            ((_, code, *_),) = (await admin.delete_topics([topic])).topic_error_codes
            return for_code(code) in (NoError, UnknownTopicOrPartitionError)

        async def create(admin):
            ((_, code, *_),) = (await admin.create_topics([NewTopic(topic, 1, len(self.nodes))])).topic_errors
            # A running daemon may be quicker.
            return for_code(code) in (NoError, TopicAlreadyExistsError)

        await self._insist(delete)
        await self._insist(create)
        await self.leader_of(topic, in_sync=len(self.nodes))

    async def _insist(self, ask):
        async def attempt():
            with suppress(BrokerError):
                async with (
                    clients.admin(KafkaSettings(bootstrap_servers=self.bootstrap_servers)) as admin,
                    on_kafka(15),
                ):
                    return await ask(admin)

        return await eventually(attempt, 120, every=0.3)


@asynccontextmanager
async def running_cluster(folder, size):
    async with AsyncExitStack() as stack:
        cluster = Cluster(folder, [await stack.enter_async_context(Proxy()) for _ in range(size)])
        for node in cluster.nodes:
            stack.callback(node.kill)  # The last of three would wait in vain for a quorum to let it go.
        # Together, since none is ready before a majority is up.
        starts = [asyncio.to_thread(node.start) for node in cluster.nodes]
        for failure in filter(None, await asyncio.gather(*starts, return_exceptions=True)):
            raise failure
        yield cluster
