"""A URL that psql takes either works, or gets advice that fits. No demand for security is dropped."""

import socket

import pytest
import trustme

from heatplan.daemon.doctor.database import check_database
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Database
from tests.databases import PgBouncer, address_of


async def complaints(url):
    findings = check_database(Settings(database={"url": url}))
    return " ".join([f"{what} {mend}" async for level, what, mend in findings if level == "FAIL"])


@pytest.fixture(autouse=True)
def empty_home(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.mark.parametrize(
    "query",
    [
        "connect_timeout=10",
        "connect_timeout=0",
        "channel_binding=prefer&gssencmode=disable&sslcertmode=allow&sslsni=1&sslcompression=0&requiressl=0",
        "keepalives=0&tcp_user_timeout=9000",
        "application_name=mine&fallback_application_name=other&client_encoding=LATIN1",
        "target_session_attrs=read-write&load_balance_hosts=random",
        "options=-c%20statement_timeout%3D5s&hostaddr=127.0.0.1",
        "statement_timeout=5s",
    ],
)
async def test_parameters_that_work(database_url, query):
    assert await complaints(f"{database_url}?{query}") == ""


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        ("channel_binding=require", "sslmode=verify-full"),
        ("gssencmode=require", "asks for gssencmode"),
        ("require_auth=scram-sha-256", "asks for require_auth"),
        ("sslcrldir=/crl", "name it in sslcrl"),
        ("sslmode=verify-full", "Add sslrootcert=FILE"),
        ("sslmode=verify-ca&sslrootcert=/no/such.pem", "sslrootcert /no/such.pem is missing"),
        ("sslmode=require&sslrootcert=system", "needs sslmode=verify-full"),
        ("sslmode=requir", "must be one of"),
        ("sslmode=require", "demands TLS"),
        ("ssl=true", "demands TLS"),
        ("requiressl=1", "demands TLS"),
        ("connect_timeout=soon", "connect_timeout in database.url must be a whole number"),
        ("conect_timeout=3", "Mend or remove that parameter"),
        ("dbname=another", "gives its dbname twice"),
        ("target_session_attrs=standby", "Remove target_session_attrs"),
    ],
)
async def test_parameters_that_get_advice(database_url, query, advice):
    assert advice in await complaints(f"{database_url}?{query}")


async def test_a_demand_counts_in_the_environment_and_in_a_service_file(database_url, monkeypatch, tmp_path):
    (tmp_path / ".pg_service.conf").write_text("[mes]\nchannel_binding=require\n")
    assert "the service file asks for channel_binding" in await complaints(f"{database_url}?service=mes")
    monkeypatch.setenv("PGCHANNELBINDING", "require")
    assert "PGCHANNELBINDING asks for" in await complaints(database_url)
    assert await complaints(f"{database_url}?channel_binding=disable") == ""


async def test_keepalives_reach_the_socket(database_url):
    database = Database(
        Settings(database={"url": f"{database_url}?keepalives=1&keepalives_interval=7&keepalives_count=3"})
    )
    async with database.connect() as connection:
        option = connection._transport.get_extra_info("socket").getsockopt
        assert option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert [option(socket.IPPROTO_TCP, name) for name in (socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)] == [7, 3]


async def test_certificates_are_checked_and_their_faults_are_told(database_url, monkeypatch, tmp_path):
    """The bundled PostgreSQL has no TLS, so PgBouncer speaks it."""
    authority, own, foreign, server = trustme.CA(), *(tmp_path / name for name in ("own", "foreign", "server"))
    authority.cert_pem.write_to_path(own)
    trustme.CA().cert_pem.write_to_path(foreign)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
    tls = {"client_tls_sslmode": "require", "client_tls_key_file": server, "client_tls_cert_file": server}
    with PgBouncer(tmp_path / "pooler", database_url, **tls) as pooler:
        assert await complaints(f"{pooler.url}?sslmode=verify-full&sslrootcert={own}") == ""
        monkeypatch.setenv("SSL_CERT_FILE", str(own))
        assert await complaints(f"{pooler.url}?sslrootcert=system") == ""
        by_name = pooler.url.replace("127.0.0.1", "localhost")
        assert "Hostname mismatch" in await complaints(f"{by_name}?sslrootcert=system")

        monkeypatch.setenv("SSL_CERT_FILE", str(foreign))
        two_hosts = database_url.replace(
            address_of(database_url), f"{address_of(pooler.url)},{address_of(database_url)}"
        )
        for url in (pooler.url, two_hosts):
            told = await complaints(f"{url}?sslrootcert=system")
            assert "certificate verify failed" in told and "Name the authority" in told
