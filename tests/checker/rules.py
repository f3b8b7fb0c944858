"""The plant's settings, as the checker knows them.

Nothing in this folder imports heatplan, so that a mistake in the scheduler cannot vouch for itself.
"""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

_RESIDUAL_MAX = {
    "Al": 0.3, "B": 0.0008, "Co": 0.3, "Cr": 0.3, "Cu": 0.4, "Mn": 1.65, "Mo": 0.08, "Nb": 0.06, "Ni": 0.3, "Pb": 0.02,
    "S": 0.05, "Si": 0.6, "Ti": 0.05, "W": 0.3, "Zr": 0.05, "C": "Infinity", "N": "Infinity",
}  # fmt: skip
_NARROWEST = {
    "C": 0.02, "Si": 0.1, "Mn": 0.1, "Cr": 0.05, "Mo": 0.03, "Ni": 0.05, "V": 0.01, "Al": 0.005, "S": 0.005, "N": 0.002,
}  # fmt: skip


def exact(number):
    return Decimal(str(number))


def kg(tonnes):
    return round(exact(tonnes) * 1000)


def whole(weight, step):
    """Rounded up to whole billets."""
    return -(-weight // step) * step


@dataclass(frozen=True)
class Caster:
    """Named as in `[caster]`, with the rows of the transitions. Without a start, the plant follows the clock."""

    start: str | None = None
    time_zone: str = "UTC"
    heat_minutes: int = 66
    tundish_heats: int = 6
    extra_machinability_tundish_heats: int = 3
    turnaround_minutes: int = 60
    billet_change_minutes: int = 120
    notice_minutes: int = 120
    hours: tuple = ()
    stops: tuple = ()
    lead_days: int = 0
    ahead_days: int = 7
    transitions: tuple = ()
    last_family: str | None = None
    last_billet: str | None = None
    name: str = "caster"
    billets: tuple = ()

    def minutes(self, prescription):
        own = (prescription.get("minutes") or {}).get(self.name)
        return own or prescription.get("heat_minutes") or self.heat_minutes

    def life(self, steel):
        usual = self.extra_machinability_tundish_heats if steel.machinable else self.tundish_heats
        return min(own or usual for own in steel.lives)

    def second(self, moment):
        """Since 1970. A moment without an offset is on the plant's wall clock."""
        moment = datetime.fromisoformat(str(moment))
        return round(moment.replace(tzinfo=moment.tzinfo or ZoneInfo(self.time_zone)).timestamp())

    def day(self, second):
        return datetime.fromtimestamp(second, ZoneInfo(self.time_zone)).date()

    def cast_by(self, order):
        day_after = date.fromisoformat(order["delivery_date"]) + timedelta(days=1 - self.lead_days)
        return self.second(order.get("cast_by") or day_after)

    def time_of(self, report):
        return self.second(report["data"].get("at") or report["time"])

    def transition(self, before, after):
        rows = {(row["from"], row["to"]): row for row in self.transitions}
        wildcards = [] if before in (None, after) else [(before, "*"), ("*", after)]
        found = next((rows[pair] for pair in [(before, after), *wildcards] if pair in rows), {})
        return {"same_tundish": False, "minutes": 0, "cost": 0} | found


@dataclass(frozen=True)
class Stage:
    """Named as in `[stages.NAME]`."""

    name: str
    units: tuple = ()
    minutes: int = 0
    transfer_minutes: int = 10
    max_wait_minutes: int = 30
    after_casting: bool = False
    hours: tuple = ()
    stops: tuple = ()

    @property
    def all_units(self):
        return self.units or [self.name]

    def seconds(self, unit, prescriptions):
        figures = [prescription.get("minutes") or {} for prescription in prescriptions]
        return 60 * max(own.get(unit, own.get(self.name, self.minutes)) for own in figures)


@dataclass(frozen=True)
class Rules:
    """Named as in `[planning]`. Without a deadline it rolls. Only a plant with a caster freezes heats."""

    deadline: str | None = None
    horizon_days: int = 14
    heat_weight_t: float = 53
    extra_machinability_heat_weight_t: float = 50
    unsplittable_up_to_t: float = 5
    tolerance: float = 0.05
    extra_part_cost: float = 4
    non_planned_cost: float = 1
    early_cost: float = 1
    shortfall_cost: float = 0.5
    smallest_part_t: float = 0.5
    late_cost: float = 0.5
    sequence_cost: float = 15
    billet_change_cost: float = 15
    yard_cost: float = 0.5
    fill_ahead_days: int = 90
    hold_cancelling_above: float = 0.5
    frozen_heats: int = 0
    yield_: float = 1
    carry_over: dict = field(default_factory=dict)
    wash_cost: float = 50
    billets: dict = field(default_factory=dict)
    """Named as in `[billets.SIZE]`."""
    firm_hours: float = 8
    keeps_yard: bool = False
    caster: Caster | None = None
    residual_max: dict = field(default_factory=dict)
    narrowest_window: dict = field(default_factory=dict)
    stages: tuple = ()
    casters: tuple = ()
    """With any, `caster` is what they have in common."""

    @classmethod
    def of(cls, sections):
        zone = sections.get("plant", {}).get("time_zone", "UTC")
        caster = Caster(time_zone=zone, **sections["caster"]) if "caster" in sections else None
        stages = [Stage(name, **own) for name, own in sections.get("stages", {}).items()]
        casters = [replace(caster, name=name, **own) for name, own in sections.get("casters", {}).items()]
        planning = {name.replace("yield", "yield_"): value for name, value in sections["planning"].items()}
        shop = {"caster": caster, "stages": stages, "casters": casters, "billets": sections.get("billets", {})}
        return cls(**planning, **shop, keeps_yard="stock" in sections)

    def step(self, steel):
        """The kilograms of one billet of an order, a lot or a heat's rest. 1 if its billet has no weight."""
        size = self.billets.get(steel.get("billet"))
        return round(exact(size["kg_per_m"]) * self.length(steel)) if size else 1

    def length(self, steel):
        size = self.billets.get(steel.get("billet"))
        return size and exact(steel.get("billet_length_m") or size["length_m"])

    def need(self, order):
        billet_kg = Fraction(kg(order["quantity_t"])) / Fraction(exact(order.get("yield") or self.yield_))
        return whole(billet_kg, self.step(order))

    def tolerance_of(self, order):
        return exact(self.tolerance if order.get("tolerance") is None else order["tolerance"])

    def tolerated(self, order):
        return self.tolerance_of(order) * self.need(order)

    def weight(self, members):
        machinable = any(member.get("extra_machinability") for member in members)
        return kg(self.extra_machinability_heat_weight_t if machinable else self.heat_weight_t)

    @property
    def all_casters(self):
        return self.casters or ([self.caster] if self.caster else [])

    @property
    def has_furnace(self):
        return any(not stage.after_casting for stage in self.stages)

    @property
    def notice(self):
        return 60 * self.caster.notice_minutes

    @property
    def firm_seconds(self):
        return 3600 * self.firm_hours if self.caster else 0

    def residual(self, element):
        return exact(self.residual_max.get(element, _RESIDUAL_MAX.get(element, "0.1")))

    def narrowest(self, element, *windows):
        return exact((_NARROWEST | self.narrowest_window).get(element, min(high - low for low, high in windows) / 5))
