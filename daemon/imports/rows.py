"""A row of any of the three files: its content, its fields in words, and its event."""

import hashlib
from collections.abc import Collection, Mapping
from datetime import UTC, tzinfo
from decimal import Decimal

from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import Key
from heatplan.scheduling.words import percentage, plain
from heatplan.schemas.imports import FieldChange
from heatplan.schemas.inputs import (
    INPUTS,
    Input,
    LotFields,
    OrderFields,
    PrescriptionFields,
    casting_fields,
    field_names,
)

Row = OrderFields | PrescriptionFields | LotFields
Record = OrderRecord | PrescriptionRecord | LotRecord
_TERMS = ("billet_length_m", "yield_", "tolerance", "single_heat", "tundish_heats", "cost_per_t")
AMENDMENTS = {
    PrescriptionRecord.kind: "prescription.amended",
    LotRecord.kind: "stock.amended",
    OrderRecord.kind: "order.amended",
}


def key_of(data: Input | Mapping[str, str]) -> Key:
    fields = vars(data) if isinstance(data, Input) else data
    if "code" in fields:
        return PrescriptionRecord.kind, fields["code"]
    return (LotRecord.kind, fields["lot"]) if "lot" in fields else (OrderRecord.kind, fields["order"])


def event_data(type: str, values: Mapping[str, object]) -> Input:
    model = INPUTS[type][1]
    return model.model_validate({name: value for name, value in values.items() if name in field_names(model)})


def content(row: Row) -> str:
    """The same for rows that mean the same. It is stored, and must stay as release 1.0.0 worked it out."""
    if isinstance(row, OrderFields):
        facts: object = row.prescription, float(row.quantity_t), str(row.delivery_date), row.customer or ""
    elif isinstance(row, LotFields):
        facts = sorted(in_words(row).items())
    else:
        limits = [(element, float(low), float(high)) for element, (low, high) in row.prescription.windows.items()]
        facts = row.grade or "", row.family or "", bool(row.extra_machinability), limits
        if accepted := _accepted(row):
            facts = facts, accepted
    if isinstance(row, OrderFields) and row.delivered_t:
        facts = facts, float(row.delivered_t)
    if terms := [(name, _text(value)) for name in _TERMS if (value := vars(row).get(name)) is not None]:
        facts = facts, terms
    if casting := casting_fields(row):
        facts = facts, [(name, str(value)) for name, value in casting.items()]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def changes(before: Row | None, after: Row | None, zone: tzinfo = UTC) -> list[FieldChange]:
    old, new = (in_words(row, zone) if row else {} for row in (before, after))
    return [
        FieldChange(field=name, before=old.get(name), after=new.get(name))
        for name in old | new
        if old.get(name) != new.get(name)
    ]


def in_words(row: Row, zone: tzinfo = UTC) -> dict[str, str]:
    """The fields that it has. Two rows mean the same if these are the same."""
    values: dict[str, object] = {}
    if isinstance(row, OrderFields):
        names = ["prescription", "quantity_t", "delivery_date", "customer", "billet"]
        values["delivered_t"] = row.delivered_t or None
        values["priority"] = None if row.priority == 1 else row.priority
        values["cast_by"] = row.cast_by and row.cast_by.astimezone(zone).strftime("%Y-%m-%d %H:%M:%S %Z")
    elif isinstance(row, LotFields):
        names = ["quantity_t", "billets", "billet", "family", "extra_machinability"]
        values |= {element: percentage(share) for element, share in (row.analysis or {}).items()}
        values |= {element: f"<{percentage(share)}" for element, share in (row.analysis_below or {}).items()}
    else:
        names = ["grade", "family", "extra_machinability", "heat_minutes"]
        values |= {e: f"{percentage(low)}-{percentage(high)}" for e, (low, high) in row.prescription.windows.items()}
        values |= {f"minutes_{place}": Decimal(minutes) for place, minutes in (row.minutes or {}).items()}
        values |= {f"{element} for the customer": window for element, window in _accepted(row).items()}
        values |= {f"{element} aim": percentage(aim) for element, aim in row.prescription.aims.items()}
    values = {name: getattr(row, name) for name in names} | values
    values |= {name.rstrip("_"): vars(row).get(name) for name in _TERMS}
    return {name: _text(value) for name, value in values.items() if value or isinstance(value, Decimal)}


def _accepted(row: PrescriptionFields) -> dict[str, str]:
    """The limits that cast steel is judged by, where it is melted to others."""
    own = row.prescription
    return {e: f"{percentage(w.low)}-{percentage(w.high)}" for e, w in own.accepted.items() if w != own.window(e)}


def laid_over(known: Row, row: Row, given: Collection[str], *, keeps_blanks: bool) -> Row:
    """What the file has no column for stays as it is known. With `keeps_blanks`, so does what a cell leaves empty."""
    kept = {
        name: getattr(known, name)
        for name, value in row
        if value is None and (keeps_blanks or name.rstrip("_") not in given)
    }
    if isinstance(row, PrescriptionFields) and isinstance(known, PrescriptionFields):
        kept["elements"] = {e: figures for e, figures in known.elements.items() if e not in given} | row.elements
        stay = {
            place: n for place, n in (known.minutes or {}).items() if keeps_blanks or f"minutes_{place}" not in given
        }
        kept["minutes"] = dict(sorted((stay | (row.minutes or {})).items())) or None
    if isinstance(row, LotFields):
        # A count in billets and one in tonnes each replace the other.
        kept |= {"quantity_t": row.quantity_t, "billets": row.billets}
    if isinstance(row, LotFields) and (row.analysis or row.analysis_below):
        for name in "analysis", "analysis_below":
            others = {e: share for e, share in (getattr(known, name) or {}).items() if e not in given}
            kept[name] = others | (getattr(row, name) or {}) or None
    # A copy would keep a prescription's cached windows.
    return type(row).model_construct(**{name: getattr(row, name) for name in field_names(type(row))} | kept)


def _text(value: object) -> str:
    return "yes" if value is True else plain(value) if isinstance(value, Decimal) else str(value)
