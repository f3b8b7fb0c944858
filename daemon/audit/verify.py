"""Checks the hash chain, and checks it against the heads that plans have carried out of the database."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterable

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.errors import CommandError
from heatplan.daemon.outbox.published import Published, read_published
from heatplan.daemon.plant.entries import AdoptionEntry
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.log import LogRow, chain_hash, read_log, spelled
from heatplan.schemas.outputs import WORK_ORDERS, AuditHead


class BrokenChainError(CommandError):
    def __init__(self, entry: int, fault: str) -> None:
        super().__init__(f"the audit log is broken at entry {entry}: {fault}")


async def checked_log(connection: Connection) -> AsyncIterator[LogRow]:
    """The log, up to the first entry that fails. Call it within a snapshot, or the head may move meanwhile."""
    last, previous = 0, ""
    async for row in read_log(connection):
        if row.entry != last + 1:
            raise BrokenChainError(min(row.entry, last + 1), "it is missing" if row.entry > last else "it is foreign")
        if row.hash != chain_hash(previous, row.entry, spelled(row.at), *row[2:8]):
            raise BrokenChainError(row.entry, "its content or its place is not what was sealed")
        yield row
        last, previous = row.entry, row.hash
    _, _, head, head_hash = (await connection.fetch(SQL["leadership"]))[0]
    if head != last:
        raise BrokenChainError(min(head, last) + 1, "it is missing" if head > last else "the daemon never wrote it")
    if head_hash != previous:
        raise BrokenChainError(last, "it is not the entry that the daemon wrote last")


async def verify(connection: Connection, heads: Iterable[AuditHead]) -> list[str]:
    """Raises at the first bad entry. Otherwise returns what an auditor should be told."""
    unmet: dict[int, set[str]] = defaultdict(set)
    for head in heads:
        unmet[head.entry].add(head.hash)
    lost: set[str] = set()
    notes, confirmed, last = [], [0], None
    async for row in checked_log(connection):
        last = row
        if row.hash in unmet.get(row.entry, ()):
            unmet[row.entry].remove(row.hash)
            confirmed.append(row.entry)
        if row.kind == AdoptionEntry.kind and isinstance(adoption := row.read(), AdoptionEntry):
            lost.update(adoption.audit_heads)
            notes.append(
                f"Entry {row.entry} records a restore: {len(adoption.audit_heads)} plans had been published whose"
                " entries are not in this log."
            )
    if contradicted := [entry for entry, hashes in unmet.items() if hashes - lost]:
        entry = min(contradicted)
        first = max(sound for sound in confirmed if sound < entry or not sound) + 1
        fault = f"a plan was published with another hash for entry {entry}, so entries {first} to {entry} were"
        raise BrokenChainError(first, f"{fault} rewritten or cut off")
    if last is None:
        return ["The audit log is empty."]
    return [
        f"The audit log is sound: {last.entry} entries, head {last.entry}:{last.hash}.",
        f"It agrees with {len(confirmed) - 1} published heads, the last at entry {confirmed[-1]}.",
        *notes,
    ]


async def heads_on_kafka(settings: Settings) -> list[AuditHead]:
    async with clients.consumer(settings.kafka) as reader:
        # Reading a topic that is not there could make the broker create it.
        async with on_kafka():
            topics = await reader.topics()
        if (topic := settings.kafka.topic(WORK_ORDERS)) not in topics:
            raise BrokerError(f"there is no topic {topic}")
        published = read_published(reader, settings, WORK_ORDERS)
        return [_head(event) async for _, _, event in published if event.type == "plan.published"]


async def heads_in_outbox(connection: Connection) -> list[AuditHead]:
    return [_head(Published.model_validate_json(row["event"])) for row in await connection.fetch(SQL["outbox_plans"])]


def _head(plan: Published) -> AuditHead:
    return AuditHead.model_validate(plan.data["audit_head"])
