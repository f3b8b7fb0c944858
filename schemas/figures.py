"""What a plant has cast in some days, in the figures that it is judged by."""

from datetime import date
from typing import Literal

from pydantic import Field

from heatplan.schemas.plan import Document

Period = Literal["week", "month"]


class UnitLoad(Document):
    """How busy a caster or a unit of the melt shop was with the heats that were cast."""

    stage: str = Field(description="For a caster it is `casting`.")
    unit: str
    heats: int = Field(description="Those that came to it in these days.")
    busy_hours: float
    working_hours: float = Field(description="By its `hours` in the settings. A stop does not shorten them.")
    load: float | None = Field(description="Busy hours over working hours. Null if it had none.")


class Figures(Document):
    """A heat counts on the day when it started. A share runs from 0 to 1, and is null where nothing was cast."""

    first_day: date
    last_day: date
    heats: int
    weight_t: float
    non_planned_t: float
    early_t: float
    non_planned_and_early_share: float | None = Field(description="Of `weight_t`. This is the paper's measure.")
    on_time_t: float = Field(description="Of lines and draws, as is `late_t`.")
    late_t: float
    on_time_share: float | None
    sequences: int
    heats_per_tundish: float | None = Field(description="Of the heats that were cast under a `[caster]` section.")
    off_spec_heats: int
    drawn_t: float
    yard_t: float = Field(description="At the end of the last day.")
    issued: int = Field(description="Work orders, as are `revised` and `cancelled`.")
    revised: int
    cancelled: int
    changes_per_day: float = Field(description="Revisions and cancellations, per calendar day.")
    units: list[UnitLoad] = Field(
        [], exclude_if=lambda units: not units, description="Left out without `[stages]` and `[casters]`."
    )


class Report(Document):
    """What was really cast."""

    plant: str
    period: Period
    has_yard: bool = Field(description="Whether the plant keeps a yard, or ever did. If not, its figures are 0.")
    figures: Figures = Field(
        description="Of the days asked for, without those before the plant's first or after today."
    )
    periods: list[Figures] = Field(description="A week begins on Monday. The first and the last period may be shorter.")
