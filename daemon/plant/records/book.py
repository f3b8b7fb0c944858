"""Prescriptions, orders and lots."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar

from heatplan.daemon.plant.overrides import Amendment
from heatplan.daemon.plant.records.shifts import Haste
from heatplan.scheduling.billets import Cut, Need, rounded_down, step_kg
from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.scheduling.model import Order
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import OrderPlaced, PrescriptionPublished, StockCounted


@dataclass(frozen=True, slots=True)
class PrescriptionRecord:
    kind: ClassVar[str] = "prescription"
    key: str
    entry: int
    because: str
    """What last happened to it, in words."""
    revision: int
    data: PrescriptionPublished | None
    """The last content that was published. None if a withdrawal overtook it."""
    withdrawn: bool = False
    amended: Amendment | None = None
    sent: PrescriptionPublished | None = None
    """While it is amended: what its revision holds, unless that withdrew it."""

    # A withdrawn one stays at hand, since a heat that has already started is still judged by it.
    open: ClassVar[bool] = True

    def in_force(self) -> Prescription | None:
        return None if self.withdrawn or self.data is None else self.data.prescription


@dataclass(frozen=True, slots=True)
class Pour:
    """What a started or cast heat contributes to an order."""

    kg: int
    cast: bool = False
    most_kg: int | None = None
    """What it had or could take back when it was raised. The rest of its line may be another order's by now."""


@dataclass(frozen=True, slots=True)
class Delivery:
    """What an order's sender shows as delivered, and which of the plant's own steel can have been part of that."""

    kg: int
    heats: tuple[str, ...]
    drawn_kg: int
    earlier_kg: int
    """What was already known not to be the plant's own."""


@dataclass(frozen=True, slots=True)
class OrderRecord:
    kind: ClassVar[str] = "order"
    key: str
    entry: int
    because: str
    revision: int = -1
    data: OrderPlaced | None = None
    """None while only its cancellation, or a heat that holds it, has been heard of."""
    cancelled: bool = False
    pours: dict[str, Pour] = field(default_factory=dict)
    """By work-order number."""
    must_complete: bool = False
    finished: bool = False
    on_plan: int = 0
    """Equal to `entry` while nothing has happened to it since the last plan but that it was made as planned."""
    drawn: dict[str, int] = field(default_factory=dict)
    """The kilograms that the yard has confirmed, by lot."""
    closed_by: str | None = None
    amended: Amendment | None = None
    sent: OrderPlaced | None = None
    """While it is amended: what its revision holds, unless that cancelled it."""
    delivery: Delivery | None = None
    item: str | None = None
    """The one that its sender named. `data` is without it, so as to compare with a file's row."""
    changed: int = 0
    """The entry that last changed, cancelled or closed it. Releases 1.0.0 and 1.1.0 kept neither this nor `haste`."""
    haste: Haste | None = None
    need: Need = Need()  # noqa: RUF009
    """It follows the settings while the order is open. All of its kilograms here are those of billets."""
    promised: date | None = None
    """The delivery date that a planner has promised. While it has this date, it is due under any deadline."""
    confirmed: tuple[tuple[datetime, int], ...] = ()
    """When the yard confirmed each draw, and its kilograms. Releases 1.0.0 and 1.1.0 kept no such time."""

    @property
    def open(self) -> bool:
        return self.data is not None and not self.cancelled and not self.finished and self.closed_by is None

    @property
    def is_known(self) -> bool:
        """After a restore, a heat or a draw can name an order that is yet to be read again."""
        return self.revision >= 0 or self.amended is not None

    @property
    def wanted_kg(self) -> int:
        return self.need.kg(kilograms(self.data.quantity_t)) if self.data and not self.cancelled else 0

    def tolerated_kg(self, usual: Decimal, wanted_kg: int) -> int:
        tolerance = usual if self.data is None or self.data.tolerance is None else self.data.tolerance
        return rounded_down(int(tolerance * wanted_kg), step_kg(self.need.cut))

    def to_order(self, prescription: Prescription) -> Order:
        assert self.data
        order = self.data.to_order(prescription, self.need, self.settled_kg)
        order = replace(order, promised=True) if self.promised == order.delivery_date else order
        return replace(order, must_complete=True) if self.must_complete else order

    @property
    def poured_kg(self) -> int:
        return sum(pour.kg for pour in self.pours.values())

    @property
    def drawn_kg(self) -> int:
        return sum(self.drawn.values())

    @property
    def elsewhere_kg(self) -> int:
        """What was delivered, and is from no heat or draw that the plant knows."""
        if (delivery := self.delivery) is None:
            return 0
        own_kg = delivery.drawn_kg + sum(self.pours[number].kg for number in delivery.heats if number in self.pours)
        return max(delivery.earlier_kg, delivery.kg - own_kg)

    @property
    def settled_kg(self) -> int:
        """What it has from started heats, from the yard and from elsewhere."""
        return self.poured_kg + self.drawn_kg + self.elsewhere_kg if self.pours or self.drawn or self.delivery else 0

    @property
    def surplus_kg(self) -> int:
        """What it has beyond its quantity. Steel that is delivered stays with it, even if it is cancelled."""
        return self.settled_kg - max(self.wanted_kg, self.delivery.kg if self.delivery else 0)


