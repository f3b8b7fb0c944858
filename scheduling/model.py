"""What is planned (orders, under rules and a deadline) and what a plan is (heats of lines). Weights are whole kg."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.billets import BilletSize, Cut, rounded_down, rounded_up, step_kg
from heatplan.scheduling.caster import Caster, Step
from heatplan.scheduling.chemistry import Prescription, SharingRules
from heatplan.scheduling.firm import Charge, Firmness
from heatplan.scheduling.setbacks import Setbacks
from heatplan.scheduling.shop import Shop, Visit
from heatplan.scheduling.yard import Draw, Lot, is_cut_for, suits

FILLER_WORTH = 0.2
"""What a tonne that is cast for a later order spares future heats, as a share of what a tonne of room costs. About a
fifth of what is melted for an order that has to wait for a heat of its own is room."""
_PRESSING_DAYS = 2
"""An order that is to be cast by the end of today, or of one of so many days after it, is due under any deadline."""


class UnplannableError(ValueError):
    """The rules leave no way to cast an order. The message names it and says why."""


@dataclass(frozen=True, slots=True)
class Order:
    code: str
    prescription: Prescription
    kg: int
    """What it needs, in billet kilograms. The rules on splitting and on shortfalls refer to it, not to what is left."""
    delivery_date: date
    settled_kg: int = 0
    """What it has from outside this plan: started heats and confirmed draws. Every further part is an extra part."""
    must_complete: bool = False
    """It may not fall short, because one of those heats has room or holds another short order."""
    billet: str = ""
    cast_by: datetime | None = None
    """With a time zone. Without one of its own, an order's follows from its delivery date."""
    priority: Decimal = Decimal(1)
    """Multiplies its lateness."""
    cut: Cut | None = None
    """With one, it needs whole billets, and each of its lines and draws is whole billets."""
    ordered_kg: int | None = None
    """What the customer has ordered, if that is not what it needs."""
    tolerance: Decimal | None = None
    """By default the plant's."""
    single_heat: bool = False
    promised: bool = False
    """Its date was promised from a what-if. It is due under any deadline, so that no other order takes its place."""

    @property
    def step_kg(self) -> int:
        return step_kg(self.cut)

    @property
    def open_kg(self) -> int:
        if self.single_heat and self.settled_kg:
            return 0
        kg = max(0, self.kg - self.settled_kg)
        return rounded_up(kg, self.cut.kg) if self.cut else kg

    def fitting_kg(self, room_kg: int) -> int:
        """How much of this room it can use."""
        return rounded_down(room_kg, self.step_kg)


def due_from(order: Order, caster: Caster | None, horizon_days: int) -> date:
    """The first day on which an order is due, under a deadline that lies so many days ahead of each day."""
    return date.fromordinal(min(max(1, _due_from(order, caster, horizon_days)), date.max.toordinal()))


def _due_from(order: Order, caster: Caster | None, horizon_days: int) -> int:
    if order.promised:
        return 1
    delivery = order.delivery_date.toordinal()
    if caster is None:
        return delivery - horizon_days
    if order.cast_by:
        needed = (order.cast_by - timedelta.resolution).astimezone(caster.zone).toordinal()
    else:
        needed = delivery - caster.lead_days
    # Where the lead time outruns the horizon, the deadline would reach every delivery after its cast-by time.
    counts_from = min(delivery, needed) if order.cast_by or caster.lead_days > max(0, horizon_days) else delivery
    return min(counts_from - horizon_days, needed - _PRESSING_DAYS)


