"""`heatplan simulate`: what heatplan would have made of an order history, under one configuration or several."""

import argparse
import asyncio
import sys
import time
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from heatplan.daemon.cli.destination import Destination, add_destination
from heatplan.daemon.cli.figures_table import as_one_table, as_text
from heatplan.daemon.cli.file_options import add_file_options, book_from
from heatplan.daemon.cli.options import count, day
from heatplan.daemon.cli.output import can_redraw, compiling_note, note, redraw
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.report.page import report_file, report_html
from heatplan.daemon.report.report import why_no_days
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings, transitions_paths
from heatplan.daemon.simulation.days import ITERATIONS, DayDone, live_through
from heatplan.daemon.simulation.memory import InProcess
from heatplan.daemon.simulation.outcome import outcome_of
from heatplan.daemon.simulation.setup import Setup, with_a_caster
from heatplan.daemon.simulation.summary import left_out, remarks, summary
from heatplan.scheduling.words import counted, listed
from heatplan.schemas.fields import printable
from heatplan.schemas.simulation import Comparison, Outcome

FORMATS = ("table", "json", "html")
_SECONDS_BETWEEN_LINES = 30
"""Of progress, where standard error is no terminal."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_options(parser, required=True)
    parser.add_argument(
        "--config", type=Path, action="append", metavar="FILE", help="settings; repeat it to compare configurations"
    )
    parser.add_argument(
        "--rough", action="store_true", help="let things go wrong, at assumed rates where [disruptions] gives none"
    )
    parser.add_argument("--from", dest="first", type=day, metavar="YYYY-MM-DD", help="begin within the history")
    parser.add_argument("--to", dest="last", type=day, metavar="YYYY-MM-DD", help="end after this day")
    parser.add_argument("--solver", choices=["swarm", "paper"], help="swarm by default; paper is the baseline")
    parser.add_argument("--seed", type=int, metavar="N", help="of the search and the disruptions; 0 by default")
    parser.add_argument(
        "--iterations", type=count, metavar="N", help=f"generations in each replan; {ITERATIONS} for the swarm"
    )
    add_destination(parser, FORMATS)


def run(arguments: argparse.Namespace) -> int:
    if refusal := why_no_days(arguments.first, arguments.last):
        raise BadInputError(refusal)
    configs: list[Path | None] = arguments.config or [None]
    names = _names(configs)
    # All input is checked before the first run, which takes minutes.
    settings, setups = _prepare(arguments, configs, names)
    transitions = [path for config in configs for path in transitions_paths(config)]
    files = arguments.prescriptions, arguments.orders, arguments.stock, *configs, *transitions
    destination = Destination.of(arguments, FORMATS, files)
    outcomes = [_simulate(name, setup, arguments.iterations) for name, setup in zip(names, setups, strict=True)]
    destination.write_text(_render(destination.format, outcomes, settings, arguments.orders.name))
    return 0


def _names(configs: Sequence[Path | None]) -> list[str]:
    """The shortest that tell the files apart."""
    paths = [config or Path("defaults") for config in configs]
    for names in ([p.stem for p in paths], [p.absolute().parent.name for p in paths], [str(p) for p in paths]):
        if len(set(names)) == len(names):
            return [printable(name) for name in names]
    raise BadInputError("--config names the same file twice")


def _prepare(
    arguments: argparse.Namespace, configs: Sequence[Path | None], names: Sequence[str]
) -> tuple[list[Settings], list[Setup]]:
    flags = {"solver.name": arguments.solver, "files.encoding": arguments.encoding}
    flags |= {"solver.seed": arguments.seed, "disruptions.seed": arguments.seed}
    given, setups, note_once = [], [], cache(note)
    for config, name in zip(configs, names, strict=True):
        tell = partial(_note_about, name) if len(configs) > 1 else note
        settings = with_a_caster(load_settings(config, flags, note=tell), tell)
        if arguments.rough:
            settings = settings.model_copy(update={"disruptions": settings.disruptions.rough()})
        # The shop and the rules decide what is read of the files, so each settings file needs its own reading.
        book = book_from(arguments, settings, complete=True, history=True, tell=note_once)
        setups.append(setup := Setup.of(settings, book, tell, arguments.first, arguments.last))
        given.append(setup.settings.model_copy(update={"caster": settings.caster}))
    return given, setups


def _note_about(name: str, text: str) -> None:
    note(f"{name}: {text}")


def _simulate(name: str, setup: Setup, iterations: int | None) -> Outcome:
    # The paper's generations are a thousand times smaller than the swarm's, so it keeps its own number.
    own = ITERATIONS if setup.settings.solver.name == "swarm" else None
    progress = _Progress(name, setup)
    worker = InProcess(iterations or own, compiling_note())
    try:
        outcome = outcome_of(name, setup, asyncio.run(live_through(setup, worker, progress.of_day)))
    finally:
        redraw("")
    days = (outcome.figures.last_day - outcome.figures.first_day).days + 1
    progress.say(f"{counted(days, 'day')} in {progress.seconds:.0f} s, {worker.seconds:.0f} s of them in the search")
    return outcome


class _Progress:
    def __init__(self, name: str, setup: Setup) -> None:
        self._name, self._orders = name, len(setup.placed)
        self._began, self._told = time.monotonic(), 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def say(self, text: str) -> None:
        print(f"heatplan: {self._name}: {text}", file=sys.stderr, flush=True)

    def of_day(self, done: DayDone) -> None:
        orders, heats = counted(self._orders, "order"), counted(done.heats, "heat")
        text = f"{done.day}, {done.orders_made:,} of {orders} made in {heats}"
        if can_redraw():
            redraw(f"{self._name}: {text}, {self.seconds:.0f} s")
        elif self.seconds - self._told >= _SECONDS_BETWEEN_LINES:
            self._told = self.seconds
            self.say(f"{text}, {self.seconds:.0f} s")


def _render(form: str, outcomes: Sequence[Outcome], settings: Sequence[Settings], orders: str) -> str:
    if form == "json":
        document = outcomes[0] if len(outcomes) == 1 else Comparison(outcomes=list(outcomes))
        return f"{document.model_dump_json(indent=2)}\n"
    names, sections = [outcome.name for outcome in outcomes], summary(outcomes, settings)
    if form == "html":
        weeks = {outcome.name: outcome.weeks for outcome in outcomes}
        report = report_html(sections, weeks, "week", left_out(outcomes))
        return report_file("Simulation", f"{printable(orders)}, under {listed(names)}", report, remarks(outcomes))
    return as_text([("", *names), *as_one_table(sections)])
