"""The outcome of a simulation: a plan of all that was cast."""

from datetime import datetime

from pydantic import Field

from heatplan.schemas.document import Document, if_any
from heatplan.schemas.figures import Figures
from heatplan.schemas.plan import PlanScore, Shortfall, WorkOrder
from heatplan.schemas.timetable import TimetableRow


class ConfirmedDraw(Document):
    """All that an order took from a lot."""

    lot: str
    order: str
    quantity_t: float
    at: datetime = Field(description="When the last of it was taken.")
    billets: int | None = if_any("Only where the order's billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("In metres.")


class BilletAccount(Document):
    """Billets of every size and length that has a weight. `at_start + cut = for_orders + drawn + in_yard`."""

    at_start: int = Field(description="In the yard on the first day.")
    cut: int = Field(description="As the crew counted them.")
    for_orders: int = Field(description="Those that went from their heat to an order.")
    drawn: int = Field(description="Those that went from the yard to an order.")
    in_yard: int = Field(description="At the end, whether or not the plant draws on its yard.")
    off_spec: int = Field(description="Planned for an order whose limits the heat missed. They went to the yard.")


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
    billets: BilletAccount | None = if_any("Only where a billet has a weight.")


class Comparison(Document):
    outcomes: list[Outcome] = Field(description="In the order of the configurations.")
