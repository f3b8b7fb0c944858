"""What a simulation starts from, and what it makes of files and settings that were not written for one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from heatplan.daemon.capacity import most_at_once, too_many
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.plant.shop_now import whole_minute
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.planning import StockSettings
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Order, Problem, Rules, due_from
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.rules.hours import cast_by, seconds
from heatplan.scheduling.rules.timetable import caster_of
from heatplan.scheduling.words import counted, listed
from heatplan.schemas.fields import MOMENT_YEARS, printable
from heatplan.schemas.files import Book
from heatplan.schemas.files.transitions import unknown_families

Note = Callable[[str], None]

_REFUSALS_TOLD = 10
_MADE_BEFORE = timedelta(days=3)
"""A plant that is joined in the middle of its history has made the orders that are needed so soon."""
_LONGEST_HISTORY_YEARS = 50
"""A date beyond that stands for "none", or is a slip of the finger."""


@dataclass(frozen=True, slots=True)
class Setup:
    settings: Settings
    """As a live plant would have them: its deadline rolls, and its caster follows the clock."""
    book: Book
    problem: Problem
    """All orders as if they were due, the lots at the start, and the caster as it is then."""
    placed: Mapping[str, date]
    """The day on which each order becomes known, which is never before the first."""
    last_day: date = date.max

    @classmethod
    def of(
        cls, settings: Settings, book: Book, note: Note, first: date | None = None, last: date | None = None
    ) -> Self:
        """The book was read as a history. Raises BadInputError for orders that can never be made."""
        if not book.orders:
            raise BadInputError("the orders file holds no order, so there is nothing to simulate")
        if words := too_many(most_at_once((book.placed[row.order], row.delivery_date) for row in book.orders)):
            raise BadInputError(words)
        settings = _for_a_history(settings, bool(book.lots), note)
        settings = _starting_on(settings, first) if first else settings
        assert settings.caster
        zone, horizon = ZoneInfo(settings.plant.time_zone), settings.planning.horizon_days
        begins = _first_due(book, settings.caster.caster(zone, datetime.now(zone)), horizon)
        caster = settings.caster.caster(zone, datetime.combine(begins, time(), zone))
        if not settings.caster.start:
            note(f"the simulation begins on {begins}, when the first order is due; caster.start sets another time")
        caster = replace(caster, start=whole_minute(caster.start).astimezone(UTC))
        first_day = caster.start.astimezone(zone).date()
        problem = book.problem(date.max, settings.rules(), caster, settings.shop_at(caster.start))
        if last and last < first_day:
            raise BadInputError(f"--to is {last}, but the simulation begins on {first_day}")
        if first or last:
            problem = _within(problem, book, first, last or date.max, note)
        live = settings.caster.model_copy(update={"start": None})
        setup = cls(
            settings.model_copy(update={"caster": live}),
            book,
            problem,
            {code: max(first_day, book.placed[code]) for code in problem.orders},
            last or date.max,
        )
        setup._refuse_the_unmakeable()
        setup._note_the_overdue(note)
        setup._note_idle_transitions(note)
        return setup

    @property
    def caster(self) -> Caster:
        return caster_of(self.problem)

    @property
    def first_day(self) -> date:
        return self.day_of(self.caster.start)

    def day_of(self, at: datetime) -> date:
        return at.astimezone(self.caster.zone).date()

    def start_of(self, day: date) -> datetime:
        return max(self.caster.start, datetime.combine(day, time(), self.caster.zone).astimezone(UTC))

    def due_from(self, order: Order) -> date:
        """The first day on which it is both known and due."""
        return max(self.placed[order.code], due_from(order, self.caster, self.settings.planning.horizon_days))

    def _refuse_the_unmakeable(self) -> None:
        refusals = []
        for code, order in self.problem.orders.items():
            if (due := self.due_from(order)).year > self.first_day.year + _LONGEST_HISTORY_YEARS:
                cause: str | None = f"it is not placed and due until {due}, and the history begins on {self.first_day}"
            else:
                on_that_day = replace(self.problem, caster=replace(self.caster, start=self.start_of(due)))
                cause = why_uncastable(on_that_day, order)
            if cause:
                refusals.append(printable(f"order {code} can never be made: {cause}"))
        if refusals:
            more = len(refusals) - _REFUSALS_TOLD
            rest = [f"nor can {counted(more, 'more order')}"] if more > 0 else []
            advice = "correct such orders or the settings, or take them out of the file"
            raise BadInputError("\n".join([*refusals[:_REFUSALS_TOLD], *rest, advice]))

    def _note_the_overdue(self, note: Note) -> None:
        caster, orders = self.caster, self.problem.orders
        if late := [c for c, o in orders.items() if cast_by(caster, o) <= seconds(self.start_of(self.due_from(o)))]:
            note(
                f"{_some(late)} will be late under any plan: the cast-by time is over before the order is placed,"
                " or before caster.start"
            )

    def _note_idle_transitions(self, note: Note) -> None:
        families = {row.family or "" for row in self.book.prescriptions} - {""} | {self.caster.last_family or ""}
        if unknown := unknown_families(self.caster.transitions, families):
            note(printable(f"the transitions name families that no prescription has: {listed(unknown)}"))


def _for_a_history(settings: Settings, has_lots: bool, note: Note) -> Settings:
    changes: dict[str, object] = {}
    if settings.planning.deadline:
        days = settings.planning.horizon_days
        note(f"planning.deadline is ignored: in a simulation the deadline rolls, {days} days ahead of each day")
        changes["planning"] = settings.planning.model_copy(update={"deadline": None})
    if has_lots and "enabled" not in settings.stock.model_fields_set:
        changes["stock"] = StockSettings(enabled=True)
    elif has_lots and not settings.stock.enabled:
        note("stock.enabled is false, so the lots of --stock lie in the yard unused")
    return settings.model_copy(update=changes)


def _starting_on(settings: Settings, day: date) -> Settings:
    assert settings.caster
    start = {"start": datetime.combine(day, time())}
    casters = {name: caster.model_copy(update=start) for name, caster in settings.casters.items()}
    return settings.model_copy(update={"caster": settings.caster.model_copy(update=start), "casters": casters})


def _within(problem: Problem, book: Book, first: date | None, last: date, note: Note) -> Problem:
    caster = caster_of(problem)
    made = [
        code
        for code, order in problem.orders.items()
        if first and book.placed[code] < first and cast_by(caster, order) <= seconds(caster.start + _MADE_BEFORE)
    ]
    left_out = {*made, *(code for code in problem.orders if book.placed[code] > last)}
    if len(left_out) == len(problem.orders):
        days = min(book.placed.values()), max(row.delivery_date for row in book.orders)
        raise BadInputError(f"no order is open in those days; the history runs from {days[0]} to {days[1]}")
    if made:
        note(f"what was needed before {first} or within {_MADE_BEFORE.days} days of it counts as made: {_some(made)}")
    return replace(problem, orders={code: order for code, order in problem.orders.items() if code not in left_out})


def with_a_caster(settings: Settings, note: Note) -> Settings:
    """Before the files are read, since a caster gives more of their columns a meaning."""
    if settings.caster:
        return settings
    caster = CasterSettings()
    note(
        f"the settings have no [caster], so the default one casts: day and night, {caster.heat_minutes} minutes a heat"
        f" and {caster.tundish_heats} heats a tundish"
    )
    return settings.model_copy(update={"caster": caster})


def _first_due(book: Book, caster: Caster, horizon_days: int) -> date:
    orders = book.problem(date.max, Rules(), caster).orders.values()
    days = (max(book.placed[order.code], due_from(order, caster, horizon_days)) for order in orders)
    return min(max(min(days), date(MOMENT_YEARS[1], 1, 1)), date(MOMENT_YEARS[-1] - 2 * _LONGEST_HISTORY_YEARS, 1, 1))


def _some(codes: Sequence[str]) -> str:
    return printable(f"{counted(len(codes), 'order')} ({listed(codes)})")
