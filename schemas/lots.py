"""A lot of the billet yard, as the HTTP API and `heatplan explain` give it."""

from datetime import datetime

from pydantic import Field

from heatplan.schemas.document import Document, if_any
from heatplan.schemas.plan import DrawRow


class LotState(Document):
    """A lot, and how it stands."""

    lot: str
    heat: str | None = Field(description="The work order that it is left of. Null if it is known only from a count.")
    quantity_t: float = Field(
        description="What lies in the yard: `cast_t` and `counted_t`, less `drawn_t` and `scrap_t`."
    )
    reserved_t: float
    free_t: float
    cast_t: float = Field(description="What its heat left to no order.")
    counted_t: float = Field(description="What the yard has added to that, or taken from it: counts and `overdrawn_t`.")
    overdrawn_t: float = Field(description="What was drawn beyond all that the lot was known to hold.")
    drawn_t: float = Field(description="The draws that the yard has confirmed.")
    since: datetime | None = Field(description="When it was cast, or first counted.")
    age_days: int | None = Field(description="Whole days since then. Null once it is used up.")
    billet: str | None
    family: str | None
    extra_machinability: bool
    analysis: dict[str, float] = Field(description="wt% by element symbol.")
    analysis_below: dict[str, float] = Field(description="The detection limit of each element that lay under it.")
    suits: list[str] = Field(description="The prescriptions in force whose orders for its billet may draw from it.")
    draws: list[DrawRow] = Field(description="The reservations that the yard has yet to confirm.")
    billets: int | None = if_any("In the yard. Only where its billet has a weight, as are the next two.")
    free_billets: int | None = if_any("Those that are not reserved.")
    billet_length_m: float | None = if_any("In metres.")
    scrap_t: float = if_any("What its heat left under one billet. Left out if 0.", default=0)


class LotReasons(Document):
    """Whom a lot suits and why it stays, or why one order does or does not draw from it."""

    lot: str
    order: str | None
    suits: bool | None = Field(description="Whether that order may draw from it once it is due. Null without one.")
    reasons: list[str]
