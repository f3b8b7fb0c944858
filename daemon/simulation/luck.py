"""What goes wrong, and when.

Each order's luck depends on the seed and its code alone, and each heat's on its turn. So configurations that are
compared meet the same trouble, and a higher rate only adds to it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import NamedTuple

from heatplan.daemon.settings.disruptions import DisruptionSettings
from heatplan.daemon.simulation.setup import Setup
from heatplan.scheduling.billets import Need
from heatplan.scheduling.chemistry import ANY_STEEL, OPEN, Prescription
from heatplan.scheduling.rules.hours import cast_by, moment
from heatplan.schemas.fields import MAX_QUANTITY_T, kilograms
from heatplan.schemas.inputs import OrderFields

_MINUTE, _DAY = timedelta(minutes=1), timedelta(days=1)
_OFFICE_HOURS = 7, 17
_RUSH_DAYS = 2, 5
"""From the day on which a rush order is placed to the day on which it is to be cast."""
_LEAST_NOTICE = 2 * _DAY
"""An order changes no later than this before its cast-by time, and is brought no nearer."""
_MOST_DAYS_MOVED = 7
_MOST_RESIZED = 0.3
_MOST_OFF_WEIGHT = 0.04
_ABOVE_THE_LIMIT = Decimal("0.005")


class Rush(NamedTuple):
    at: datetime
    order: OrderFields


class OrderChange(NamedTuple):
    at: datetime
    rate: str
    dice: Random


class Luck:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._settings: DisruptionSettings = setup.settings.disruptions
        self.met = Counter(dict.fromkeys(self._settings.rates, 0))
        """How many disruptions have happened, by the name of their rate."""

    def _strikes(self, rate: str, whom: object) -> Random | None:
        """If it does, these dice decide the rest."""
        if not (share := getattr(self._settings, rate)):
            return None
        dice = Random(f"{self._settings.seed} {rate} {whom}")
        return dice if dice.random() < share else None

    def _strikes_now(self, rate: str, turn: int) -> Random | None:
        if dice := self._strikes(rate, turn):
            self.met[rate] += 1
        return dice

    def _needed(self, order: OrderFields) -> datetime:
        return moment(cast_by(self._setup.caster, order.to_order(ANY_STEEL, Need())))

    def rush(self, order: OrderFields, today: date) -> Rush | None:
        """Of an order that is placed today. One that is wanted as soon anyway stays as it is."""
        if today == self._setup.first_day or not (dice := self._strikes("rush_orders", order.order)):
            return None
        sooner = self._setup.day_of(self._needed(order) - _MINUTE) - today - dice.randint(*_RUSH_DAYS) * _DAY
        at = self._setup.start_of(today) + dice.randrange(*(60 * hour for hour in _OFFICE_HOURS)) * _MINUTE
        return Rush(at, _moved(order, -sooner)) if sooner > timedelta() else None

    def changes(self, order: OrderFields, now: datetime) -> Iterator[OrderChange]:
        """Of an order that is placed now."""
        for rate in ("resized_orders", "moved_orders", "cancelled_orders"):
            dice = self._strikes(rate, order.order)
            if dice and (minutes := (self._needed(order) - _LEAST_NOTICE - now) // _MINUTE) > 0:
                yield OrderChange(now + dice.randint(1, minutes) * _MINUTE, rate, dice)

    def changed(self, order: OrderFields, change: OrderChange) -> OrderFields | None:
        """None if it is cancelled."""
        self.met[change.rate] += 1
        if change.rate == "resized_orders":
            kg = round(kilograms(order.quantity_t) * (1 + change.dice.uniform(-_MOST_RESIZED, _MOST_RESIZED)))
            return order.model_copy(update={"quantity_t": min(Decimal(kg) / 1000, Decimal(MAX_QUANTITY_T))})
        if change.rate == "moved_orders":
            by = change.dice.randint(1, _MOST_DAYS_MOVED) * _DAY
            comes_sooner = change.dice.random() < 0.5 and self._needed(order) - by >= change.at + _LEAST_NOTICE
            return _moved(order, -by if comes_sooner else by)
        return None

    def slip(self, turn: int) -> timedelta:
        dice = self._strikes_now("slips", turn)
        return _around(dice, self._settings.slip_minutes) if dice else timedelta()

    def weight_t(self, turn: int, planned_t: float) -> Decimal | None:
        """None if it is as planned."""
        if not (dice := self._strikes_now("off_weight_heats", turn)):
            return None
        kg = round(kilograms(planned_t) * (1 + dice.uniform(-_MOST_OFF_WEIGHT, _MOST_OFF_WEIGHT)))
        return min(Decimal(kg) / 1000, Decimal(MAX_QUANTITY_T))

    def miss(self, turn: int, members: Sequence[Prescription]) -> dict[str, Decimal]:
        """One element just above the lowest of the customers' maxima. Orders with wider limits are still good."""
        highest = sorted(((w.high, e) for each in members for e, w in each.accepted.items()), reverse=True)
        maxima = {element: high for high, element in highest if high + _ABOVE_THE_LIMIT <= OPEN.high}
        if not (maxima and (dice := self._strikes_now("off_spec_heats", turn))):
            return {}
        element = dice.choice(sorted(maxima))
        return {element: maxima[element] + _ABOVE_THE_LIMIT}

    def loses_tundish(self, turn: int) -> bool:
        return self._strikes_now("lost_tundishes", turn) is not None

    def breakdown(self, turn: int, units: Sequence[str]) -> tuple[str, timedelta] | None:
        """Which of the units it hits, and for how long."""
        if not (dice := self._strikes_now("breakdowns", turn)):
            return None
        repair = _around(dice, 60 * self._settings.breakdown_hours)
        return dice.choice(units), repair


def _around(dice: Random, minutes: float) -> timedelta:
    return max(1, round(minutes * dice.uniform(0.5, 1.5))) * _MINUTE


def _moved(order: OrderFields, by: timedelta) -> OrderFields:
    own_time = order.cast_by + by if order.cast_by else None
    return order.model_copy(update={"delivery_date": order.delivery_date + by, "cast_by": own_time})
