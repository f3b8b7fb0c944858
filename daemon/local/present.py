"""The dated October 2009 book, moved to the present."""

import json
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from zoneinfo import ZoneInfo

from heatplan.daemon.settings.loading import load_settings
from heatplan.schemas.files import read_book
from heatplan.schemas.inputs import OrderPlaced, PrescriptionPublished

BOOK = Path(str(files("heatplan.daemon.local").joinpath("october_2009_dated")))
_HEAD_START = timedelta(hours=14)
"""So the demo's three heats and its breakdown lie in the past, unless the first sequence can afford to wait longer."""
_STAGES = {"EAF": {"minutes": 60}, "LF": {"minutes": 40}}
_BILLETS = {"140": {"kg_per_m": 152, "length_m": 6}, "180": {"kg_per_m": 250, "length_m": 6}}


@dataclass(frozen=True, slots=True)
class MovedBook:
    prescriptions: list[PrescriptionPublished]
    orders: list[OrderPlaced]
    zone: ZoneInfo
    start: datetime
    days: int
    """By how many it was moved."""
    variables: dict[str, str]
    """The plant's settings."""


def moved_to(now: datetime) -> MovedBook:
    """It moves by whole days, and its caster works round the clock, so a Sunday night is as busy as a Monday."""
    settings = load_settings(BOOK / "plant.toml")
    zone, caster = ZoneInfo(settings.plant.time_zone), settings.caster
    assert caster and caster.start and isinstance(settings.planning.deadline, date)
    start = (now - _HEAD_START).astimezone(zone).replace(minute=0, second=0, microsecond=0)
    shift = timedelta(days=round((start.replace(tzinfo=None) - caster.start) / timedelta(days=1)))
    horizon = settings.planning.deadline + shift - now.astimezone(zone).date()
    book = read_book(BOOK / "prescriptions.csv", BOOK / "orders.csv")
    return MovedBook(
        prescriptions=[PrescriptionPublished(**row.model_dump(), revision=1) for row in book.prescriptions],
        orders=[
            OrderPlaced(**row.model_dump() | {"delivery_date": row.delivery_date + shift}, revision=1)
            for row in book.orders
        ],
        zone=zone,
        start=start,
        days=shift.days,
        variables={
            "HEATPLAN_PLANT__TIME_ZONE": zone.key,
            # The deadline rolls, so later orders fall due while the demo stays up.
            "HEATPLAN_PLANNING__HORIZON_DAYS": str(horizon.days),
            "HEATPLAN_PLANNING__SHORTFALL_COST": str(settings.planning.shortfall_cost),
            "HEATPLAN_STOCK__ENABLED": "true",
            "HEATPLAN_CASTER__START": start.isoformat(),
            "HEATPLAN_CASTER__TRANSITIONS": str(BOOK / "transitions.csv"),
            "HEATPLAN_STAGES": json.dumps(_STAGES),
            "HEATPLAN_BILLETS": json.dumps(_BILLETS),
        },
    )
