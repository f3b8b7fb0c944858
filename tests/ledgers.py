"""A leader's ledger on real PostgreSQL, without the rest of the daemon."""

import json
from contextlib import asynccontextmanager

from heatplan.daemon.intake.admit import admit, arrive
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.store.leadership import lead
from heatplan.daemon.store.ledger import Ledger
from heatplan.daemon.store.state import save_records
from heatplan.schemas.reading.dialect import PLAIN


@asynccontextmanager
async def leading(plant):
    plant.database.silence_seconds = 3600  # No heartbeat keeps this lead.
    async with lead(plant.database) as term:
        yield await Ledger.open(plant.name, term)


async def take(ledger, *events, headers=None, first_offset=0, dialect=PLAIN):
    """Admit events (dicts, bytes or None) as if they came from Kafka. Returns their entries."""
    values = [json.dumps(event).encode() if isinstance(event, dict) else event for event in events]
    origins = (Origin("kafka", "mes.orders", 0, offset, 0) for offset in range(first_offset, 2**31))
    async with ledger.batch() as batch:
        await admit(batch, [arrive(next(origins), value, headers or {}, dialect) for value in values])
    return list(batch.entries.values())


async def store(plant, in_memory):
    """Put all that a plant in memory has lived through into an empty database, as its leader would have."""
    batch = in_memory.batch
    async with plant.database.connect() as connection:
        await connection.copy_records_to_table("log", records=batch.rows)
        await save_records(connection, in_memory.state.unsaved.values())
        await connection.execute("UPDATE leadership SET head = $1, head_hash = $2", batch.head, batch.head_hash)