@dataclass(frozen=True, slots=True)
class Rules:
    heat_kg: int = 53_000
    extra_machinability_heat_kg: int = 50_000
    unsplittable_kg: int = 5_000
    tolerance: Decimal = Decimal("0.05")
    extra_part_cost: Decimal = Decimal(4)
    non_planned_cost: Decimal = Decimal(1)
    """Per tonne, as is `early_cost`."""
    early_cost: Decimal = Decimal(1)
    change_cost: Decimal = Decimal(1)
    sharing: SharingRules = SharingRules()  # noqa: RUF009
    shortfall_cost: Decimal = Decimal("0.5")
    """Per tonne."""
    smallest_part_kg: int = 500
    late_cost: Decimal = Decimal("0.5")
    """Per tonne and day. This and the next two count only where there is a caster."""
    sequence_cost: Decimal = Decimal(15)
    billet_change_cost: Decimal = Decimal(15)
    yard_cost: Decimal = Decimal("0.5")
    """Per tonne that stays in the yard."""
    fill_ahead_days: int = 90
    """An order that is to be delivered longer than this after the deadline fills no heat."""
    later_orders_keep_practice: bool = True
    """A later order never makes a heat extra-machinability, nor adds a stage to its route."""
    billets: Mapping[str, BilletSize] = field(default_factory=dict, hash=False)
    """By size. Any other size is planned in kilograms."""
    yield_: Decimal = Decimal(1)
    """Ordered tonnes for each tonne of billet, unless an order gives its own."""
    carry_over: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    """By element: the share of a heat's minimum that the next heat inherits."""
    wash_cost: Decimal = Decimal(50)

    def for_solver(self, name: str) -> "Rules":
        """The paper's swarm stays as it was published, with parts of any size and any later order in any heat."""
        return replace(self, smallest_part_kg=0, later_orders_keep_practice=False) if name == "paper" else self

    def weight_kg(self, members: Iterable[Prescription]) -> int:
        reactive = any(member.extra_machinability for member in members)
        return self.extra_machinability_heat_kg if reactive else self.heat_kg

    @property
    def lightest_kg(self) -> int:
        return min(self.heat_kg, self.extra_machinability_heat_kg)

    def cut(self, billet: str | None, length_m: Decimal | None = None) -> Cut | None:
        """By default to the usual length."""
        size = self.billets.get(billet or "")
        return size.cut(length_m) if size else None

    def is_unsplittable(self, order: Order) -> bool:
        return order.kg <= self.unsplittable_kg or order.single_heat

    def tolerance_of(self, order: Order) -> Decimal:
        return self.tolerance if order.tolerance is None else order.tolerance

    def tolerated_kg(self, order: Order) -> int:
        return order.fitting_kg(int(self.tolerance_of(order) * order.kg))

    def smallest_line_kg(self, order: Order) -> int:
        """Never above half a heat, or an order just over a heat's weight could not be split."""
        step = order.step_kg
        half_kg = rounded_down(self.lightest_kg // 2, step)
        return max(step, min(rounded_up(self.smallest_part_kg, step), order.open_kg, half_kg))

    def least_kg(self, order: Order) -> int:
        """The least that a plan must still cast of the order if it is due."""
        return max(0, order.open_kg - (0 if order.must_complete else self.tolerated_kg(order)))


class Line(NamedTuple):
    order: str
    kg: int


@dataclass(frozen=True, slots=True)
class Heat:
    """Two heats are the same heat if they have the same lines, which are kept sorted by order code."""

    lines: tuple[Line, ...]
    number: str | None = None
    """The work order that this heat is published as."""
    pinned: bool = False
    """Locked, frozen, firm or charged: the search leaves it alone."""
    outdated: bool = False
    """Its work order must be revised anyway, so changing its lines costs nothing more."""
    unsearched: bool = False
    """Nothing has happened that could call for other lines. If that is so for all heats of a group, and they are
    valid, it is not searched. Unlike a pin, this does not narrow the plans that the bound speaks of."""
    placed: bool = False
    """Frozen, under way, or in the sequence that has begun: it keeps its place at the head of its caster's heats."""
    opens_sequence: bool = False
    """It gets a fresh tundish, even if it could follow the heat before it."""
    not_before: datetime | None = None
    """If it opens a sequence, that waits until then. It is set where `Problem.keeps_times`."""
    after: str | None = None
    """The planner put it straight after the heat of this number on its caster, or first there if this is empty."""
    caster: str | None = None
    """Where it is cast. Without one that can cast it, it goes to the first that can."""
    visits: tuple[Visit, ...] = ()
    entered: tuple[Step, ...] = ()
    """The steps that it has begun. They stand, and its ladle waits after them for as long as it has to."""
    charge: Charge | None = None
    """A charged heat is pinned too. It may be left without lines."""
    firmness: Firmness = Firmness()  # noqa: RUF009

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", tuple(sorted(self.lines)))

    @property
    def ordered_kg(self) -> int:
        return sum(line.kg for line in self.lines)

    @property
    def is_liquid(self) -> bool:
        return bool(self.charge or self.entered)

    @property
    def is_firm(self) -> bool:
        return bool(self.charge or self.firmness.start)


@dataclass(frozen=True, slots=True)
class Outlook:
    """The plant plans again every day, and its deadline moves on with the days."""

    horizon_days: int
    reserve_minutes: int = 240
    """A sequence that waits is to end at least this long before it is needed, which leaves room for a breakdown."""
    keeps_yard: bool = False


@dataclass(frozen=True, slots=True)
class Problem:
    orders: Mapping[str, Order]
    """By code."""
    deadline: date
    rules: Rules = Rules()
    published: tuple[Heat, ...] = ()
    """The heats in force and not yet started. Orders and prescriptions may have changed under them in any way.

    They stand in casting order."""
    caster: Caster | None = None
    """With one, the plan is dated. Where the shop names its casters, this is what they have in common."""
    lots: Mapping[str, Lot] = field(default_factory=dict)
    """By code."""
    draws: tuple[Draw, ...] = ()
    """The reservations in force. Orders and lots may have changed under them in any way."""
    outlook: Outlook | None = None
    """With one and a caster, the search looks ahead: it minds the days to come more than this plan's objective."""
    shop: Shop = Shop()  # noqa: RUF009
    setbacks: Setbacks = Setbacks()  # noqa: RUF009
    """A plan that looks ahead keeps more time in hand for them."""
    on_time: frozenset[str] = frozenset()
    """The orders that the plan in force makes on time. A replan is slow to turn one of them late."""
    _today: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        caster = self.caster
        today = (caster.now or caster.start).astimezone(caster.zone) if caster else self.deadline
        object.__setattr__(self, "_today", today.toordinal())

    @property
    def casters(self) -> tuple[Caster, ...]:
        return (self.shop.casters or (self.caster,)) if self.caster else ()

    @property
    def keeps_times(self) -> bool:
        """Whether only a search brings a sequence forward: it waits on purpose, or shares units with others."""
        return bool(self.caster and (self.outlook or self.shop.stages))

    def practice(self, prescription: Prescription) -> int:
        """What a later order may ask only of a heat whose due orders ask it too, as bits.

        The lowest is for extra machinability, and the others are for the stages.
        """
        if not self.rules.later_orders_keep_practice:
            return 0
        stages = enumerate(self.shop.stages if self.caster else (), 1)
        return prescription.extra_machinability + sum(s.is_passed_by([prescription]) << at for at, s in stages)

    def is_due(self, order: Order) -> bool:
        if order.delivery_date <= self.deadline:
            return True
        return _due_from(order, self.caster, self.deadline.toordinal() - self._today) <= self._today

    def may_cast(self, order: Order) -> bool:
        """Whether it is due, or near enough to fill a heat."""
        return (order.delivery_date - self.deadline).days <= self.rules.fill_ahead_days or self.is_due(order)

    def members(self, heat: Heat) -> list[Prescription]:
        """The heat's prescriptions, each once. A charged heat is what it was charged as."""
        if heat.charge:
            return [heat.charge.steel]
        prescriptions = (self.orders[line.order].prescription for line in heat.lines)
        return list({prescription.code: prescription for prescription in prescriptions}.values())

    def suits(self, charge: Charge, order: Order) -> bool:
        return charge.suits(order.prescription, order.billet, self.rules.sharing)

    def billet(self, heat: Heat) -> str:
        return heat.charge.billet if heat.charge else self.orders[heat.lines[0].order].billet

    def weight_kg(self, heat: Heat) -> int:
        if heat.charge:
            return heat.charge.weight_kg
        return self.rules.weight_kg(self.orders[line.order].prescription for line in heat.lines)

    def non_planned_kg(self, heat: Heat) -> int:
        return self.weight_kg(heat) - heat.ordered_kg

    def scrap_kg(self, heat: Heat) -> int:
        """What is left of its non-planned steel once that is cut to the usual length."""
        return self.non_planned_kg(heat) % step_kg(self.rules.cut(self.billet(heat)))

    def has_room(self, heat: Heat, order: Order) -> bool:
        """An order may end short only in heats that have none for it."""
        return self.non_planned_kg(heat) >= order.step_kg

    def upgrade_cost(self, heat: Heat) -> Decimal:
        """A heat is melted at the highest price of its prescriptions, and each cheaper line pays the difference."""
        dearest = max(member.cost_per_t for member in self.members(heat))
        prices = ((self.orders[code].prescription.cost_per_t, kg) for code, kg in heat.lines if dearest)
        return sum(((dearest - own) * kg for own, kg in prices if own < dearest), Decimal(0)) / 1000

    def may_draw(self, order: Order, lot: Lot) -> bool:
        """Once it is due."""
        return is_cut_for(lot, order.cut) and suits(lot, order.prescription, order.billet, self.rules.sharing)


def parts_by_order(heats: Iterable[Heat]) -> dict[str, dict[int, int]]:
    """For each order in the heats: the kilograms it has in each, by the heat's position."""
    parts: dict[str, dict[int, int]] = {}
    for position, heat in enumerate(heats):
        for order, kg in heat.lines:
            parts.setdefault(order, {})[position] = kg
    return parts


def parts_and_draws(heats: Iterable[Heat], draws: Iterable[Draw]) -> dict[str, dict[int | str, int]]:
    """The same with each order's draws, by the lot's code."""
    parts: dict[str, dict[int | str, int]] = {}
    for position, heat in enumerate(heats):
        for order, kg in heat.lines:
            parts.setdefault(order, {})[position] = kg
    for draw in draws:
        parts.setdefault(draw.order, {})[draw.lot] = draw.kg
    return parts
