import pytest

from tests.running import Plant
from tests.services import secure_kafka


@pytest.fixture
async def plant(database_url, bootstrap_servers):
    async with Plant(database_url, bootstrap_servers) as plant:
        yield plant


@pytest.fixture(scope="session")
def guarded_kafka(needs_local_kafka, tmp_path_factory):
    """The `[kafka]` settings for a broker with TLS, SASL and access rules, which is also quick to compact."""
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
        # The client cannot renew a session in place, so the daemon must outlast the broker ending them.
        "listener.name.sasl_ssl.scram-sha-512.connections.max.reauth.ms": 15_000,
        "log.cleaner.backoff.ms": 200,
    }
    with secure_kafka(tmp_path_factory.mktemp("guarded"), properties) as kafka:
        yield kafka
