"""One PostgreSQL and one Apache Kafka for all workers of a run. Tests keep apart by plant name and topic prefix."""

import gc
import os
from contextlib import ExitStack
from itertools import chain, groupby, zip_longest

import pytest

from heatplan.daemon.local.kafka import missing_tools
from tests import shared
from tests.services import docker_answers, unavailable


def pytest_configure(config):
    # Before collection, so that no fixture or child process can reach the caller's own plant.
    for variable in [name for name in os.environ if name.upper().startswith("HEATPLAN_")]:
        del os.environ[variable]
    # A quarter of a broker's start goes into verifying its classes.
    os.environ["JDK_JAVA_OPTIONS"] = "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
    # As in the daemon. By default the collector would walk every module and collected test again and again.
    gc.set_threshold(50_000, 10, 10)
    if not hasattr(config, "workerinput"):
        (servers := ExitStack()).enter_context(shared.keeping())
        config.add_cleanup(servers.close)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"database_url", "bootstrap_servers", "needs_local_kafka", "browser"}.intersection(item.fixturenames):
            item.add_marker("server")
    items[:] = chain.from_iterable(_in_turn([list(tests) for _, tests in groupby(items, lambda item: item.path)]))


def _in_turn(files):
    """Files that wait for servers alternate with files that compute, and the longest come first, so no core idles."""
    files.sort(key=lambda tests: not any(test.get_closest_marker("slow") for test in tests))
    waiting = [tests for tests in files if any(test.get_closest_marker("server") for test in tests)]
    waiting.sort(key=lambda tests: tests[0].path.parent.name not in ("tests", "e2e", "soak"))
    computing = [tests for tests in files if tests not in waiting]
    return chain.from_iterable(zip_longest(waiting, computing, fillvalue=()))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def database_url():
    return shared.server("postgres")


@pytest.fixture(scope="session")
def bootstrap_servers():
    if not docker_answers() and (reason := missing_tools()):
        unavailable(f"NO KAFKA BROKER: no Docker engine answers, and {reason}")
    return shared.server("kafka")


@pytest.fixture(scope="session")
def needs_local_kafka():
    """For tests that start a LocalKafka of their own or use the Java client, which Docker cannot stand in for."""
    if reason := missing_tools():
        unavailable(f"NO LOCAL KAFKA: {reason}")


@pytest.fixture(scope="session")
def guarded_kafka(needs_local_kafka):
    """The `[kafka]` settings for a broker with TLS, SASL and access rules, which is also quick to compact."""
    return shared.server("guarded kafka")
