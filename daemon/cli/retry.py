"""`heatplan retry`: has the daemon take dead letters in again, once their mapping is mended."""

import argparse
from collections.abc import Mapping, Sequence
from itertools import islice

from heatplan.daemon.bus.registry import Registry, RegistryError
from heatplan.daemon.cli.connected import run_connected, user_name
from heatplan.daemon.cli.options import add_config, count
from heatplan.daemon.errors import BadInputError, CommandError
from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.intake.mapped.retry import Ticket, dead_letters, outstanding
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.archive import DatabaseArchive
from heatplan.daemon.store.database import Connection, Database
from heatplan.daemon.store.inbox import outcomes, submit
from heatplan.daemon.store.leadership import current_leader
from heatplan.daemon.store.log import LogRow
from heatplan.schemas.fields import printable
from heatplan.schemas.mapping.mapper import Mapper

_WAIT_SECONDS = 60
_AT_ONCE = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("entries", nargs="*", type=count, metavar="ENTRY", help="default: all that are still rejected")
    parser.add_argument("--source", metavar="NAME", help="only the records of this source")
    parser.add_argument("--dry-run", action="store_true", help="only say which of them can now be mapped")


def run(arguments: argparse.Namespace) -> int:
    async def retry(settings: Settings, database: Database, connection: Connection) -> int:
        mappers = mappers_of(settings)
        if arguments.source:
            topic = settings.source(arguments.source).topic
            mappers = {topic: mappers[topic]}
        if not mappers:
            raise BadInputError("the settings have no source; heatplan's own events are mended and sent again")
        waiting = await outstanding(connection, mappers)
        if strangers := sorted(set(arguments.entries) - set(waiting)):
            raise BadInputError(f"entry {strangers[0]} is no record of these sources that is still rejected")
        wanted = sorted(set(arguments.entries)) or waiting
        mended = await _mended(connection, mappers, Registry(settings.registry), wanted)
        print(f"{len(mended)} of {len(wanted)} dead letters can be mapped.", flush=True)
        is_all = len(mended) == len(wanted)
        if arguments.dry_run or not mended:
            return int(not is_all)
        values = [ticket.model_dump_json().encode() for ticket in mended]
        tickets = await submit(connection, values, via="retry", actor=user_name())
        logged = await outcomes(database, tickets, _WAIT_SECONDS if await current_leader(database, connection) else 0)
        if logged is None:
            print("They wait for the daemon to take them in.")
            return int(not is_all)
        return int(not (_tell(logged, mended, mappers) and is_all))

    return run_connected(arguments, retry)


async def _mended(
    connection: Connection, mappers: Mapping[str, Mapper], registry: Registry, entries: Sequence[int]
) -> list[Ticket]:
    """The others are left as they are, and so make no second dead letter."""
    tickets, rest = [], iter(entries)
    while some := list(islice(rest, _AT_ONCE)):
        for entry, origin, record in await dead_letters(DatabaseArchive(connection), some):
            mapper = mappers[origin.topic or ""]
            try:
                schemas = await registry.schemas(mapper.schema_ids(record.key, record.value, record.headers))
            except RegistryError as error:
                raise CommandError(f"the schema registry failed: {error}") from None
            if fault := mapper.translate(record, schemas).error:
                print(f"entry {entry} still fails: {fault}")
            else:
                texts = {id: list(schema.texts) for id, schema in schemas.items() if not isinstance(schema, str)}
                tickets.append(Ticket(entry=entry, schemas=texts))
    return tickets


def _tell(logged: Sequence[LogRow], tickets: Sequence[Ticket], mappers: Mapping[str, Mapper]) -> bool:
    """Whether all were taken."""
    unanswered, mappings, is_taken = {ticket.entry for ticket in tickets}, set(), True
    for row in logged:
        if isinstance(entry := row.read(), InputEntry) and entry.mapped:
            print(f"entry {entry.mapped.first_entry} is now {row.entry}, {entry.outcome}: {printable(entry.words)}")
            unanswered.discard(entry.mapped.first_entry or 0)
            mappings.add(entry.mapped.mapping)
            is_taken &= entry.outcome != "rejected"
    if unanswered or mappings - {mapper.label for mapper in mappers.values()}:
        raise CommandError("the daemon runs with other mappings than these; restart it, and retry")
    return is_taken