@dataclass(frozen=True, slots=True)
class Tally:
    """How a heat was shared out when its lot was counted. The yard counted none of what the orders held."""

    weight_kg: int
    """As it was reported then."""
    held_kg: int
    lines_kg: int
    """What the orders were to hold at the planned weight."""
    lacks_kg: int
    """What they would have taken of a heavy heat's gain."""
    drawn_kg: int
    lot_kg: int


@dataclass(frozen=True, slots=True)
class LotRecord:
    """Steel in the yard. Its weight is the sum of its books, so that every kilogram can be traced."""

    kind: ClassVar[str] = "lot"
    key: str
    entry: int
    because: str
    revision: int = -1
    count: StockCounted | None = None
    """The last one, as it was sent."""
    cast_kg: int = 0
    """What its heat has left to no order."""
    counted_kg: int = 0
    """What counts have added to that, or taken from it."""
    drawn_kg: int = 0
    reserved: dict[str, int] = field(default_factory=dict)
    """The kilograms that the plan has promised and the yard has yet to confirm, by order."""
    since: datetime | None = None
    billet: str | None = None
    family: str | None = None
    extra_machinability: bool | None = None
    analysis: dict[str, Decimal] = field(default_factory=dict)
    analysis_below: dict[str, Decimal] = field(default_factory=dict)
    analysis_counted: bool = False
    """It is from a count, and so goes before the caster's."""
    prescriptions: tuple[str, ...] = ()
    limits: dict[str, Window] = field(default_factory=dict)
    """These two are of its heat, once that is cast."""
    foreign: bool = False
    """When it was first heard of, no work order had its name."""
    offered: int = 0
    """The entry at which it last grew, or became other steel."""
    on_plan: int = 0
    """Equal to `entry` while nothing has happened to it since the last plan that calls for other draws."""
    amended: Amendment | None = None
    sent: StockCounted | None = None
    """While it is amended: what its revision holds."""
    tally: Tally | None = None
    cut: Cut | None = None
    """None where its billets had no weight when it was cast or counted."""

    @property
    def scrap_kg(self) -> int:
        """What its heat has left under one billet."""
        kg = self.cast_kg + self.counted_kg
        return (kg - self.drawn_kg) % step_kg(self.cut) if self.cast_kg and kg > 0 else 0

    @property
    def balance_kg(self) -> int:
        """Below 0 where more was drawn than it was known to hold."""
        return self.cast_kg + self.counted_kg - self.scrap_kg - self.drawn_kg

    @property
    def kg(self) -> int:
        return max(0, self.balance_kg)

    @property
    def overdrawn_kg(self) -> int:
        return max(0, -self.balance_kg)

    @property
    def reserved_kg(self) -> int:
        return sum(self.reserved.values())

    @property
    def free_kg(self) -> int:
        return max(0, self.kg - self.reserved_kg)

    @property
    def open(self) -> bool:
        return self.balance_kg > 0 or bool(self.reserved)
