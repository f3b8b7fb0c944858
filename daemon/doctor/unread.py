"""Was what a caster needs logged before the plant had one, and so not read?"""

from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace

from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.errors import CommandError
from heatplan.daemon.intake.copies import Taken, taken_about
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.archive import DatabaseArchive
from heatplan.daemon.store.database import OUTAGES, Connection, Database
from heatplan.daemon.store.log import subject
from heatplan.daemon.store.migrate import schema_version
from heatplan.daemon.store.state import load_state
from heatplan.schemas.cloudevents import UnreadableError, unpack
from heatplan.schemas.inputs import SHOP, TIMING, OrderPlaced, PrescriptionPublished, field_names
from heatplan.schemas.reading.casting import blind, unread
from heatplan.schemas.reading.data import read_data
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.spelling import plain

_AT_ONCE = 500


async def check_unread(settings: Settings) -> AsyncIterator[Finding]:
    # A database that cannot be reached has a finding of its own.
    with suppress(CommandError, *OUTAGES):
        async with Database(settings).connect() as connection:
            if settings.caster and await schema_version(connection):
                async for finding in _check(connection, settings.dialect()):
                    yield finding


async def _check(connection: Connection, dialect: Dialect) -> AsyncIterator[Finding]:
    state = await load_state(connection)
    in_force: dict[str, OrderPlaced | PrescriptionPublished] = {
        subject(r.kind, r.key): r.data for r in state.orders.values() if r.data and r.open
    }
    in_force |= {subject(r.kind, r.key): r.data for r in state.prescriptions.values() if r.data and not r.withdrawn}
    names = sorted(name for name, stored in in_force.items() if _lacking(stored, dialect))
    codes: dict[tuple[str, str], list[str]] = {}
    for start in range(0, len(names), _AT_ONCE):
        for name, taken in (await taken_about(DatabaseArchive(connection), names[start : start + _AT_ONCE])).items():
            kind, _, code = name.partition(":")
            for field in _dropped(in_force[name], taken, dialect):
                codes.setdefault((kind, field), []).append(code)
    for (kind, field), listed in sorted(codes.items()):
        what = f"{kind}s are planned without the {field} that they were sent with, which was not read then"
        mend = (
            "Send each again with a new id and a higher revision."
            f" If {field} means something else at this plant, list it in events.ignored_fields."
        )
        yield Finding("warn", f"{what}: {', '.join(listed)}", mend)


def _lacking(stored: OrderPlaced | PrescriptionPublished, dialect: Dialect) -> list[str]:
    model = type(stored)
    return [
        field
        for field in (field_names(model) & (TIMING | SHOP)) - unread(model, dialect)
        if vars(stored)[field] is None
    ]


def _dropped(stored: OrderPlaced | PrescriptionPublished, taken: list[Taken], dialect: Dialect) -> list[str]:
    for row, entry in taken:
        if entry.outcome == "applied" and entry.data.get("revision") == stored.revision:
            try:
                _, data = unpack(row.raw, entry.headers)
            except UnreadableError:
                break
            if isinstance(data, dict):
                return [field for field in _lacking(stored, dialect) if _has(field, stored, data, dialect)]
    return []


def _has(field: str, stored: OrderPlaced | PrescriptionPublished, data: dict[str, object], dialect: Dialect) -> bool:
    """Whether the data gives the field, readably or not."""
    alone = replace(dialect, ignored=dialect.ignored | set(map(plain, (TIMING | SHOP) - {field})))
    try:
        return vars(read_data(type(stored), data, alone, stored.revision))[field] is not None
    except ValueError:
        try:
            return bool(read_data(type(stored), data, blind(dialect), stored.revision))
        except ValueError:
            return False  # Another field is at fault, which has a finding of its own.
