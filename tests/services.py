"""Real services for tests: a broker behind TLS and SASL, and Kafka's own Java producer."""

import base64
import os
import secrets
import shutil
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
import trustme
from aiokafka.protocol.admin import CreateAclsRequest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.jars import java_environment
from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.local.server import HOST
from tests.programs import java_with_compiler


def unavailable(reason):
    """Skip the test, except in CI, where a green run must mean that everything ran."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def needed(find):
    """What a function of `tests.programs` finds."""
    try:
        return find()
    except CommandError as error:
        return unavailable(str(error))


@cache
def docker_answers():
    if not shutil.which("docker"):
        return False
    try:
        return subprocess.run(["docker", "version"], capture_output=True, timeout=20).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def plain_authority(folder):
    """A CA as a bare `openssl req -x509` makes it. It names no key usage, which strict checking refuses."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "plant CA")])
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1))
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    (folder / "ca.pem").write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    return trustme.CA.from_pem((folder / "ca.pem").read_bytes(), _pkcs8(key))


def _pkcs8(key):
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


async def allow_only(admin, topic, operation):
    """On a broker that allows whatever has no rule, a first rule takes all other rights away."""
    topic_type, literal, allow = 2, 3, 3
    code = {"read": 3, "write": 4}[operation]
    await admin._send_request(CreateAclsRequest(topic_type, topic, literal, "User:heatplan", "*", code, allow))


@contextmanager
def secure_kafka(folder, more_properties=()):
    """Start a broker with a SASL_SSL listener and yield its `[kafka]` settings, for SCRAM-SHA-512.

    The same user and password also work with `sasl_mechanism` PLAIN.
    """
    folder.mkdir(parents=True, exist_ok=True)
    user, password = "heatplan", secrets.token_hex(12)
    certificate = plain_authority(folder).issue_cert(HOST)
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    modules = "org.apache.kafka.common.security"
    properties = {
        **dict(more_properties),
        "ssl.keystore.type": "PEM",
        # Kafka reads only PKCS #8, which is not what trustme writes.
        "ssl.keystore.key": _pkcs8(key).decode(),
        "ssl.keystore.certificate.chain": certificate.cert_chain_pems[0].bytes().decode(),
        "sasl.enabled.mechanisms": "SCRAM-SHA-512,PLAIN",
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{modules}.plain.PlainLoginModule required user_{user}="{password}";'
        ),
    }
    scram_user = f"--add-scram=SCRAM-SHA-512=[name={user},password={password}]"
    with LocalKafka(folder / "kafka", properties, listeners=["SASL_SSL"], format_arguments=[scram_user]) as kafka:
        yield {
            "bootstrap_servers": kafka.listener("SASL_SSL"),
            "security_protocol": "SASL_SSL",
            "sasl_mechanism": "SCRAM-SHA-512",
            "sasl_username": user,
            "sasl_password": password,
            "ssl_ca_file": str(folder / "ca.pem"),
        }


class Record(NamedTuple):
    """Key, value and header values are bytes, text or None. `codec` and `transaction` override the call's."""

    topic: str
    key: bytes | str | None
    value: bytes | str | None
    headers: tuple | list | dict = ()
    codec: str | None = None
    transaction: str | None = None


def send_with_java(bootstrap_servers, records, *, codec="none", transaction=None):
    """Send `Record`s, or plain tuples, to existing topics, in order. Returns once the broker has them all.

    `codec` is none, gzip, snappy, lz4 or zstd; `transaction` is None, "commit" or "abort". Neighbours that agree in
    both share a producer and a transaction. Each call starts a JVM, so send many records in one.
    """
    lines = []
    for record in (Record(*fields) for fields in records):
        headers = record.headers.items() if isinstance(record.headers, dict) else record.headers
        fields = [record.topic, record.key, record.value, *(part for header in headers for part in header)]
        how = [record.codec or codec, record.transaction or transaction or "none"]
        lines.append(" ".join([*how, *map(_encoded, fields)]))
    source = Path(__file__).with_name("Send.java")
    result = subprocess.run(
        [*needed(java_with_compiler), "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", source, bootstrap_servers],
        input="\n".join(lines),
        env=java_environment(),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr


def _encoded(field):
    if field is None:
        return "-"
    return base64.b64encode(field.encode() if isinstance(field, str) else field).decode()
