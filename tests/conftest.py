"""One PostgreSQL and one Apache Kafka for the whole run. Tests keep apart by plant name and topic prefix."""

import os

import pytest

from heatplan.daemon.local.installations import find_postgres
from heatplan.daemon.local.kafka import LocalKafka, missing_tools
from heatplan.daemon.local.postgres import LocalPostgres
from tests.services import docker_answers, unavailable


def pytest_configure():
    # Before collection, so that no fixture or child process can reach the caller's own plant.
    for variable in [name for name in os.environ if name.upper().startswith("HEATPLAN_")]:
        del os.environ[variable]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"database_url", "bootstrap_servers", "needs_local_kafka", "browser"}.intersection(item.fixturenames):
            item.add_marker("server")


@pytest.fixture(scope="session")
def database_url(tmp_path_factory):
    if docker_answers():
        from testcontainers.community.postgres import PostgresContainer

        # The major version of the tests' pg_dump, which refuses a newer server.
        with PostgresContainer(f"postgres:{find_postgres().version}", driver=None) as container:
            yield container.get_connection_url()
    else:
        with LocalPostgres(tmp_path_factory.mktemp("postgres")) as postgres:
            yield postgres.url


@pytest.fixture(scope="session")
def bootstrap_servers(tmp_path_factory):
    if docker_answers():
        from testcontainers.community.kafka import KafkaContainer

        container = KafkaContainer().with_kraft().with_env("KAFKA_AUTO_CREATE_TOPICS_ENABLE", "false")
        # The library leaves these at a cluster's values, with which one broker can begin no transaction.
        for setting in ("REPLICATION_FACTOR", "MIN_ISR", "NUM_PARTITIONS"):
            container.with_env(f"KAFKA_TRANSACTION_STATE_LOG_{setting}", "1")
        with container:
            yield container.get_bootstrap_server()
    else:
        if reason := missing_tools():
            unavailable(f"NO KAFKA BROKER: no Docker engine answers, and {reason}")
        with LocalKafka(tmp_path_factory.mktemp("kafka")) as kafka:
            yield kafka.bootstrap_servers


@pytest.fixture(scope="session")
def needs_local_kafka():
    """For tests that start a LocalKafka of their own or use the Java client, which Docker cannot stand in for."""
    if reason := missing_tools():
        unavailable(f"NO LOCAL KAFKA: {reason}")
