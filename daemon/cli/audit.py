"""`heatplan audit`: verify, replay, read and export the audit log."""

import argparse
import json
import sys
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from heatplan.daemon.audit.history import json_line, plan_at
from heatplan.daemon.audit.replay import differences, replay, restore
from heatplan.daemon.audit.story import Happening, lot_story, order_story, work_order_story
from heatplan.daemon.audit.verify import heads_in_outbox, heads_on_kafka, verify
from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.cli.connected import local_time, run_connected
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.cli.plan_table import score_summary, work_orders_table
from heatplan.daemon.cli.yard_status import draw_in_words
from heatplan.daemon.errors import BadInputError, CommandError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Connection, Database, transaction
from heatplan.daemon.store.log import read_log
from heatplan.schemas.fields import printable
from heatplan.schemas.outputs import AuditHead
from heatplan.schemas.plan import work_order_number

Arguments = argparse.Namespace
_SHOWN_DIFFERENCES = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    actions = parser.add_subparsers(title="actions", required=True, metavar="ACTION")

    def action(name: str, command: object, summary: str) -> argparse.ArgumentParser:
        added = actions.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        # Without a default of its own, so that --config may also stand before the action.
        add_config(added, default=argparse.SUPPRESS)
        added.set_defaults(command=command)
        return added

    checking = action("verify", _verify, "check the hash chain and name the first bad entry")
    checking.add_argument(
        "--head", type=_head, action="append", default=[], metavar="ENTRY:HASH", help="a head noted down earlier"
    )
    checking.add_argument("--offline", action="store_true", help="do not read the published heads from Kafka")
    replaying = action("replay", _replay, "rebuild the state from the log and compare it with the stored one")
    replaying.add_argument("--restore", action="store_true", help="replace the stored state; stop the daemons first")
    action("order", _order, "tell an order's history").add_argument("code", metavar="ID")
    action("work-order", _work_order, "tell a work order's history").add_argument("number", metavar="N")
    action("lot", _lot, "tell the history of a lot in the yard").add_argument("code", metavar="LOT")
    showing = action("plan", _plan, "show the plan as it stood")
    showing.add_argument(
        "--at", type=_moment, metavar="TIME", help="such as 2009-10-28T06:00, in the plant's time zone (default: now)"
    )
    showing.add_argument("--format", choices=["table", "json"], default="table")
    exporting = action("export", _export, "write the log as JSON Lines")
    exporting.add_argument("--after", type=_entry, default=0, metavar="ENTRY", help="only later entries")


def run(arguments: Arguments) -> int:
    return run_connected(arguments, partial(arguments.command, arguments))


def _entry(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise argparse.ArgumentTypeError("an entry is a whole number")
    return int(text)


def _head(text: str) -> AuditHead:
    entry, _, hash = text.partition(":")
    if len(hash) != 64:
        raise argparse.ArgumentTypeError("write it as ENTRY:HASH, as `audit verify` prints it")
    return AuditHead(entry=_entry(entry), hash=hash)


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError("write the time as 2009-10-28T06:00, with an offset if you like") from None


async def _verify(arguments: Arguments, settings: Settings, _database: Database, connection: Connection) -> int:
    on_kafka = bool(settings.kafka.bootstrap_servers) and not arguments.offline
    # Kafka is read first, so that every head found there is in the snapshot.
    try:
        heads = await heads_on_kafka(settings) if on_kafka else []
    except BrokerError as error:
        raise CommandError(f"could not read the published heads: {error}; --offline does without them") from None
    async with transaction(connection, snapshot=True):
        heads += [] if on_kafka else await heads_in_outbox(connection)
        print("\n".join(await verify(connection, heads + arguments.head)))
    if not on_kafka:
        print("Kafka was not read: those heads come from the outbox, which someone who rewrote the log could reach.")
    return 0


async def _replay(arguments: Arguments, _settings: Settings, database: Database, connection: Connection) -> int:
    if arguments.restore:
        await restore(database, connection)
        print("The state is rebuilt from the log.")
        return 0
    async with transaction(connection, snapshot=True):
        state = await replay(connection)
        found = await differences(connection, state)
    if not found:
        print(f"The state is what the log's {state.plant.entry} entries add up to: {len(state.unsaved)} records.")
        return 0
    print("\n".join(map(printable, found[:_SHOWN_DIFFERENCES])))
    raise CommandError(f"{len(found)} records differ from the log; `heatplan audit replay --restore` mends them")


async def _order(arguments: Arguments, settings: Settings, _database: Database, connection: Connection) -> int:
    return _tell(settings, f"order {arguments.code}", await order_story(connection, arguments.code))


async def _work_order(arguments: Arguments, settings: Settings, _database: Database, connection: Connection) -> int:
    number = work_order_number(int(arguments.number)) if arguments.number.isdecimal() else arguments.number
    return _tell(settings, f"work order {number}", await work_order_story(connection, number))


async def _lot(arguments: Arguments, settings: Settings, _database: Database, connection: Connection) -> int:
    code, story = arguments.code, await lot_story(connection, arguments.code)
    if not story and code.isdecimal():
        story = await lot_story(connection, work_order_number(int(code)))
    return _tell(settings, f"lot {code}", story)


def _tell(settings: Settings, name: str, story: list[Happening]) -> int:
    if not story:
        raise BadInputError(f"the log knows no {printable(name)}")
    for happening in story:
        print(f"{local_time(happening.at, settings)}  entry {happening.entry}  {printable(happening.words)}")
    return 0


async def _plan(arguments: Arguments, settings: Settings, _database: Database, connection: Connection) -> int:
    zone = ZoneInfo(settings.plant.time_zone)
    moment = arguments.at or datetime.now(zone)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    async with transaction(connection, snapshot=True):
        found = await plan_at(connection, moment)
    if found is None:
        raise CommandError(f"no plan had been published by {local_time(moment, settings)}")
    row, entry, sheets = found
    if arguments.format == "json":
        document = {
            "plan": entry.plan,
            "entry": row.entry,
            "at": row.at.isoformat(),
            "deadline": str(entry.deadline),
            "work_orders": [sheet.model_dump(mode="json") for sheet in sheets],
            "score": entry.score.model_dump(),
            "lower_bound": entry.lower_bound,
            "timetable": [slot.model_dump(mode="json") for slot in entry.timetable(zone)],
            "draws": [draw.model_dump() for draw in entry.draws],
        }
        print(json.dumps(document, indent=1))
    else:
        title = f"Plan {entry.plan} of {local_time(row.at, settings)} (entry {row.entry}), deadline {entry.deadline}"
        print(
            work_orders_table(sheets, entry.timetable(zone)),
            *(["\n".join(map(draw_in_words, entry.draws))] if entry.draws else []),
            f"{title}\n{score_summary(entry.score, entry.lower_bound)}",
            sep="\n\n",
        )
    return 0


async def _export(arguments: Arguments, _settings: Settings, _database: Database, connection: Connection) -> int:
    async for row in read_log(connection, arguments.after):
        sys.stdout.buffer.write(json_line(row).encode() + b"\n")
    return 0
