"""Does the plant rest on an event that an earlier release misread? The log stands, so only a new event mends one."""

from collections.abc import AsyncIterator

from heatplan.daemon.audit.misreads import Misread, facts, misreads
from heatplan.daemon.backoff import in_words
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.doctor.unread import check_unread
from heatplan.daemon.errors import CommandError
from heatplan.daemon.plant.records import OrderRecord, PrescriptionRecord, Record, WorkOrderRecord
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import OUTAGES, Connection, Database
from heatplan.daemon.store.migrate import schema_version
from heatplan.daemon.store.state import fetch_records
from heatplan.schemas.inputs import HeatCast, without_casting
from heatplan.schemas.reading.casting import blind

# The lot comes first, as a draw names an order too.
_KINDS = {"lot": "lot", "order": OrderRecord.kind, "code": PrescriptionRecord.kind, "number": WorkOrderRecord.kind}
_MOST_SUPERSEDED = 20


async def check_misreads(settings: Settings) -> AsyncIterator[Finding]:
    has_log = False
    try:
        async with Database(settings).connect() as connection:
            has_log = bool(await schema_version(connection))
            if has_log:
                async for finding in _check(connection, settings):
                    yield finding
    except (CommandError, *OUTAGES) as error:
        # A database that cannot be reached at all has a finding of its own.
        if has_log:
            yield Finding("warn", f"the log could not be searched for misread events: {in_words(error)}")


async def _check(connection: Connection, settings: Settings) -> AsyncIterator[Finding]:
    found = superseded = 0
    async for misread in misreads(connection, blind(settings.dialect())):
        if misread.meant and without_casting(misread.stored) == misread.meant:
            continue
        fields = vars(misread.stored)
        keys = [(kind, fields[name]) for name, kind in _KINDS.items() if name in fields][:1]
        records = await fetch_records(connection, keys)
        finding = _finding(misread, records[0] if records else None)
        found += 1
        superseded += finding.level == "ok"
        if finding.level != "ok" or superseded <= _MOST_SUPERSEDED:
            yield finding
    if superseded > _MOST_SUPERSEDED:
        yield Finding("ok", f"{superseded - _MOST_SUPERSEDED:,} more misread events are superseded")
    async for finding in check_unread(connection, settings.dialect()):
        found += 1
        yield finding
    if not found:
        yield Finding("ok", "every logged event still reads as it was understood")


def _finding(misread: Misread, record: Record | None) -> Finding:
    name = f"{record.kind.replace('_', ' ')} {record.key}" if record else "the deadline"
    what = f"entry {misread.entry}, about {name}, was misread: {misread.words}"
    if isinstance(record, OrderRecord | PrescriptionRecord):
        revision = vars(misread.stored)["revision"]
        if record.revision > revision:
            return Finding("ok", f"{what}. Revision {record.revision} has superseded it")
        mend = f"Send it again with a new id and a revision above {revision}."
        if misread.meant and record.key not in (vars(misread.meant).get(field) for field in _KINDS):
            mend = "Cancel or withdraw it under this code, and send it again with a new id."
        if not record.open:
            return Finding("warn", f"{what}. No later revision has superseded it, but nothing is left to cast", mend)
        return Finding("FAIL", f"{what}. No later revision has superseded it", mend)
    if isinstance(record, WorkOrderRecord) and isinstance(misread.stored, HeatCast):
        held = facts(record.report) if record.report else {}
        if misread.meant and facts(misread.meant).items() <= held.items():
            return Finding("ok", f"{what}. A later report has superseded it")
        mend = "Correct the report on the heat's page of the board, or send heat.corrected."
        return Finding("warn", f"{what}. No later report has superseded it", mend)
    return Finding("warn", what, "Unless a later event has put it right, send it again with a new id.")
