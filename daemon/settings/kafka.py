"""Where the broker is, and how to sign in to it."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from heatplan.daemon.settings.section import Section


class KafkaSettings(Section):
    bootstrap_servers: str = ""
    topic_prefix: str = Field("mes", pattern=r"^[A-Za-z0-9_.-]{1,200}$")
    consumer_group: str = ""
    create_topics: bool = True
    replication_factor: int | None = Field(None, ge=1)
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    sasl_username: str = ""
    sasl_password: SecretStr = SecretStr("")
    ssl_ca_file: Path | None = None
    ssl_cert_file: Path | None = None
    ssl_key_file: Path | None = None
    ssl_key_password: SecretStr = SecretStr("")

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        if len({self.security_protocol.startswith("SASL"), bool(self.sasl_username), bool(self.sasl_password)}) > 1:
            raise ValueError("sasl_username and sasl_password go together with a SASL security_protocol")
        if (self.ssl_ca_file or self.ssl_cert_file) and not self.security_protocol.endswith("SSL"):
            raise ValueError("the ssl_ settings need security_protocol SSL or SASL_SSL")
        return self

    def topic(self, name: str) -> str:
        return f"{self.topic_prefix}.{name}"
