"""A leader's ledger on real PostgreSQL, without the rest of the daemon."""

import json
from contextlib import asynccontextmanager

from heatplan.daemon.intake.admit import admit, arrive
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.store.leadership import lead
from heatplan.daemon.store.ledger import Ledger
from heatplan.schemas.reading.dialect import PLAIN


@asynccontextmanager
async def leading(plant):
    async with lead(plant.database) as term:
        yield await Ledger.open(plant.name, term)


async def take(ledger, *events, headers=None, first_offset=0, dialect=PLAIN):
    """Admit events (dicts, bytes or None) as if they came from Kafka. Returns their entries."""
    values = [json.dumps(event).encode() if isinstance(event, dict) else event for event in events]
    origins = (Origin("kafka", "mes.orders", 0, offset, 0) for offset in range(first_offset, 2**31))
    async with ledger.batch() as batch:
        await admit(batch, [arrive(next(origins), value, headers or {}, dialect) for value in values])
    return list(batch.entries.values())
