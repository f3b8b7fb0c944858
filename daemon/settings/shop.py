"""The melt shop: its stages and its casters, each under the name that the plant gives it."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from typing import Annotated, TypeVar

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, WrapSerializer

from heatplan.daemon.settings.caster import CalendarSettings, CasterSettings, Minutes
from heatplan.daemon.settings.section import whole_as_text
from heatplan.scheduling.caster import ONLY_CASTER
from heatplan.scheduling.shop import MOST_CASTERS, MOST_STAGES, Stage
from heatplan.schemas.fields import Code
from heatplan.schemas.spelling import plain

MOST_UNITS = 100
_Named = TypeVar("_Named")


def _from_pairs(value: object) -> object:
    is_pairs = isinstance(value, list) and all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in value)
    return dict(value) if isinstance(value, list) and is_pairs else value


def _as_pairs(value: object, as_table: SerializerFunctionWrapHandler) -> list[tuple[str, object]]:
    return list(as_table(value).items())


InOrder = Annotated[dict[Code, _Named], BeforeValidator(_from_pairs), WrapSerializer(_as_pairs, when_used="json")]
"""By name. In JSON it is a list of pairs, as PostgreSQL's jsonb does not keep the order of keys."""


class StageSettings(CalendarSettings):
    units: tuple[Annotated[Code, BeforeValidator(whole_as_text)], ...] | None = Field(None, max_length=MOST_UNITS)
    """By default there is one, named like the stage."""
    minutes: Minutes = 0
    transfer_minutes: Minutes = 10
    max_wait_minutes: Minutes = 30
    after_casting: bool = False

    def stage(self, name: str, zone: tzinfo) -> Stage:
        _, hours, stops = self.calendar(zone)
        times = self.minutes, self.transfer_minutes, self.max_wait_minutes
        return Stage(name, self.units or (name,), *times, self.after_casting, hours, stops)


def check_shop(
    common: CasterSettings, stages: Mapping[str, StageSettings], casters: Mapping[str, CasterSettings], zone: tzinfo
) -> None:
    """What is asked of settings that are given, and not of those in the log. Raises ValueError."""
    for section, count, most in ("stages", len(stages), MOST_STAGES), ("casters", len(casters), MOST_CASTERS):
        if count > most:
            raise ValueError(f"{section}: there are {count}, and heatplan plans at most {most}")
    common.check_calendar("caster", zone, "heat_minutes", 0 if casters else common.heat_minutes)
    for name, caster in casters.items():
        caster.check_calendar(f"casters.{name}", zone, "heat_minutes", caster.heat_minutes)
        if caster.lead_days != common.lead_days:
            raise ValueError(f"casters.{name}.lead_days: an order is needed at one time, so set it in [caster] only")
        if caster.start and not common.start:
            raise ValueError(f"casters.{name}.start: needs caster.start too; without it, give this caster a stop")
    after_casting = None
    for name, stage in stages.items():
        stage.check_calendar(f"stages.{name}", zone, "minutes", stage.minutes)
        if stage.units == ():
            raise ValueError(f"stages.{name}.units: is empty; leave it out if the stage has one unit")
        if stage.after_casting:
            after_casting = name
        elif after_casting:
            raise ValueError(f"stages.{name}: comes before casting, so it must stand above [stages.{after_casting}]")
    seen: dict[str, str] = {}
    for name, what in _places(stages, casters):
        if (key := plain(name)) in seen:
            raise ValueError(f"stages and casters: {what} has the name of {seen[key]}; give each a name of its own")
        seen[key] = what


def _places(stages: Mapping[str, StageSettings], casters: Mapping[str, CasterSettings]) -> Iterator[tuple[str, str]]:
    """Each name for which a prescription may give minutes, and what it stands for."""
    for name in casters or [ONLY_CASTER]:
        yield name, f"caster {name}" if casters else "the only caster"
    for name, stage in stages.items():
        yield name, f"stage {name}"
        if stage.units != (name,):
            yield from ((unit, f"unit {unit} of stage {name}") for unit in stage.units or ())
