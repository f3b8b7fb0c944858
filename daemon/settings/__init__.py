"""Settings: one TOML file, overridden by HEATPLAN_SECTION__KEY variables, overridden by flags."""

import operator
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, PydanticBaseSettingsSource, SettingsConfigDict

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.caster_sources import calendar_values, caster_values, transitions_file
from heatplan.daemon.settings.disruptions import DisruptionSettings
from heatplan.daemon.settings.events import EventSettings
from heatplan.daemon.settings.files import FileSettings
from heatplan.daemon.settings.health import HealthSettings
from heatplan.daemon.settings.http import HttpSettings
from heatplan.daemon.settings.kafka import KafkaSettings
from heatplan.daemon.settings.planning import BilletSettings, PlanningSettings, SolverSettings, StockSettings
from heatplan.daemon.settings.section import Section
from heatplan.daemon.settings.shop import InOrder, StageSettings, check_shop
from heatplan.daemon.settings.shop_sources import SHOP, shop_tables
from heatplan.daemon.settings.sources import Lookup, Name, RegistrySettings
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Rules
from heatplan.scheduling.rules.castable import why_too_long
from heatplan.scheduling.shop import Shop
from heatplan.schemas.fields import Code, billet_name, describe, printable
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.mapping.source import Source, check_sources
from heatplan.schemas.outputs import OUTPUT_TOPICS
from heatplan.schemas.places import places_in
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.spelling import nearest, plain

__all__ = ["HttpSettings", "KafkaSettings", "PlanningSettings", "Settings", "SolverSettings", "load_settings"]

_NAMED = ("sources", "lookups", *SHOP)
"""Sections whose keys are the plant's to name."""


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

    @property
    def stated_zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.time_zone) if "time_zone" in self.model_fields_set else None


class DatabaseSettings(Section):
    url: SecretStr = SecretStr("")


class _Switch(Section):
    """Leaving `[caster]` out may be an oversight, so a plant says in so many words that it gives up its timetable."""

    enabled: bool


class _Files(Section):
    """Read ahead of the rest, since the transitions file needs it."""

    files: FileSettings


