"""An imported row can wait in the inbox while the plant moves on, so it is compared with its record once more."""

import json
from collections.abc import Mapping, Sequence

from heatplan.daemon.imports.holdings import SOURCE, Holdings
from heatplan.daemon.imports.rows import AMENDMENTS, Record, key_of
from heatplan.daemon.intake.admit import Arrival
from heatplan.daemon.plant.inverse import Step, inverse
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import Key
from heatplan.daemon.store.change_headers import INVERSE
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.cloudevents import Event


async def compared_again(batch: Batch, arrivals: Sequence[Arrival]) -> list[Arrival]:
    """A row that an import would apply now is not refused because a plan or a heat has touched its record since.

    Each row gains the events that would take it back.
    """
    rows: dict[int, tuple[Key, Event]] = {
        place: (key_of(event.data), event)
        for place, arrival in enumerate(arrivals)
        if isinstance(event := arrival.event, Event) and event.source == SOURCE
    }
    await batch.fetch(key for key, _ in rows.values())
    state, result = batch.state, list(arrivals)
    tables: dict[str, Mapping[str, Record]] = {
        OrderRecord.kind: state.orders,
        PrescriptionRecord.kind: state.prescriptions,
        LotRecord.kind: state.lots,
    }
    for place, (key, event) in rows.items():
        undo = json.dumps(inverse(state, Step(event.type, vars(event.data))))
        result[place] = arrivals[place]._replace(headers=arrivals[place].headers | {INVERSE: undo})
        record, seen = tables[key[0]].get(key[1]), vars(event.data)["seen_entry"]
        if event.type not in AMENDMENTS.values() or record is None or seen is None or record.entry <= seen:
            continue
        if not Holdings(record.entry, state.plant.keeps_yard, {key: record}).claim(key):
            data = event.data.model_copy(update={"seen_entry": record.entry})
            result[place] = result[place]._replace(event=event._replace(data=data))
    return result
