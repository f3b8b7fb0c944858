"""Finds logged events that meant something else than was understood, by reading their bytes again."""

from collections.abc import AsyncIterator, Mapping
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heatplan.daemon.plant.entries import InputEntry, SettingsEntry
from heatplan.daemon.store.database import Connection
from heatplan.daemon.store.log import read_log
from heatplan.schemas.cloudevents import UnreadableError, unpack
from heatplan.schemas.inputs import INPUTS, HeatCast, Input, PrescriptionPublished
from heatplan.schemas.reading.data import read_data
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.elements import IN_STEEL


class Misread(NamedTuple):
    entry: int
    stored: Input
    meant: Input | None
    """None if the event would now be refused."""
    words: str


async def misreads(connection: Connection, dialect: Dialect) -> AsyncIterator[Misread]:
    async for row in read_log(connection):
        # A repeat by content counts too: what made it news may be just what was overlooked.
        is_first_delivery = row.event_key is not None and row.outcome in ("applied", "repeated")
        entry = row.read() if is_first_delivery or row.kind == SettingsEntry.kind else None
        if isinstance(entry, SettingsEntry):
            dialect = replace(dialect, zone=ZoneInfo(str(entry.other.get("plant.time_zone", "UTC"))))
        elif isinstance(entry, InputEntry) and (found := _misread(row.entry, entry, row.raw, dialect)):
            yield found


def _misread(number: int, entry: InputEntry, raw: bytes | None, dialect: Dialect) -> Misread | None:
    if entry.mapped:
        return None  # What its bytes mean depends on the mapping of that day.
    model = INPUTS[entry.type or ""][1]
    stored = model.model_validate(entry.data)
    try:
        _, data = unpack(raw, entry.headers)
        if not isinstance(data, dict):
            raise ValueError("data is not one JSON object")
        # The type and a missing revision were settled by the settings of the day, which may have changed.
        meant = read_data(model, data, dialect, vars(stored).get("revision"))
    except (UnreadableError, ValueError) as error:
        return Misread(number, stored, None, f"it would now be refused ({error})")
    if meant == stored:
        return None
    then, now = facts(stored), facts(meant)
    names = [name for name in then | now if then.get(name) != now.get(name)]
    if isinstance(stored, HeatCast) and not any(alert.kind == "off-spec" for alert in entry.alerts):
        # A figure that was read with noise, or was no element at all, did no harm to a heat that passed.
        names = [name for name in names if name not in then or name in ("number", "revision", "weight_t")]
    words = "; ".join(f"{name} was read as {then.get(name, 'none')} and is {now.get(name, 'none')}" for name in names)
    return Misread(number, stored, meant, words) if names else None


def facts(data: Input) -> dict[str, str]:
    """All in an event that a rule looks at, in words."""
    fields: Mapping[str, object] = {name: vars(data)[name] for name in type(data).model_fields}
    if isinstance(data, PrescriptionPublished):
        windows = data.prescription.windows
        fields = {**fields, "elements": None, **{e: f"{low:f}-{high:f}" for e, (low, high) in windows.items()}}
    elif isinstance(data, HeatCast):
        figures = {e: f"{figure:f}" for e, figure in data.measured.items() if e in IN_STEEL or e in ("Ce", "La")}
        below = {e: f"<{limit:f}" for e, limit in data.undetected.items()}
        fields = {**fields, "analysis": None, "analysis_below": None, **below, **figures}
    return {name: str(value) for name, value in fields.items() if value and name not in ("customer", "grade")}