class _Variables(EnvSettingsSource):
    def __call__(self) -> dict[str, Any]:
        """Without the shop's sections, whose names would lose their case here."""
        return {name: section for name, section in super().__call__().items() if name not in SHOP}

    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """What is no JSON stays text, for its setting to read or to refuse by name."""
        try:
            return super().decode_complex_value(field_name, field, value)
        except ValueError:
            return value


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, env_prefix="HEATPLAN_", env_nested_delimiter="__"
    )

    planning: PlanningSettings = PlanningSettings()
    caster: CasterSettings | None = None
    stages: InOrder[StageSettings] = {}
    """In the order in which a heat passes them."""
    casters: InOrder[CasterSettings] = {}
    """Each is complete: it has the value in `caster` of every key that it does not give."""
    billets: dict[Annotated[Code, AfterValidator(billet_name)], BilletSettings] = {}
    stock: StockSettings = StockSettings()
    solver: SolverSettings = SolverSettings()
    disruptions: DisruptionSettings = DisruptionSettings()
    plant: PlantSettings = PlantSettings()
    kafka: KafkaSettings = KafkaSettings()
    events: EventSettings = EventSettings()
    sources: dict[Name, Source] = {}
    lookups: dict[Name, Lookup] = {}
    registry: RegistrySettings = RegistrySettings()
    files: FileSettings = FileSettings()
    database: DatabaseSettings = DatabaseSettings()
    http: HttpSettings = HttpSettings()
    health: HealthSettings = HealthSettings()

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return init_settings, _Variables(settings_cls), dotenv_settings, file_secret_settings

    @model_validator(mode="after")
    def _paper_keeps_its_objective(self) -> Self:
        if self.solver.name == "paper" and "shortfall_cost" not in self.planning.model_fields_set:
            object.__setattr__(self, "planning", self.planning.model_copy(update={"shortfall_cost": Decimal(0)}))
        return self

    @model_validator(mode="after")
    def _shop_can_work(self) -> Self:
        if self.caster or self.stages or self.casters:
            common = self.caster or CasterSettings()
            object.__setattr__(self, "caster", common)
            object.__setattr__(self, "casters", {name: own.over(common) for name, own in self.casters.items()})
            check_shop(common, self.stages, self.casters, ZoneInfo(self.plant.time_zone))
        return self

    @model_validator(mode="after")
    def _billets_and_washes_can_work(self) -> Self:
        rules = self.rules()
        for size in self.billets:
            if cause := why_too_long(rules, size, rules.cut(size)):
                raise ValueError(f"billets.{size}: {cause}")
        if rules.carry_over and not self.caster:
            raise ValueError("planning.carry_over: needs a [caster] section, since only a timetable can show a wash")
        return self

    @model_validator(mode="after")
    def _sources_can_work(self) -> Self:
        check_sources(self.sources, self.lookups)
        for name, source in self.sources.items():
            if source.topic in map(self.kafka.topic, OUTPUT_TOPICS):
                raise ValueError(f"sources.{name}.topic: is one that heatplan writes to")
            if source.avro and not (self.registry.url or self.registry.folder):
                raise ValueError(f"sources.{name}.avro: needs registry.url or registry.folder")
        return self

    def rules(self) -> Rules:
        return self.planning.rules(self.billets)

    def source(self, name: str) -> Source:
        if name not in self.sources:
            raise BadInputError(printable(f"there is no source {name}; there are: {', '.join(self.sources) or 'none'}"))
        return self.sources[name]

    def source_topics(self) -> list[str]:
        return [source.topic for source in self.sources.values()]

    def caster_at(self, now: datetime) -> Caster | None:
        """For a plan from files. Unless the settings say when, the caster is free from the next whole minute."""
        return self.caster.caster(ZoneInfo(self.plant.time_zone), _next_minute(now)) if self.caster else None

    def shop_at(self, now: datetime) -> Shop:
        """The shop around that caster."""
        zone = ZoneInfo(self.plant.time_zone)
        return Shop(
            tuple(stage.stage(name, zone) for name, stage in self.stages.items()),
            tuple(caster.caster(zone, _next_minute(now), name) for name, caster in self.casters.items()),
        )

    def places(self) -> tuple[str, ...]:
        """The names of the stages, units and casters. A plant without `[stages]` and `[casters]` has none."""
        return places_in(self.shop_at(datetime.now(UTC)))

    def consumer_group(self) -> str:
        return self.kafka.consumer_group or f"heatplan-{self.plant.name}"

    def dialect(self) -> Dialect:
        of_plant: dict[str, Any] = {
            "stated_zone": self.plant.stated_zone,
            "largest_order_t": self.planning.largest_order_t,
        }
        return replace(self.events.dialect(), dated=self.caster is not None, places=self.places(), **of_plant)

    def read_options(self) -> ReadOptions:
        return ReadOptions(
            **dict(self.files),
            caster_zone=ZoneInfo(self.plant.time_zone) if self.caster else None,
            shop=self.shop_at(datetime.now(UTC)),
            rules=self.rules(),
            zone=self.plant.stated_zone,
            largest_order_t=self.planning.largest_order_t,
        )

    def deadline(self, now: datetime) -> date:
        """The deadline that the settings give at this moment. A `deadline.set` event overrides it."""
        today = now.astimezone(ZoneInfo(self.plant.time_zone)).date()
        return self.planning.deadline or today + timedelta(days=self.planning.horizon_days)


def _next_minute(now: datetime) -> datetime:
    return now + (now.replace(second=0, microsecond=0) - now) % timedelta(minutes=1)


def known_keys() -> list[str]:
    """Every setting, as `section.key`."""
    sections = {name: type(field.default) for name, field in Settings.model_fields.items()} | {"caster": CasterSettings}
    fields = ((name, section.model_fields) for name, section in sections.items() if name not in _NAMED)
    keys = [f"{name}.{field.alias or key}" for name, own in fields for key, field in own.items()]
    return [*keys, "caster.enabled"]


