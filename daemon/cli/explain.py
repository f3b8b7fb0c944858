"""`heatplan explain`: the reasons behind the daemon's plan, or behind the plan that `heatplan plan` makes of files."""

import argparse
import asyncio
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import TypeVar

from pydantic import ValidationError

from heatplan.daemon.cli.connected import run_connected
from heatplan.daemon.cli.explain_words import Answer, lines_of
from heatplan.daemon.cli.file_options import add_file_options, book_from
from heatplan.daemon.cli.options import add_config, count
from heatplan.daemon.cli.output import compiling_note
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.plant.state import State
from heatplan.daemon.queries import heats, orders
from heatplan.daemon.queries.file_plan import make_replannable, view_of_plan
from heatplan.daemon.queries.lots import lot_reasons
from heatplan.daemon.queries.reader import Reader
from heatplan.daemon.queries.trials import Trial
from heatplan.daemon.queries.view import PlantView, UnanswerableError, UnknownError
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.store.database import Connection, Database
from heatplan.scheduling.model import UnplannableError
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.words import listed
from heatplan.schemas.fields import describe, printable
from heatplan.schemas.plan import Plan, work_order_number
from heatplan.schemas.what_if import WhatIf

Found = TypeVar("Found")

_FILE_PLAN_FLAGS = ("stock", "deadline", "solver", "seed", "iterations")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    questions = parser.add_subparsers(title="questions", dest="question", required=True, metavar="QUESTION")

    def question(name: str, summary: str) -> argparse.ArgumentParser:
        return questions.add_parser(name, help=summary, description=f"Tell {summary}.", allow_abbrev=False)

    order = question("order", "when an order is ready, and why it is where it is")
    order.add_argument("code", type=_code, metavar="CODE")
    sharing = question("sharing", "whether two orders or prescriptions can share a heat")
    sharing.add_argument("codes", type=_code, nargs=2, metavar="CODE")
    filling = question("filling", "what would fill a heat's non-planned tonnes")
    filling.add_argument("number", type=_number, metavar="NUMBER", help="of the work order")
    waiting = question("waiting", "why a heat's sequence is not cast sooner")
    waiting.add_argument("number", type=_number, metavar="NUMBER", help="of the work order")
    lot = question("lot", "whom a lot of the yard suits, or why one order does or does not draw from it")
    lot.add_argument("lot", type=_code, metavar="LOT")
    lot.add_argument("--order", type=_code, metavar="CODE")
    what_if = question("what-if", "what a change would cost, without making it")
    what_if.add_argument("--order", metavar="CODE", help="the order to change; without it, a new one")
    what_if.add_argument("--prescription", metavar="CODE", help="or a grade, for its most ordered prescription")
    what_if.add_argument("--quantity", metavar="TONNES")
    what_if.add_argument(
        "--delivery-date",
        metavar="YYYY-MM-DD",
        help="a new order without one is due; with a caster, as early as can be promised",
    )
    what_if.add_argument("--billet", metavar="SIZE")
    what_if.add_argument("--billet-length", metavar="METRES")
    what_if.add_argument("--yield", dest="yield_", metavar="SHARE", help="ordered tonnes for each tonne of billet")
    what_if.add_argument("--tolerance", metavar="SHARE", help="that it may end short by")
    what_if.add_argument("--single-heat", action=argparse.BooleanOptionalAction, help="it is never split")
    what_if.add_argument("--cast-by", metavar="YYYY-MM-DDTHH:MM", help="on the plant's clock, or with an offset")
    what_if.add_argument("--priority", metavar="N", help="multiplies its lateness; 1 by default")
    what_if.add_argument("--cancel", action="append", default=[], metavar="CODE", help="an order to do without")
    what_if.add_argument("--new-deadline", metavar="YYYY-MM-DD")

    for each in (order, sharing, filling, waiting, lot, what_if):
        add_config(each)
        each.add_argument("--format", choices=["text", "json"], default="text")
        add_file_options(each, required=False)
        as_plan = each.add_argument_group("with files: as given to `heatplan plan`, to explain the same plan")
        as_plan.add_argument("--deadline", metavar="YYYY-MM-DD")
        as_plan.add_argument("--solver", choices=["swarm", "paper"])
        as_plan.add_argument("--seed", type=int, metavar="N")
        as_plan.add_argument("--iterations", type=count, metavar="N")


def run(arguments: argparse.Namespace) -> int:
    what_if = _what_if(arguments) if arguments.question == "what-if" else None
    try:
        if arguments.prescriptions and arguments.orders:
            return _from_files(arguments, what_if)
        if arguments.prescriptions or arguments.orders:
            raise BadInputError("give both --prescriptions and --orders, or neither to ask about the daemon's plan")
        if given := [f"--{flag}" for flag in _FILE_PLAN_FLAGS if getattr(arguments, flag) is not None]:
            hint = "; --new-deadline tries another deadline" if what_if and arguments.deadline else ""
            raise BadInputError(f"{listed(given)} can only go with --prescriptions and --orders{hint}")
        return _from_database(arguments, what_if)
    except (UnanswerableError, UnplannableError) as error:
        raise BadInputError(printable(str(error))) from None


