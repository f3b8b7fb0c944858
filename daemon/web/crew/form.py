"""A report as a crew has typed it. Every fault is a sentence that belongs to one field."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.words import clock
from heatplan.schemas.fields import ELEMENTS, MAX_BILLETS, MAX_QUANTITY_T, MAX_TEXT_LENGTH
from heatplan.schemas.plausible import is_in_ppm
from heatplan.schemas.reading.moments import readings

Kind = Literal["charged", "entered", "started", "cast", "aborted", "stop", "stop-end", "draw", "count"]

_FIGURE = re.compile(r"\d{1,9}[.,]?\d{0,9}|[.,]\d{1,9}", re.ASCII)
_CLOCKS_DIFFER = timedelta(minutes=15)
_LONG = timedelta(hours=12)
"""A time further off than a long shift more likely has the wrong day."""
_STANDSTILL = timedelta(days=7)
"""The longest silence after which a plant with `caster.start` is still taken to live by the clock."""


class Filled(BaseModel):
    kind: Kind
    id: str = Field(pattern="^[0-9a-f]{32}$")
    """Drawn when the form is opened, so that it is one report however often it is sent."""
    fields: dict[str, Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]] = Field(max_length=200)
    confirmed: list[str] = Field([], max_length=200)
    """The doubts that the crew has read."""


class FaultsError(Exception):
    def __init__(self, faults: dict[str, str]) -> None:
        super().__init__("; ".join(faults.values()))
        self.faults = faults
        """By the name of the field."""


def clock_of(state: State) -> datetime | None:
    """None in a rehearsal, where `caster.start` has put the plant at another time."""
    now = datetime.now(UTC)
    return now if -_CLOCKS_DIFFER <= now - time_of(state, now) <= _STANDSTILL else None


def present(state: State) -> datetime:
    """The time that the screens go by."""
    return (clock_of(state) or time_of(state)).astimezone(state.zone)


def as_typed(at: datetime) -> datetime:
    """A form has no seconds."""
    return at.replace(second=0, microsecond=0)


def likely_time(state: State, planned: datetime | None = None) -> datetime:
    """What a form suggests."""
    at = clock_of(state) or max(time_of(state), planned or time_of(state))
    return at.astimezone(state.zone)


class Form:
    """Collects the faults of all fields, so that they are mended in one go."""

    def __init__(self, filled: Filled, state: State) -> None:
        self.id, self._state = filled.id, state
        self._fields = {name: text.strip() for name, text in filled.fields.items()}
        self.faults: dict[str, str] = {}
        self.doubts: list[str] = []

    def has(self, name: str) -> bool:
        return name in self._fields

    def text(self, name: str, missing: str = "") -> str | None:
        """With words for a field that is `missing`, it is required."""
        if not (text := self._fields.get(name)) and missing:
            self.faults[name] = missing
        return text or None

    def whole(self, name: str, missing: str = "", *, least: int = 0) -> int | None:
        if (text := self.text(name, missing)) is None:
            return None
        if not (text.isascii() and text.isdecimal() and least <= int(text) <= MAX_BILLETS):
            self.faults[name] = "enter a whole number" + " above 0" * least
            return None
        return int(text)

    def tonnes(self, name: str, missing: str = "", *, may_be_none: bool = False) -> Decimal | None:
        if (text := self.text(name, missing)) is None:
            return None
        if (figure := _figure(text.removesuffix("t"))) is None or figure > MAX_QUANTITY_T:
            self.faults[name] = "enter the weight in tonnes, such as 52.4"
        elif not (round(figure, 3) or may_be_none):
            self.faults[name] = "enter a weight above 0"
        return figure

    def analysis(self) -> dict[str, str] | None:
        found = {}
        for element in ELEMENTS.values():
            if text := self.text(name := f"analysis.{element}"):
                below = "<" * text.startswith(("<", "≤"))
                figure = _figure(text[len(below) :].removesuffix("%"))
                if figure is None:
                    self.faults[name] = f"enter {element} in wt%, such as 0.42 or <0.005"
                elif figure >= 100 or is_in_ppm(element, figure):
                    self.faults[name] = f"no steel has {figure} % of {element}; enter it in wt%, and not in ppm"
                found[element] = f"{below}{figure}"
        return found or None

    def time(self, name: str, missing: str = "", *, is_past: bool = True) -> datetime | None:
        if (text := self.text(name, missing)) is None:
            return None
        now, zone = clock_of(self._state), self._state.zone
        try:
            # Of the hour that the clock shows twice, the nearer is meant.
            at = min(readings(text, zone), key=lambda at: abs(at - present(self._state)))
        except ValueError:
            self.faults[name] = "enter a day and a time"
            return None
        if now and is_past and at > now + _CLOCKS_DIFFER:
            self.faults[name] = f"that time is yet to come; it is {clock(now, zone)} now"
        elif now and abs(at - now) > _LONG:
            self.doubts.append(f"{clock(at, zone)} is more than 12 hours from now. Is the day right?")
        return at

    def check(self) -> None:
        if self.faults:
            raise FaultsError(self.faults)


def _figure(text: str) -> Decimal | None:
    return Decimal(text.replace(",", ".")) if _FIGURE.fullmatch(text := text.strip()) else None
