"""Where the broker is, and how to sign in to it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from heatplan.daemon.settings.section import Section
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.mapping.source import TOPIC_NAME
from heatplan.schemas.outputs import OUTPUT_TOPICS


class KafkaSettings(Section):
    bootstrap_servers: str = ""
    topic_prefix: str = Field("mes", pattern=r"^[A-Za-z0-9_.-]{1,200}$")
    topics: dict[str, Annotated[str, Field(pattern=TOPIC_NAME)]] = Field(default_factory=dict)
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

    @field_validator("topics")
    @classmethod
    def _are_ours(cls, topics: dict[str, str]) -> dict[str, str]:
        # A variable's name cannot hold a hyphen. Sorted, it comes last and so overrides the file's.
        topics = {name.replace("_", "-"): topic for name, topic in sorted(topics.items())}
        if unknown := topics.keys() - {*INPUT_TOPICS, *OUTPUT_TOPICS}:
            raise ValueError(f"{min(unknown)} is none of {', '.join(INPUT_TOPICS + OUTPUT_TOPICS)}")
        return topics

    @model_validator(mode="after")
    def _outputs_keep_apart(self) -> Self:
        names = [self.topic(name) for name in INPUT_TOPICS + OUTPUT_TOPICS]
        for name in OUTPUT_TOPICS:
            if names.count(self.topic(name)) > 1:
                raise ValueError(f"topics: {name} needs a topic of its own")
        return self

    def topic(self, name: str) -> str:
        return self.topics.get(name) or f"{self.topic_prefix}.{name}"

    def named(self, names: Iterable[str]) -> list[str]:
        """Each topic once, as several inputs may share one."""
        return list(dict.fromkeys(map(self.topic, names)))
