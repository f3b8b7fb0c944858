"""What goes wrong in a simulation. The daemon does not read this section."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field

from heatplan.daemon.settings.section import Section

ASSUMED = {
    "resized_orders": 0.05,
    "moved_orders": 0.05,
    "cancelled_orders": 0.03,
    "rush_orders": 0.02,
    "slips": 0.05,
    "off_weight_heats": 0.2,
    "off_spec_heats": 0.03,
    "lost_tundishes": 0.04,
    "breakdowns": 0.015,
}
"""The rates of `--rough`. No plant has measured them."""


def _share_up_to(most: float) -> BeforeValidator:
    def share(value: object) -> float:
        try:
            rate = float(str(value))
        except ValueError:
            rate = -1
        if not 0 <= rate <= most:
            raise ValueError(f"must be a share from 0 to {most:g}, such as 0.03 for 3 %")
        return rate

    return BeforeValidator(share)


Rate = Annotated[float, _share_up_to(1)]


class DisruptionSettings(Section):
    resized_orders: Rate = 0
    moved_orders: Rate = 0
    cancelled_orders: Rate = 0
    rush_orders: Rate = 0
    slips: Rate = 0
    off_weight_heats: Rate = 0
    # A plant that made nearly every heat again would never come to an end.
    off_spec_heats: Annotated[float, _share_up_to(0.5)] = 0
    lost_tundishes: Rate = 0
    breakdowns: Rate = 0
    slip_minutes: int = Field(25, ge=1, le=240)
    breakdown_hours: float = Field(5, ge=0.1, le=168)
    seed: int = Field(0, ge=0, lt=2**63)

    @property
    def rates(self) -> dict[str, float]:
        """Those above 0."""
        return {name: rate for name in ASSUMED if (rate := getattr(self, name))}

    def rough(self) -> Self:
        """With the assumed value of each rate that is not given."""
        return self.model_copy(update={name: ASSUMED[name] for name in ASSUMED.keys() - self.model_fields_set})
