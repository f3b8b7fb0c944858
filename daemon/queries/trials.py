"""What-if questions: tried on a copy of the problem, in a process of their own, within fixed bounds."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import structlog

from heatplan.daemon.planner.worker import Worker, WorkerError
from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.queries.comparing import compare, concerned
from heatplan.daemon.queries.promises import MOST_SEARCHES, forecast
from heatplan.daemon.queries.replans import Replans
from heatplan.daemon.queries.trial_orders import choice_of_grade, fields_of
from heatplan.daemon.queries.view import PlantView, UnanswerableError, UnknownError
from heatplan.daemon.settings import SolverSettings
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.reasons.terms import need
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.words import counted, listed
from heatplan.schemas.inputs import OrderFields
from heatplan.schemas.what_if import TrialOrder, WhatIf, WhatIfAnswer

log = structlog.get_logger()
T = TypeVar("T")

MAX_QUEUED = 4
MIN_SECONDS, MAX_SECONDS = 0.7, 12
_REPLAN_SECONDS = 6
"""A cap on each replan of a dated plant, as for the price of a change."""
_SECONDS_PER_CHANGED_ORDER = 0.01
_START_SECONDS = 60
_GRACE_SECONDS = 20
_NICENESS = 15


class BusyError(Exception):
    """The question may be asked again shortly."""


@dataclass(frozen=True, slots=True)
class Trial:
    before: Problem
    after: Problem
    orders: list[str]
    """The new and changed ones."""
    seconds: float
    new: list[str] = field(default_factory=list)
    undated: list[str] = field(default_factory=list)
    """The new ones that name neither a delivery date nor a cast-by time."""
    notes: list[str] = field(default_factory=list)
    state: State | None = None
    """Of a dated plant."""
    known: Mapping[str, OrderRecord] = field(default_factory=dict)

    @classmethod
    def of(cls, view: PlantView, question: WhatIf, known: Mapping[str, OrderRecord]) -> "Trial":
        """`known` has the records of those orders in the question that were ever heard of."""
        deadline = question.deadline or view.problem.deadline
        orders = dict(view.problem.orders)
        for code in question.cancel:
            if code not in known:
                raise UnknownError(f"there is no order {code}")
            orders.pop(code, None)
        taken = orders.keys() | known.keys() | {trial.order for trial in question.orders}
        unnamed = (code for count in itertools.count(1) if (code := f"new order {count}") not in taken)
        tried = {trial.order or next(unnamed): trial for trial in question.orders}
        for code, trial in tried.items():
            orders[code] = _order(view, code, trial, known.get(code), deadline)
            if not orders[code].open_kg:
                del orders[code]
        before, after = view.problem, replace(view.problem, orders=orders, deadline=deadline)
        before, after = _castable(before, after) if before.caster else concerned(before, after)
        moved = sum(before.is_due(order) != after.is_due(order) for order in after.orders.values())
        changed = moved + len(tried) + len(question.cancel)
        seconds = min(MAX_SECONDS, MIN_SECONDS + changed * _SECONDS_PER_CHANGED_ORDER)
        to_cast = (code for code in tried if code in orders and after.rules.least_kg(orders[code]))
        new = [code for code in to_cast if not (code in known and known[code].open)]
        undated = [code for code in new if not (tried[code].delivery_date or tried[code].cast_by)]
        notes = [*_slips(view, tried, orders), *view.times.caveats()]
        if before.caster and (pending := view.state.plant.cause_count) and view.state.plant.last_plan:
            notes.append(f"This includes {counted(pending, 'earlier change')} that no plan answers yet.")
        if before.caster and (waiting := sorted(orders.keys() - after.orders.keys())):
            notes.append(f"No timetable could hold {listed(waiting)}, which would wait and is left out here.")
        return cls(
            before, after, list(tried), seconds, new, undated, notes, view.state if before.caster else None, known
        )

    @property
    def most_seconds(self) -> float:
        return MOST_SEARCHES * _REPLAN_SECONDS if self.state else self.seconds

    def answer(self, solver: SolverSettings) -> WhatIfAnswer:
        """Search in this thread, which must have no event loop running."""
        if self.state:
            solver = solver.model_copy(update={"max_seconds": min(solver.max_seconds, _REPLAN_SECONDS)})
            replans = Replans(self.state, self.before, self.known, solver)
            found = forecast(self.before, self.after, self.new, self.undated, replans)
            return WhatIfAnswer.of_forecast(found, self.orders, self.new, self.notes)
        comparison = compare(self.before, self.after, solver.name, solver.seed, self.seconds)
        return WhatIfAnswer.of(comparison, self.orders, self.after, self.notes)


def _castable(before: Problem, after: Problem) -> tuple[Problem, Problem]:
    """An order that no timetable can hold is left out, as the daemon leaves it."""
    old, new = (
        replace(problem, orders={c: order for c, order in problem.orders.items() if not why_uncastable(problem, order)})
        for problem in (before, after)
    )
    return old, new


def _slips(view: PlantView, tried: Mapping[str, TrialOrder], orders: Mapping[str, Order]) -> Iterator[str]:
    billets = {order.billet for order in view.problem.orders.values()}
    sizes = listed(sorted(billets - {""}), 8)
    for code, trial in tried.items():
        yield from choice_of_grade(view, trial.prescription or "")
        if code in orders and len(tried) == 1:
            yield from need(orders[code])
        if trial.billet_length_m and code in orders and not orders[code].cut:
            yield f"The settings give the billet of {code} no weight, so its length counts for nothing."
        if code in orders and billets and (billet := orders[code].billet) not in billets:
            lack = f"No other order is for billet {billet}" if billet else "Every other order names a billet"
            yield f"{lack}, so {code} can share neither a heat nor a tundish with them." + (
                f" They are for {sizes}." if sizes else ""
            )
        if not view.problem.caster and (trial.cast_by or trial.priority is not None):
            yield f"The plant has no [caster] section, so the cast-by time and priority of {code} count for nothing."


def _order(view: PlantView, code: str, trial: TrialOrder, record: OrderRecord | None, deadline: date) -> Order:
    given = fields_of(view, code, trial, record, deadline)
    fields = OrderFields.model_validate(given)
    order = fields.to_order(view.prescription(fields.prescription), fields.need(view.problem.rules))
    was_promised = record is not None and not record.cancelled and record.promised == order.delivery_date
    order = replace(order, promised=was_promised if given.get("promised") is None else given["promised"])
    if record:
        must_complete = record.must_complete and record.wanted_kg == order.kg
        order = replace(order, settled_kg=record.settled_kg, must_complete=must_complete)
    if cause := why_uncastable(replace(view.problem, deadline=deadline), order):
        raise UnanswerableError(f"{code} could not be cast: {cause}")
    return order


class Trials:
    """One search at a time, at a low priority, so that replanning never waits for a question."""

    def __init__(self, solver: SolverSettings) -> None:
        self._solver = solver
        self._worker = Worker(niceness=_NICENESS)
        self._starting: asyncio.Task[None] | None = None
        self._queued = 0

    def warm_up(self) -> asyncio.Task[None]:
        """Load the solver once somebody uses the board. A daemon that nobody asks does not pay for a second process."""
        if self._starting is None:
            self._starting = asyncio.create_task(self._start(), name="what-if solver")
        return self._starting

    async def answer(self, trial: Trial) -> WhatIfAnswer:
        return await self.search(Trial.answer, trial, self._solver, timeout=trial.most_seconds)

    async def search(self, function: Callable[..., T], *arguments: object, timeout: float) -> T:
        """Run a module-level function that searches for so long at most."""
        if self._queued >= MAX_QUEUED:
            raise BusyError(f"{MAX_QUEUED} what-if questions are waiting already; ask again shortly")
        self._queued += 1
        try:
            if not (await asyncio.wait([self.warm_up()], timeout=_START_SECONDS))[0]:
                raise BusyError("the solver is still being compiled, which happens once; ask again shortly")
            return await self._worker.call(function, *arguments, timeout=timeout + _GRACE_SECONDS)
        finally:
            self._queued -= 1

    async def close(self) -> None:
        if self._starting is not None:
            self._starting.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await self._starting
        await self._worker.close()

    async def _start(self) -> None:
        try:
            await self._worker.start()
        except (WorkerError, OSError) as error:
            log.warning("the what-if solver did not start", cause=str(error))
