"""Settings: one TOML file, overridden by HEATPLAN_SECTION__KEY variables, overridden by flags."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, NoDecode, SettingsConfigDict

from heatplan.daemon.errors import BadInputError
from heatplan.scheduling.model import Rules
from heatplan.schemas.fields import MAX_QUANTITY_T, Day, Quantity, describe, kilograms, printable

Cost = Annotated[Decimal, Field(ge=0, le=10_000, decimal_places=3)]
Seconds = Annotated[float, Field(gt=0, le=3600)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class PlanningSettings(Section):
    deadline: Day | None = None
    horizon_days: int = Field(14, ge=0, le=3650)
    heat_weight_t: Quantity = Decimal(53)
    extra_machinability_heat_weight_t: Quantity = Decimal(50)
    unsplittable_up_to_t: Decimal = Field(Decimal(5), ge=0, le=MAX_QUANTITY_T)
    tolerance: Decimal = Field(Decimal("0.05"), ge=0, le=Decimal("0.5"))
    extra_part_cost: Cost = Decimal(4)
    non_planned_cost: Cost = Decimal(1)
    early_cost: Cost = Decimal(1)
    change_cost: Cost = Decimal(1)
    frozen_heats: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _small_orders_fit_a_heat(self) -> Self:
        if self.unsplittable_up_to_t > min(self.heat_weight_t, self.extra_machinability_heat_weight_t):
            raise ValueError("unsplittable_up_to_t is above a heat's weight, so such an order could never be cast")
        return self

    def rules(self) -> Rules:
        return Rules(
            heat_kg=kilograms(self.heat_weight_t),
            extra_machinability_heat_kg=kilograms(self.extra_machinability_heat_weight_t),
            unsplittable_kg=kilograms(self.unsplittable_up_to_t),
            tolerance=self.tolerance,
            extra_part_cost=self.extra_part_cost,
            non_planned_cost=self.non_planned_cost,
            early_cost=self.early_cost,
            change_cost=self.change_cost,
        )


class SolverSettings(Section):
    name: Literal["swarm", "paper"] = "swarm"
    seed: int = Field(0, ge=0, lt=2**63)
    replan_seconds: Seconds = 0.3
    max_seconds: Seconds = 30
    settle_seconds: Seconds = 0.05
    max_settle_seconds: Seconds = 5


class PlantSettings(Section):
    name: str = Field("plant", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$")
    time_zone: str = "UTC"

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("is not a time zone; use a name such as Europe/Ljubljana") from None
        return name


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


class DatabaseSettings(Section):
    url: SecretStr = SecretStr("")


class HttpSettings(Section):
    host: str = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)
    tokens: Annotated[dict[str, SecretStr], NoDecode] = {}
    """Secrets by name. The audit log records the name."""

    @field_validator("tokens", mode="before")
    @classmethod
    def _are_fit(cls, tokens: object) -> object:
        # No message quotes a name either, since name and secret are easily swapped.
        try:
            table = json.loads(tokens or "{}") if isinstance(tokens, str) else tokens
        except ValueError:
            table = None
        if not isinstance(table, dict):
            raise ValueError('must be a table of name = "secret"; in a variable, JSON such as {"name": "secret"}')
        secrets = [each.get_secret_value() if isinstance(each, SecretStr) else each for each in table.values()]
        if not all(isinstance(secret, str) and re.fullmatch("[!-~]{16,500}", secret) for secret in secrets):
            raise ValueError("each secret must be 16 to 500 ASCII characters, none of them a space")
        if not all(name.strip() and len(name) <= 100 and printable(name) == name for name in table):
            raise ValueError("each name must be 1 to 100 printable characters")
        if len(set(secrets)) < len(secrets):
            raise ValueError("two names have the same secret, so the audit log could not tell them apart")
        return table


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, env_prefix="HEATPLAN_", env_nested_delimiter="__"
    )

    planning: PlanningSettings = PlanningSettings()
    solver: SolverSettings = SolverSettings()
    plant: PlantSettings = PlantSettings()
    kafka: KafkaSettings = KafkaSettings()
    database: DatabaseSettings = DatabaseSettings()
    http: HttpSettings = HttpSettings()

    def consumer_group(self) -> str:
        return self.kafka.consumer_group or f"heatplan-{self.plant.name}"

    def deadline(self, now: datetime) -> date:
        """The deadline that the settings give at this moment. A `deadline.set` event overrides it."""
        today = now.astimezone(ZoneInfo(self.plant.time_zone)).date()
        return self.planning.deadline or today + timedelta(days=self.planning.horizon_days)


def known_keys() -> list[str]:
    """Every setting, as `section.key`."""
    sections = Settings.model_fields.items()
    return [f"{name}.{key}" for name, section in sections for key in type(section.default).model_fields]


def load_settings(config: Path | None = None, flags: Mapping[str, object] | None = None) -> Settings:
    """Read the settings. `flags` maps `section.key` to a value, or to None where the flag was not given."""
    values = _read_file(config) if config else {}
    if unknown := [*_unknown_in_file(values, config), *_unknown_in_environment()]:
        raise BadInputError("\n".join(map(printable, unknown)))
    for name, section in EnvSettingsSource(Settings)().items():
        values[name] = values.get(name, {}) | section
    for path, value in (flags or {}).items():
        if value is not None:
            name, key = path.split(".")
            values.setdefault(name, {})[key] = value
    try:
        return Settings(**values)
    except ValidationError as error:
        raise BadInputError(f"bad setting {describe(error)}") from None


def _read_file(config: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(config.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise BadInputError(f"{config}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise BadInputError(f"{config}: save this file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise BadInputError(f"{config}: {error}") from None


def _nearest(name: str) -> str:
    known = known_keys()
    same_key = [path for path in known if path.split(".")[1] == name.split(".")[-1]]
    return difflib.get_close_matches(name, same_key or known, n=1, cutoff=0)[0]


def _unknown_in_file(values: dict[str, Any], config: Path | None) -> Iterator[str]:
    for name, section in values.items():
        is_section = isinstance(section, dict) and (section or name in Settings.model_fields)
        for path in [f"{name}.{key}" for key in section] if is_section else [name]:
            if path not in known_keys():
                yield f"{config}: unknown setting {path}; did you mean {_nearest(path)}?"


def _unknown_in_environment() -> Iterator[str]:
    known = known_keys()
    one_underscore = {path.replace(".", "_") for path in known} | set(Settings.model_fields)
    for variable in os.environ:
        if not variable.upper().startswith("HEATPLAN_"):
            continue
        path = variable.lower().removeprefix("heatplan_").replace("__", ".")
        # Kubernetes adds variables such as HEATPLAN_SERVICE_HOST, which are nobody's mistake.
        if path not in known and ("." in path or path in one_underscore):
            meant = _nearest(path).upper().replace(".", "__")
            yield f"unknown setting {variable}; did you mean HEATPLAN_{meant}?"
