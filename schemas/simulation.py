"""The outcome of a simulation: a plan of all that was cast."""

from datetime import datetime

from pydantic import Field

from heatplan.schemas.figures import Figures
from heatplan.schemas.plan import Document, PlanScore, Shortfall, TimetableRow, WorkOrder


class ConfirmedDraw(Document):
    """All that an order took from a lot."""

    lot: str
    order: str
    quantity_t: float
    at: datetime = Field(description="When the last of it was taken.")


class Outcome(Document):
    name: str = Field(description="Of the configuration.")
    score: PlanScore = Field(description="A line is early if it was not due on the day when its heat started.")
    figures: Figures
    weeks: list[Figures] = Field(description="From Monday to Sunday. The first and the last may be shorter.")
    work_orders: list[WorkOrder]
    timetable: list[TimetableRow]
    draws: list[ConfirmedDraw]
    shortfalls: list[Shortfall]
    overdue_t: float = Field(description="What was past its cast-by time and not yet made when the simulation ended.")
    disruptions: dict[str, int] = Field(description="How many there were, for each rate of `[disruptions]` above 0.")


class Comparison(Document):
    outcomes: list[Outcome] = Field(description="In the order of the configurations.")
