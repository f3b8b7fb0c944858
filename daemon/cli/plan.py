"""`heatplan plan`: files in, work orders out, with no service."""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from heatplan.daemon.capacity import too_many
from heatplan.daemon.cli.file_options import add_file_options, book_from
from heatplan.daemon.cli.options import add_config, count, day
from heatplan.daemon.cli.output import check_output, compiling_note, note, redraw, write_output
from heatplan.daemon.cli.plan_table import plan_table
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings, transitions_paths
from heatplan.scheduling.model import Problem, UnplannableError
from heatplan.scheduling.outcome import Budget, Progress
from heatplan.schemas.fields import printable
from heatplan.schemas.files import Book
from heatplan.schemas.files.transitions import unknown_families
from heatplan.schemas.files.work_orders import csv_file, workbook_file
from heatplan.schemas.late import DatedPlan
from heatplan.schemas.plan import Plan
from heatplan.schemas.yard import LotBalance

FORMATS = ("table", "json", "csv", "xlsx", "html")
_REDRAW_SECONDS = 0.1
_WARNINGS_TOLD = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_options(parser, required=True)
    add_config(parser)
    parser.add_argument("--deadline", type=day, metavar="YYYY-MM-DD", help="orders to be delivered by then are due")
    parser.add_argument("--solver", choices=["swarm", "paper"], help="swarm by default; paper is the baseline")
    parser.add_argument("--seed", type=int, metavar="N", help="of the search; 0 by default")
    parser.add_argument(
        "--iterations", type=count, metavar="N", help="generations of the swarm; by default as many as suit the book"
    )
    parser.add_argument("--time-limit", type=_seconds, metavar="SECONDS", help="cut the search short after this long")
    parser.add_argument("--format", choices=FORMATS, help="by default what --output ends in, or else table")
    parser.add_argument("--output", type=Path, metavar="FILE", help="write here instead of to standard output")


def run(arguments: argparse.Namespace) -> int:
    flags = {"planning.deadline": arguments.deadline, "solver.name": arguments.solver, "solver.seed": arguments.seed}
    settings = load_settings(arguments.config, flags | {"files.encoding": arguments.encoding}, note=note)
    output: Path | None = None if arguments.output == Path("-") else arguments.output
    ending = output.suffix.lower().removeprefix(".") if output else ""
    form = arguments.format or (ending if ending in FORMATS else "table")
    if output:
        files = [arguments.prescriptions, arguments.orders, arguments.stock]
        check_output(output, [*files, arguments.config, *transitions_paths(arguments.config)])
    elif form == "xlsx" and sys.stdout.isatty():
        raise BadInputError("a workbook cannot be shown on a terminal; add --output plan.xlsx")
    book = book_from(arguments, settings, complete=True)
    if words := too_many(len(book.orders)):
        raise BadInputError(words)
    problem = _problem(book, settings)
    if settings.planning.deadline is None:
        days = settings.planning.horizon_days
        note(f"the deadline is {problem.deadline}, {days} days from today; --deadline sets another")
    if not any(map(problem.is_due, problem.orders.values())):
        note(f"no order is due by {problem.deadline}, so there is nothing to cast")

    # The solver takes a while to load, which a refusal of bad input should not wait for.
    from heatplan.scheduling.solve import solve

    budget = Budget(arguments.iterations, arguments.time_limit)
    with _progress_line() as progress:
        try:
            result = solve(
                problem, solver=settings.solver.name, seed=settings.solver.seed, budget=budget, progress=progress
            )
        except UnplannableError as error:
            raise BadInputError(printable(str(error))) from None
    plan = Plan.of(problem, result)
    if problem.caster:
        plan = DatedPlan.around(plan, problem, result)
    for warning in plan.warnings[:_WARNINGS_TOLD]:
        print(f"heatplan: warning: {printable(warning)}", file=sys.stderr)
    if len(plan.warnings) > _WARNINGS_TOLD:
        note(f"--format json lists all {len(plan.warnings):,} warnings")
    if output:
        write_output(output, _render(form, book, problem, plan, "utf-8"))
    else:
        sys.stdout.buffer.write(_render(form, book, problem, plan, sys.stdout.encoding))
    return 0


def _problem(book: Book, settings: Settings) -> Problem:
    now = datetime.now(UTC)
    caster = settings.caster_at(now)
    if caster and settings.caster and not settings.caster.start:
        start = caster.start.astimezone(caster.zone)
        note(f"the caster is free from now, {start:%Y-%m-%d %H:%M}; caster.start sets another time")
    families = {row.prescription.family for row in book.prescriptions}
    if caster and (unknown := unknown_families(caster.transitions, families - {""} | {caster.last_family or ""})):
        more = f" and {len(unknown) - _WARNINGS_TOLD:,} more" if len(unknown) > _WARNINGS_TOLD else ""
        listed = printable(", ".join(unknown[:_WARNINGS_TOLD]))
        note(f"the transitions name families that no prescription has: {listed}{more}")
    return book.problem(settings.deadline(now), settings.rules(), caster, settings.shop_at(now))


def _render(form: str, book: Book, problem: Problem, plan: Plan, table_encoding: str) -> bytes:
    lots = LotBalance.all_of(problem, (row.to_draw() for row in plan.draws))
    match form:
        case "json" if lots:
            document = plan.model_dump(mode="json") | {"lots": [lot.model_dump(mode="json") for lot in lots]}
            return f"{json.dumps(document, indent=2, ensure_ascii=False)}\n".encode()
        case "json":
            return f"{plan.model_dump_json(indent=2)}\n".encode()
        case "csv":
            return csv_file(plan, lots)
        case "xlsx":
            return workbook_file(plan, lots)
        case "html":
            from heatplan.daemon.web.board.standalone import board_file

            return board_file(problem, plan, (row.prescription for row in book.prescriptions)).encode()
    return f"{plan_table(plan, lots)}\n".encode(table_encoding, "backslashreplace")


@contextmanager
def _progress_line() -> Iterator[Callable[[Progress], None]]:
    """One line that is redrawn on a terminal. Elsewhere only the wait for the compiler is told."""
    tell_compiling = compiling_note()
    drawn_at = -math.inf

    def show(progress: Progress) -> None:
        nonlocal drawn_at
        if progress.stage == "compiling":
            tell_compiling(progress)
        elif time.monotonic() - drawn_at >= _REDRAW_SECONDS:
            drawn_at = time.monotonic()
            figures = {"objective": progress.objective, "lower bound": progress.lower_bound}
            known = "".join(f", {name} {figure:.3f}" for name, figure in figures.items() if figure is not None)
            redraw(f"searching {progress.done:4.0%}{known}")

    try:
        yield show
    finally:
        redraw("")


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return seconds
