"""Why the plan is as it is, as the HTTP API and `heatplan explain` answer that."""

from datetime import datetime
from typing import Literal, Self

from pydantic import Field

from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons import filling, sharing, waiting
from heatplan.scheduling.reasons.changeover import washing
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.room import room
from heatplan.scheduling.reasons.timing import Timing
from heatplan.schemas.document import Document, if_any, in_billets
from heatplan.schemas.fields import tonnes

MAX_NEAR_MISSES = 20


class Placement(Document):
    """Why an order is where it is."""

    order: str
    reasons: list[str]
    cast_by: datetime | None = Field(None, description="This and the next two are as in the order's own document.")
    ready_at: datetime | None = None
    late_hours: float = 0


class Clash(Document):
    """An element for which one prescription `allows` too little beside what another `needs`, in wt%."""

    element: str
    allows: str
    at_most: float
    needs: str
    at_least: float
    rule: Literal["overlap", "residual", "narrowest_window"] = Field(description="The rule that they break.")
    words: str

    @classmethod
    def of(cls, clash: sharing.Clash) -> Self:
        return cls.model_validate(clash, from_attributes=True)


class Sharing(Document):
    """Whether two orders or prescriptions may share a heat."""

    can_share: bool
    reasons: list[str]
    clashes: list[Clash]

    @classmethod
    def of(cls, layout: Layout, first: Order | Prescription, second: Order | Prescription) -> Self:
        can_share, reasons = sharing.sharing(layout, first, second)
        members = [each.prescription if isinstance(each, Order) else each for each in (first, second)]
        clashes = sharing.clashes(members, layout.problem.rules.sharing)
        return cls(can_share=can_share, reasons=reasons, clashes=list(map(Clash.of, clashes)))


class Offer(Document):
    prescription: str
    grade: str
    quantity_t: float = Field(description="What the heat could take of it.")
    narrows: list[str] = Field(description="The elements whose window that would tighten.")
    billets: int | None = if_any("Only where the heat's billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("The usual length.")
    ordered_t: float | None = if_any("The largest order that needs no more than `quantity_t`, if the yield is under 1.")
    upgrade_cost: float = if_any("What it would add, if its price is not the heat's.", default=0)


class NearMiss(Document):
    order: str
    prescription: str
    quantity_t: float = Field(description="What the heat could take of it.")
    due: bool
    clash: Clash


class Filling(Document):
    """What would fill a heat's non-planned tonnes."""

    number: str
    non_planned_t: float
    offers: list[Offer] = Field(description="The prescriptions that sales could offer.")
    near_misses: list[NearMiss] = Field(description=f"The {MAX_NEAR_MISSES} orders that one element misses by least.")
    near_miss_count: int
    billet: str | None = Field(None, description="The heat's. An order that fills it must be for the same.")
    reasons: list[str] = Field([], description="Why it has room, and what becomes of that.")

    @classmethod
    def of(cls, layout: Layout, number: str) -> Self:
        rules = layout.problem.rules
        offers = [
            Offer(
                prescription=offer.prescription.code,
                grade=offer.prescription.grade,
                narrows=list(offer.narrows),
                ordered_t=tonnes(int(offer.kg * rules.yield_)) if rules.yield_ != 1 else None,
                upgrade_cost=float(offer.upgrade_cost),
                **in_billets(offer.kg, rules.cut(layout.billet(number))),
            )
            for offer in filling.offers(layout, number)
        ]
        misses = filling.near_misses(layout, number)
        nearest = [
            NearMiss(
                order=miss.order.code,
                prescription=miss.order.prescription.code,
                quantity_t=tonnes(miss.kg),
                due=layout.problem.is_due(miss.order),
                clash=Clash.of(miss.clash),
            )
            for miss in misses[:MAX_NEAR_MISSES]
        ]
        return cls(
            number=number,
            non_planned_t=tonnes(layout.room_kg(number)),
            offers=offers,
            near_misses=nearest,
            near_miss_count=len(misses),
            billet=layout.billet(number) or None,
            reasons=list(room(layout, number)),
        )


class Waiting(Document):
    """Why a heat's sequence starts when it does."""

    number: str
    cause: waiting.Cause | None = Field(description="Why its caster stands idle before it. Null if it does not.")
    reasons: list[str]

    @classmethod
    def of(cls, timing: Timing, number: str) -> Self:
        wait = waiting.wait_before(timing, timing.sequence_of(number)[0])
        reasons = [*waiting.waiting(timing, number)] or ["Its sequence starts as soon as the caster is ready for it."]
        return cls(number=number, cause=wait.cause if wait else None, reasons=[*reasons, *washing(timing, number)])