def load_settings(
    config: Path | None = None, flags: Mapping[str, object] | None = None, note: Callable[[str], None] = lambda _: None
) -> Settings:
    """Read the settings. `flags` maps `section.key` to a value, or to None where the flag was not given.

    `note` is told what was ignored or inferred in the transitions file.
    """
    values = _gather(config, flags)
    try:
        if "caster" in values and not _Switch(enabled=values["caster"].pop("enabled", True)).enabled:
            values |= {"caster": None, "stages": {}, "casters": {}}
        encoding = _Files(files=values.get("files", {})).files.encoding
        if values.get("caster") is not None:
            values["caster"] = caster_values("caster", values["caster"], config, encoding, note)
        for name, table in values["casters"].items():
            values["casters"][name] = caster_values(f"casters.{name}", table, None, encoding, note)
        for name, table in values["stages"].items():
            values["stages"][name] = calendar_values(f"stages.{name}", table)
        return Settings(**values)
    except ValidationError as error:
        raise BadInputError(f"bad setting {describe(error)}") from None


def transitions_paths(config: Path | None) -> list[Path | None]:
    values = _gather(config, None)
    own = [transitions_file(table, None) for table in values["casters"].values()]
    return [transitions_file(values.get("caster", {}), config), *own]


def _gather(config: Path | None, flags: Mapping[str, object] | None) -> dict[str, Any]:
    values = _read_file(config) if config else {}
    if unknown := [*_unknown_in_file(values, config), *_unknown_in_environment()]:
        raise BadInputError("\n".join(map(printable, unknown)))
    if config and isinstance(folder := values.get("registry", {}).get("folder"), str):
        values["registry"]["folder"] = config.parent / folder
    values |= {name: shop_tables(name, values.get(name, {}), config) for name in SHOP}
    for name, section in _Variables(Settings)().items():
        values[name] = (_merged if name in (*_NAMED, "kafka") else operator.or_)(values.get(name, {}), section)
    for path, value in (flags or {}).items():
        if value is not None:
            name, key = path.split(".")
            values.setdefault(name, {})[key] = value
    return values


def _merged(table: Any, over: Any) -> Any:
    """A variable replaces one key of a source, or one name of a topic, and leaves the others."""
    if not (isinstance(table, dict) and isinstance(over, dict)):
        return over
    return table | {key: _merged(table.get(key), value) for key, value in over.items()}


def _read_file(config: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(config.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise BadInputError(f"{config}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise BadInputError(f"{config}: save this file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise BadInputError(f"{config}: {error}") from None


def _nearest(name: str) -> str | None:
    """Only a close one. Two keys of one section would look alike if they were compared with it."""
    section, dot, rest = name.partition(".")
    like, known = nearest(section, Settings.model_fields), known_keys()
    if like in _NAMED:
        return f"{like}{dot}{rest}"
    key = plain(name.rpartition(".")[2])
    for path in sorted(known, key=lambda path: not path.startswith(f"{like}.")):
        if key in (plain(path), plain(path.partition(".")[2])):
            return path
    if like and not dot:
        return like
    own = {path.partition(".")[2]: path for path in known if path.startswith(f"{like}.") or not like}
    starting = [each for each in own if plain(each).startswith(key[:-1]) and len(key) > 2]
    return own.get(nearest(key, own) or (starting[0] if len(starting) == 1 else ""))


def _unknown_in_file(values: dict[str, Any], config: Path | None) -> Iterator[str]:
    for name, section in values.items():
        if name in _NAMED:
            continue
        is_section = isinstance(section, dict) and (section or name in Settings.model_fields)
        for path in [f"{name}.{key}" for key in section] if is_section else [name]:
            if path not in known_keys():
                is_a_caster = name == "caster" and is_section and isinstance(section[path.partition(".")[2]], dict)
                meant = path.replace("caster", "casters", 1) if is_a_caster else _nearest(path)
                yield f"{config}: unknown setting {path}" + (f"; did you mean {meant}?" if meant else "")


def _unknown_in_environment() -> Iterator[str]:
    known = known_keys()
    one_underscore = {path.replace(".", "_") for path in known} | set(Settings.model_fields)
    for variable in os.environ:
        if not variable.upper().startswith("HEATPLAN_"):
            continue
        path = variable.lower().removeprefix("heatplan_").replace("__", ".")
        if path.startswith(("kafka.topics.", *(f"{name}." for name in _NAMED))) or path in SHOP:
            continue
        # Kubernetes adds variables such as HEATPLAN_SERVICE_HOST, which are nobody's mistake.
        if path not in known and ("." in path or path in one_underscore):
            meant = (_nearest(path) or "").upper().replace(".", "__")
            yield f"unknown setting {variable}" + (f"; did you mean HEATPLAN_{meant}?" if meant else "")
