"""The caster. With this section, plans are dated."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from heatplan.daemon.settings.section import Cost, Section, whole_as_text
from heatplan.scheduling.caster import ONLY_CASTER, Caster, Hours, Stop, Transition
from heatplan.scheduling.rules.hours import MINUTE, Calendar, longest_stretch
from heatplan.schemas.fields import MAX_HEAT_MINUTES, Code, Text, billet_name

_DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_TIME = rf"({'|'.join(_DAYS)}) +([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)"
_HOURS = re.compile(rf" *{_TIME} *[-–] *{_TIME} *", re.IGNORECASE | re.ASCII)


def _hours(text: str) -> Hours:
    if not (match := _HOURS.fullmatch(text)):
        raise ValueError('must be written like "Mon 06:00 - Sat 22:00"')
    opens, closes = (
        timedelta(days=_DAYS.index(day.lower()), hours=int(hour), minutes=int(minute))
        for day, hour, minute in (match.groups()[:3], match.groups()[3:])
    )
    return Hours(opens, closes if closes > opens else closes + timedelta(weeks=1))


def _week(texts: Sequence[str]) -> tuple[Hours, ...]:
    """A shift that ends at 23:59 before one that begins at 00:00 is meant to go on."""
    minute, week = timedelta(minutes=1), timedelta(weeks=1)
    given = [_hours(text) for text in texts]
    openings = {opens % week for opens, _ in given}
    return tuple(Hours(opens, closes + minute * ((closes + minute) % week in openings)) for opens, closes in given)


def _check_hours(key: str, texts: Sequence[str]) -> None:
    """A stretch that ends on its own day before it begins could be a night shift or nearly a week."""
    for text in texts:
        opens, closes = _hours(text)
        is_whole_week = closes - opens == timedelta(weeks=1) and len(texts) == 1
        if closes.days - opens.days == 7 and not is_whole_week:
            day, next_day = (_DAYS[(opens.days + more) % 7].title() for more in (0, 1))
            begins, ends = (f"{at.seconds // 3600:02}:{at.seconds // 60 % 60:02}" for at in (opens, closes))
            raise ValueError(
                f'{key}: "{text}" would last until the next {day}. For one shift, write "{day} {begins} - {next_day}'
                f' {ends}"; for the week, write "{day} {begins} - {next_day} 00:00", "{next_day} 00:00 - {day} {ends}"'
            )


def _has_a_time_of_day(value: object) -> object:
    # A bare day could mean its beginning or its end, and a number seconds or a date without dashes.
    if not isinstance(value, datetime) and not (isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d[T ]\d", value)):
        raise ValueError("must be a date with a time, such as 2009-10-19T06:00:00")
    return value


def _is_in_living_memory(moment: datetime) -> datetime:
    if not date(1970, 1, 2) < moment.date() < date(3000, 1, 1):
        raise ValueError("must lie between 1970 and 3000")
    return moment


Moment = Annotated[datetime, BeforeValidator(_has_a_time_of_day), AfterValidator(_is_in_living_memory)]
"""Without an offset, it is on the plant's wall clock."""
Minutes = Annotated[int, Field(ge=0, le=MAX_HEAT_MINUTES)]
Name = Annotated[Text, BeforeValidator(whole_as_text)]
Billet = Annotated[Code, BeforeValidator(whole_as_text), AfterValidator(billet_name)]


def _on_the_clock(moment: datetime, zone: tzinfo) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


class _FromTo(Section):
    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)


class StopSettings(_FromTo):
    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")

    def stop(self, zone: tzinfo) -> Stop:
        return Stop(_on_the_clock(self.start, zone), _on_the_clock(self.end, zone))


class TransitionSettings(_FromTo):
    before: Name = Field(alias="from")
    after: Name = Field(alias="to")
    same_tundish: bool = False
    minutes: Minutes = 0
    cost: Cost = Decimal(0)


class CalendarSettings(Section):
    """When a caster or a stage works."""

    hours: tuple[Annotated[str, AfterValidator(lambda text: _hours(text) and text)], ...] = ()
    stops: tuple[StopSettings, ...] = ()

    def calendar(self, zone: tzinfo) -> Calendar:
        return Calendar(zone, _week(self.hours), tuple(stop.stop(zone) for stop in self.stops))

    def check_calendar(self, section: str, zone: tzinfo, key: str, minutes: int) -> None:
        """Raises ValueError unless it makes sense, and has room for the minutes that the key gives."""
        _check_hours(f"{section}.hours", self.hours)
        calendar = self.calendar(zone)
        if any(stop.end.timestamp() <= stop.start.timestamp() for stop in calendar.stops):
            raise ValueError(f"{section}.stops: a stop must end after it begins")
        if (longest := longest_stretch(calendar) // MINUTE) < minutes:
            raise ValueError(
                f"{section}.{key} is {minutes:,}, but the longest stretch of {section}.hours has {longest:,}"
            )


class CasterSettings(CalendarSettings):
    start: Moment | None = None
    heat_minutes: int = Field(66, ge=1, le=MAX_HEAT_MINUTES)
    tundish_heats: int = Field(6, ge=1, le=1000)
    extra_machinability_tundish_heats: int = Field(3, ge=1, le=1000)
    turnaround_minutes: Minutes = 60
    billet_change_minutes: Minutes = 120
    notice_minutes: Minutes = 120
    lead_days: int = Field(0, ge=0, le=3650)
    ahead_days: int = Field(7, ge=0, le=3650)
    transitions: tuple[TransitionSettings, ...] = ()
    """The rows themselves, so that the audit log holds them. Loading the settings reads them from a file."""
    last_family: Name | None = None
    last_billet: Name | None = None
    billets: tuple[Billet, ...] = Field((), exclude_if=lambda billets: not billets)
    """With none, it casts every size."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if len({(row.before, row.after) for row in self.transitions}) < len(self.transitions):
            raise ValueError("transitions name a pair of families twice")
        if any(row.before == row.after == "*" for row in self.transitions):
            raise ValueError("transitions go from * to *; set turnaround_minutes and planning.sequence_cost instead")
        return self

    def over(self, common: Self) -> Self:
        """With the common value of each key that it does not give itself."""
        return common.model_copy(update={key: getattr(self, key) for key in self.model_fields_set})

    def caster(self, zone: tzinfo, now: datetime, name: str = ONLY_CASTER) -> Caster:
        """As the settings have it: free from `start`, or else from now."""
        calendar = self.calendar(zone)
        return Caster(
            start=_on_the_clock(self.start, zone) if self.start else now,
            zone=zone,
            heat_minutes=self.heat_minutes,
            tundish_heats=self.tundish_heats,
            extra_machinability_tundish_heats=self.extra_machinability_tundish_heats,
            turnaround_minutes=self.turnaround_minutes,
            billet_change_minutes=self.billet_change_minutes,
            hours=calendar.hours,
            stops=calendar.stops,
            lead_days=self.lead_days,
            ahead_days=self.ahead_days,
            transitions={(t.before, t.after): Transition(t.same_tundish, t.minutes, t.cost) for t in self.transitions},
            last_family=self.last_family,
            last_billet=self.last_billet,
            name=name,
            billets=self.billets,
        )
