"""Rebuilds the state from the log alone. Nothing is solved or published: decisions are read, not made again."""

from itertools import islice

from heatplan.daemon.audit.verify import BrokenChainError, checked_log
from heatplan.daemon.errors import CommandError
from heatplan.daemon.plant.apply import apply
from heatplan.daemon.plant.entries import AlertEntry, InputEntry
from heatplan.daemon.plant.judge import effect_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import SQL, Connection, Database, transaction
from heatplan.daemon.store.leadership import DeposedError, Term, lead
from heatplan.daemon.store.ledger import Ledger
from heatplan.daemon.store.log import LogRow
from heatplan.daemon.store.state import read_record, save_records
from heatplan.daemon.tasks import until_one_ends
from heatplan.schemas.inputs import INPUTS
from heatplan.schemas.outputs import Alert

_SAVED_AT_ONCE = 5000


def replay_entry(state: State, row: LogRow) -> None:
    entry, effect = row.read(), None
    if isinstance(entry, InputEntry) and entry.outcome == "applied":
        data = INPUTS[entry.type or ""][1].model_validate(entry.data)
        effect = effect_of(state, row.entry, data, entry.origin.actor or entry.source or "", entry.edition)
        if effect.outcome != "applied":
            raise BrokenChainError(row.entry, f"it was applied, but the entries before it say that {effect.words}")
    apply(state, row.entry, row.at, entry, row.raw, effect)


async def replay(connection: Connection) -> State:
    """The whole state, finished records too, all of them unsaved. Call it within a snapshot."""
    state = State()
    async for row in checked_log(connection):
        replay_entry(state, row)
    return state


async def differences(connection: Connection, replayed: State) -> list[str]:
    """How the stored state departs from the replayed one."""
    expected = dict(replayed.unsaved)
    found = []
    async for kind, key, entry, is_open, text in connection.cursor(SQL["whole_state"], prefetch=1000):
        name = f"{kind} {key}".strip()
        if (record := expected.pop((kind, key), None)) is None:
            found.append(f"{name} is in the state, but not in the log")
            continue
        try:
            stored = read_record(kind, text)
        except ValueError:
            found.append(f"{name} cannot be read")
            continue
        if fields := [field for field in record.__slots__ if getattr(record, field) != getattr(stored, field)]:
            found.append(f"{name} differs in {', '.join(fields)}")
        elif (entry, is_open) != (record.entry, record.open):
            found.append(f"{name} is filed wrongly")
    return found + [f"{kind} {key}".strip() + " is in the log, but not in the state" for kind, key in expected]


async def restore(database: Database, connection: Connection) -> None:
    """Replace the stored state with the replayed one."""

    async def rebuild(term: Term) -> None:
        async with transaction(connection, snapshot=True):
            records = iter((await replay(connection)).unsaved.values())
        async with transaction(term.writer):
            await term.writer.execute(SQL["clear_state"], timeout=3600)
            while some := list(islice(records, _SAVED_AT_ONCE)):
                await save_records(term.writer, some)
        ledger = await Ledger.open(database.plant, term)
        async with ledger.batch() as batch:
            batch.append(AlertEntry((Alert(kind="state-restored", message="the state was rebuilt from the log"),)))

    try:
        async with lead(database, wait=False) as term:
            await until_one_ends({"heartbeat": term.keep(), "rebuild": rebuild(term)})
    except DeposedError:
        raise CommandError("a daemon is leading this plant; stop all of them before restoring the state") from None