def _from_database(arguments: argparse.Namespace, what_if: WhatIf | None) -> int:
    async def explain(settings: Settings, database: Database, _: Connection) -> int:
        reader = Reader(database)
        view = await reader.view()
        codes = what_if.named_orders() if what_if else [arguments.code] if "code" in arguments else []
        named = State(orders=await reader.orders(view, codes))
        if "number" in arguments:
            named.load(await reader.work_order(view, arguments.number))
        if "lot" in arguments:
            named.load(await reader.lot(view, _lot_code(view, arguments.lot)))
        return _tell(arguments, await asyncio.to_thread(_answer, arguments, what_if, settings, view, named))

    return run_connected(arguments, explain)


def _from_files(arguments: argparse.Namespace, what_if: WhatIf | None) -> int:
    flags = {"planning.deadline": arguments.deadline, "solver.name": arguments.solver, "solver.seed": arguments.seed}
    settings = load_settings(arguments.config, flags | {"files.encoding": arguments.encoding})
    book = book_from(arguments, settings, complete=True)
    now = datetime.now(UTC)
    rules = settings.rules().for_solver(settings.solver.name)
    problem = book.problem(settings.deadline(now), rules, settings.caster_at(now), settings.shop_at(now))
    _load_solver()
    from heatplan.scheduling.solve import solve

    result = solve(problem, solver=settings.solver.name, seed=settings.solver.seed, budget=Budget(arguments.iterations))
    plan = Plan.of(problem, result)
    view = view_of_plan(problem, plan, (fields.prescription for fields in book.prescriptions))
    if what_if and problem.caster:
        make_replannable(view.state, plan, settings, book.prescriptions, now)
    return _tell(arguments, _answer(arguments, what_if, settings, view, view.state))


def _answer(
    arguments: argparse.Namespace, what_if: WhatIf | None, settings: Settings, view: PlantView, named: State
) -> Answer:
    """`named` has what the question names, which may have left the view's working set."""
    if what_if:
        trial = Trial.of(view, what_if, named.orders)
        _load_solver()
        return trial.answer(settings.solver)
    match arguments.question:
        case "sharing":
            return orders.sharing(view, *view.orders_and_prescriptions(arguments.codes))
        case "filling":
            return heats.filling(view, _known(named.work_orders, "work order", arguments.number))
        case "waiting":
            return heats.waiting(view, _known(named.work_orders, "work order", arguments.number))
        case "lot":
            return lot_reasons(view, _known(named.lots, "lot", _lot_code(view, arguments.lot)), arguments.order)
    return orders.placement(view, _known(named.orders, "order", arguments.code))


def _known(records: Mapping[str, Found], kind: str, code: str) -> Found:
    if code not in records:
        raise UnknownError(f"there is no {kind} {code}")
    return records[code]


def _lot_code(view: PlantView, text: str) -> str:
    """A lot that has its heat's number may be typed as that may."""
    return _number(text) if text not in view.state.lots and _number(text) in view.state.lots else text


def _load_solver() -> None:
    """Ahead of a search, whose time it would otherwise use up."""
    from heatplan.scheduling.solve import warm_up

    warm_up(compiling_note())


def _what_if(arguments: argparse.Namespace) -> WhatIf:
    fields = {
        "order": arguments.order,
        "prescription": arguments.prescription,
        "quantity_t": arguments.quantity,
        "delivery_date": arguments.delivery_date,
        "billet": arguments.billet,
        "cast_by": arguments.cast_by,
        "priority": arguments.priority,
        "billet_length_m": arguments.billet_length,
        "yield": arguments.yield_,
        "tolerance": arguments.tolerance,
        "single_heat": arguments.single_heat,
    }
    orders = [fields] if any(value is not None for value in fields.values()) else []
    try:
        return WhatIf.model_validate({"orders": orders, "cancel": arguments.cancel, "deadline": arguments.new_deadline})
    except ValidationError as error:
        raise BadInputError(describe(error).replace("orders.0.", "")) from None


def _tell(arguments: argparse.Namespace, answer: Answer) -> int:
    if arguments.format == "json":
        sys.stdout.buffer.write(f"{answer.model_dump_json(indent=2)}\n".encode())
    else:
        text = "".join(f"{printable(line)}\n" for line in lines_of(answer))
        sys.stdout.buffer.write(text.encode(sys.stdout.encoding, "backslashreplace"))
    return 0


def _code(text: str) -> str:
    return printable(text.strip())


def _number(text: str) -> str:
    """A number may be typed without its leading zeros."""
    return work_order_number(int(text)) if text.isdecimal() and len(text) < 20 else _code(text)
