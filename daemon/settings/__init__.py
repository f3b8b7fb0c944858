"""The settings, section by section. `loading` reads them."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, PydanticBaseSettingsSource, SettingsConfigDict

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.disruptions import DisruptionSettings
from heatplan.daemon.settings.events import EventSettings
from heatplan.daemon.settings.files import FileSettings
from heatplan.daemon.settings.health import HealthSettings
from heatplan.daemon.settings.http import HttpSettings
from heatplan.daemon.settings.kafka import KafkaSettings
from heatplan.daemon.settings.planning import BilletSettings, PlanningSettings, SolverSettings, StockSettings
from heatplan.daemon.settings.section import Section
from heatplan.daemon.settings.shop import InOrder, StageSettings, check_shop
from heatplan.daemon.settings.shop_sources import SHOP
from heatplan.daemon.settings.sources import Lookup, Name, RegistrySettings
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Rules
from heatplan.scheduling.rules.castable import why_too_long
from heatplan.scheduling.shop import Shop
from heatplan.schemas.fields import Code, billet_name, printable
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.mapping.source import Source, check_sources
from heatplan.schemas.outputs import OUTPUT_TOPICS
from heatplan.schemas.places import places_in
from heatplan.schemas.reading.dialect import Dialect

__all__ = ["HttpSettings", "KafkaSettings", "PlanningSettings", "Settings", "SolverSettings"]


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


class Variables(EnvSettingsSource):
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
        return init_settings, Variables(settings_cls), dotenv_settings, file_secret_settings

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
