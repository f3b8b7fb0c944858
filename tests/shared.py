"""The servers of a whole run. pytest's first process starts each one when a worker first asks for it."""

import asyncio
import os
import tempfile
import threading
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from multiprocessing.connection import Client, Listener
from pathlib import Path

from heatplan.daemon.local.installations import find_postgres
from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.local.postgres import LocalPostgres
from tests.databases import execute
from tests.forks import fork_server
from tests.services import docker_answers, secure_kafka

_ADDRESS = "SHARED_TEST_SERVERS"


@contextmanager
def _postgres(folder):
    if docker_answers():
        from testcontainers.community.postgres import PostgresContainer

        # The major version of the tests' pg_dump, which refuses a newer server.
        with PostgresContainer(f"postgres:{find_postgres().version}", driver=None) as container:
            yield container.get_connection_url()
    else:
        with LocalPostgres(folder) as postgres:
            for statement in "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()":
                asyncio.run(execute(postgres.url, statement))
            yield postgres.url
            postgres.kill()


@contextmanager
def _kafka(folder):
    if docker_answers():
        from testcontainers.community.kafka import KafkaContainer

        container = KafkaContainer().with_kraft().with_env("KAFKA_AUTO_CREATE_TOPICS_ENABLE", "false")
        # The library leaves these at a cluster's values, with which one broker can begin no transaction.
        for setting in ("REPLICATION_FACTOR", "MIN_ISR", "NUM_PARTITIONS"):
            container.with_env(f"KAFKA_TRANSACTION_STATE_LOG_{setting}", "1")
        with container:
            yield container.get_bootstrap_server()
    else:
        with LocalKafka(folder) as kafka:
            yield kafka.bootstrap_servers
            kafka.kill()


def _guarded_kafka(folder):
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
        # The client cannot renew a session in place, so the daemon must outlast the broker ending them.
        "listener.name.sasl_ssl.scram-sha-512.connections.max.reauth.ms": 15_000,
        "log.cleaner.backoff.ms": 200,
    }
    return secure_kafka(folder, properties)


_SERVERS = {
    "postgres": _postgres,
    "kafka": _kafka,
    "guarded kafka": _guarded_kafka,
    "forks 0": fork_server,
    "forks 1": fork_server,
}


def is_kept():
    return _ADDRESS in os.environ


@cache
def server(name):
    """What a test needs to reach that server, once it is up."""
    with Client(os.environ[_ADDRESS]) as keeper:
        keeper.send(name)
        if isinstance(answer := keeper.recv(), Exception):
            raise answer
        return answer


@contextmanager
def keeping():
    """Serves this process and its children until the block ends."""
    locks, answers = defaultdict(threading.Lock), {}

    def answer(worker):
        with worker, locks[name := worker.recv()]:
            if name not in answers:
                try:
                    (own := Path(folder, name.replace(" ", "-"))).mkdir()
                    answers[name] = running.enter_context(_SERVERS[name](own))
                except Exception as error:
                    answers[name] = RuntimeError(f"the shared {name} did not start: {error}")
            worker.send(answers[name])

    def listen():
        with suppress(OSError):
            while True:
                threading.Thread(target=answer, args=[listener.accept()], daemon=True).start()

    with (
        tempfile.TemporaryDirectory(prefix="heatplan-tests-", ignore_cleanup_errors=True) as folder,
        ExitStack() as running,
        Listener(f"{folder}/socket", backlog=64) as listener,
    ):
        os.environ[_ADDRESS] = listener.address
        threading.Thread(target=listen, daemon=True).start()
        yield
