"""What a plant has cast in some days, in the figures that it is judged by."""

from datetime import date
from typing import Literal

from pydantic import Field

from heatplan.schemas.document import Document

Period = Literal["week", "month"]


class UnitLoad(Document):
    """How busy a caster or a unit of the melt shop was with the heats that were cast."""

    stage: str = Field(description="For a caster it is `casting`.")
    unit: str
    heats: int = Field(description="Those that came to it in these days.")
    busy_hours: float
    working_hours: float = Field(description="By its `hours` in the settings. A stop does not shorten them.")
    load: float | None = Field(description="Busy hours over working hours. Null if it had none.")


class LateCauses(Document):
    """The late tonnes, by what first made their order late. They add up to `late_t`."""

    short_notice_t: float = Field(description="Placed, raised or brought forward within a week of the cast-by time.")
    remake_t: float = Field(description="Made again after an off-spec, light or aborted heat.")
    displaced_t: float = Field(description="Made way for an order of those two kinds.")
    stop_t: float = Field(description="Held up by a reported stop, such as a breakdown or a lost tundish.")
    slips_t: float = Field(description="Held up by heats that started or ended later than planned.")
    planned_t: float = Field(description="Planned late although nothing had gone wrong.")
    drawn_t: float = Field(description="Drawn from the yard after the cast-by time.")
    unknown_t: float = Field(description="Cast under an earlier release, or without a timetable.")


class WasteCauses(Document):
    """The non-planned and early tonnes by cause. They add up to `non_planned_t` plus `early_t`."""

    off_spec_t: float
    order_changed_t: float = Field(description="Its order was cancelled or reduced, or turned to other steel.")
    short_notice_t: float = Field(description="Room in heats that were issued for an order at short notice.")
    remake_t: float = Field(description="Room in heats that were issued to make lost steel again.")
    overweight_t: float
    room_t: float = Field(description="Room that no order filled in any other heat.")
    unknown_t: float = Field(description="Room in heats that were started under an earlier release.")
    early_t: float


class Figures(Document):
    """A heat counts on the day when it started. A share runs from 0 to 1, and is null where nothing was cast."""

    first_day: date
    last_day: date
    heats: int
    weight_t: float
    non_planned_t: float
    early_t: float
    non_planned_and_early_share: float | None = Field(description="Of `weight_t`. This is the paper's measure.")
    waste_by_cause: WasteCauses
    on_time_t: float = Field(description="Of lines and draws, as is `late_t`.")
    late_t: float
    on_time_share: float | None
    late_share: float | None
    late_under_8h_t: float = Field(description="The part of `late_t` that was late by less than 8 hours.")
    late_by_cause: LateCauses
    sequences: int
    heats_per_tundish: float | None = Field(description="Of the heats that were cast under a `[caster]` section.")
    off_spec_heats: int
    drawn_t: float
    yard_t: float = Field(description="At the end of the last day.")
    issued: int = Field(description="Work orders, as are `revised` and `cancelled`.")
    revised: int
    cancelled: int
    changes_per_day: float = Field(description="Revisions and cancellations, per calendar day.")
    changes_per_heat: float | None = Field(description="Revisions and cancellations, for each heat that was cast.")
    kept_8h_share: float | None = Field(
        description="Of the heats that each shift found planned for its next 8 hours: those that were started in that"
        " revision and in that order. Null without a timetable, and for the days of earlier releases."
    )
    kept_24h_share: float | None
    upset_after_charging: int | None = Field(
        description="Heats that were cancelled, overtaken or given other limits in the furnace. This and"
        " `called_too_late` are null where no `heat.charged` was reported."
    )
    called_too_late: int | None = Field(description="Heats charged over 20 minutes after the timetable wanted that.")
    cost_per_1000_t: float | None = Field(description="The objective, for each 1,000 t cast or drawn for orders.")
    scrap_t: float = Field(0, description="Of `non_planned_t`, what was under one billet.")
    washes: int = Field(0, description="Heats that needed one by `planning.carry_over`, in the order of their melting.")
    upgrade_cost: float = Field(0, description="For lines that were melted at a dearer prescription's `cost_per_t`.")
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
