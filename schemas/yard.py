"""What a plan from files does with the yard: each lot's balance, and the orders that draw from it."""

from collections.abc import Iterable
from datetime import date
from typing import Self

from pydantic import Field

from heatplan.scheduling.model import Problem
from heatplan.scheduling.yard import Draw
from heatplan.schemas.document import Document, if_any, in_billets
from heatplan.schemas.fields import tonnes
from heatplan.schemas.plan import WorkOrderLine


class LotBalance(Document):
    lot: str
    billet: str | None
    family: str | None
    quantity_t: float = Field(description="Before the draws.")
    drawn_t: float
    left_t: float
    lines: list[WorkOrderLine] = Field(description="Its draws, each like a line of a heat.")
    billets: int | None = if_any("Before the draws. Only where its billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("In metres.")
    reserved_t: float | None = if_any("Only in a running plant, where `drawn_t` is what the yard has confirmed.")

    @classmethod
    def all_of(cls, problem: Problem, draws: Iterable[Draw]) -> list[Self]:
        by_lot: dict[str, list[Draw]] = {code: [] for code in sorted(problem.lots)}
        for draw in draws:
            by_lot[draw.lot].append(draw)
        return [cls._of(problem, code, own) for code, own in by_lot.items()]

    @classmethod
    def _of(cls, problem: Problem, code: str, draws: list[Draw]) -> Self:
        def due(draw: Draw) -> date:
            return problem.orders[draw.order].delivery_date

        lot, drawn_kg = problem.lots[code], sum(draw.kg for draw in draws)
        return cls(
            lot=code,
            billet=lot.billet or None,
            family=lot.family or None,
            drawn_t=tonnes(drawn_kg),
            left_t=tonnes(lot.kg - drawn_kg),
            lines=[WorkOrderLine.of(problem.orders[draw.order], draw.kg) for draw in sorted(draws, key=due)],
            **in_billets(lot.kg, lot.cut),
        )
