"""What `heatplan status` says of a dated plant."""

from datetime import date, datetime
from decimal import Decimal
from typing import Self

from heatplan.daemon.planner.lateness import cast_by, in_words
from heatplan.daemon.plant.records import CasterRecord
from heatplan.daemon.plant.routes import Floor, cooling
from heatplan.daemon.plant.shop_now import caster_and_shop, time_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import covers, open_stops
from heatplan.scheduling.arrays.prices import Prices, late_rate
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Problem
from heatplan.scheduling.rules.hours import HOUR
from heatplan.scheduling.shop import Shop
from heatplan.scheduling.words import counted, listed
from heatplan.schemas.document import Document, if_any
from heatplan.schemas.timetable import StepRow, TimetableRow

_TIME = "%a %Y-%m-%d %H:%M"


class LastHeat(Document):
    number: str
    sequence: int
    tundish_heats: int
    start: datetime
    end: datetime | None

    @classmethod
    def of(cls, state: State, record: CasterRecord) -> Self | None:
        if not (record.heat and record.start):
            return None
        start, end = record.start.astimezone(state.zone), record.end and record.end.astimezone(state.zone)
        return cls(number=record.heat, sequence=record.sequence, tundish_heats=record.heats, start=start, end=end)


class CasterStatus(Document):
    last_heat: LastHeat | None
    next_heat: TimetableRow | None

    def in_words(self) -> list[str]:
        lines = []
        if last := self.last_heat:
            what = f"ended {last.end:{_TIME}}" if last.end else f"is under way since {last.start:{_TIME}}"
            lines.append(f"heat {last.number} {what}, as heat {last.tundish_heats} of sequence {last.sequence}")
        if row := self.next_heat:
            wash = ", after a wash" if row.wash else ""
            lines.append(f"heat {row.number} is next, {row.start:{_TIME}} in sequence {row.sequence}{wash}")
        return lines


class StopStatus(Document):
    start: datetime
    end: datetime
    provisional: bool
    unit: str | None = if_any("Only with stages or several casters.")


class LateOrder(Document):
    order: str
    cast_by: datetime
    end: datetime


class TimetableStatus(Document):
    time: datetime
    """The plant's, as of the last change."""
    last_heat: LastHeat | None
    next_heat: TimetableRow | None
    end: datetime | None
    stops: list[StopStatus]
    late_orders: list[LateOrder]
    uncastable_orders: dict[str, str]
    charged: list[str]
    firm: list[str]
    reserve_hours: float | None
    """Of an order of priority 1. None unless the plan looks ahead, as is the next."""
    spare_share: float | None
    casters: dict[str, CasterStatus] | None = if_any("Only with stages or several casters.")
    under_way: dict[str, StepRow] | None = if_any("Only with stages or several casters.")
    """The last step that each heat has begun on its way to a caster."""
    cooling: dict[str, datetime] | None = if_any("Only with stages or several casters.")

    @classmethod
    def of(cls, state: State) -> Self:
        (caster, shop), time, zone = caster_and_shop(state), time_of(state), state.zone
        assert caster
        sheets = {planned.key: planned.sheet for planned in state.planned()}
        rows = [row for row in state.plan.timetable if row.number in sheets]
        ends = {
            line.order: row.end for row in sorted(rows, key=lambda row: row.end) for line in sheets[row.number].lines
        }
        late = [
            LateOrder(order=code, cast_by=due.astimezone(zone), end=end)
            for code, end in ends.items()
            if (due := cast_by(state, caster, code)) and end > due
        ]
        casters = {
            name: CasterStatus(
                last_heat=LastHeat.of(state, record), next_heat=next((row for row in rows if row.caster == name), None)
            )
            for name, record in state.casters.items()
        }
        lasts = [each.last_heat for each in casters.values() if each.last_heat]
        under_way = {number: StepRow.of(ladle.steps[-1], zone) for number, ladle in Floor(state, time).ladles.items()}
        cools = {number: until.astimezone(zone) for number, until in sorted(cooling(state, time).items())}
        outlook = None if state.plant.deadline_override else state.plant.planning.outlook(keeps_yard=False)
        rules, setbacks = state.plant.rules(), state.plant.setbacks
        problem = Problem({}, date.min, rules, caster=caster, outlook=outlook, setbacks=setbacks)
        prices = Prices.of(problem, caster)
        return cls(
            charged=[row.number for row in rows if row.number in state.plan.charged],
            firm=[row.number for row in rows if row.number in state.plan.firm],
            reserve_hours=prices.reserve(problem, late_rate(rules, Decimal(1))) / HOUR if outlook else None,
            spare_share=prices.loss if outlook else None,
            time=time.astimezone(zone),
            last_heat=max(lasts, key=lambda last: last.start, default=None),
            next_heat=rows[0] if rows else None,
            end=max((row.end for row in rows), default=None),
            stops=_stops(state, caster, shop),
            casters=casters if shop.casters else None,
            under_way=under_way if shop.stages else None,
            cooling=cools if shop.stages else None,
            late_orders=sorted(late, key=lambda order: (order.cast_by - order.end, order.order)),
            uncastable_orders=state.plan.uncastable,
        )

    def in_words(self) -> list[str]:
        lines = [f"as of {self.time:{_TIME}}"]
        only = {"": CasterStatus(last_heat=self.last_heat, next_heat=self.next_heat)}
        for name, caster in (self.casters or only).items():
            lines += [f"{name}: {line}" if name else line for line in caster.in_words()]
        if self.firm:
            charged = f"; charged: {listed(self.charged)}" if self.charged else ""
            lines.append(f"the next shift has {counted(len(self.firm), 'firm heat')}{charged}")
        if self.reserve_hours is not None:
            spare = f"a sequence {self.spare_share:.0%} of its time"
            lines.append(f"an ordinary order has {self.reserve_hours:g} h in hand, and {spare}")
        if self.end:
            lines.append(f"the last heat ends {self.end:{_TIME}}")
        return lines

    def shop_in_words(self) -> list[str]:
        lines = []
        for number, step in (self.under_way or {}).items():
            where = f"is on {step.unit} until" if step.end > self.time else f"has left {step.unit} at"
            lines.append(f"heat {number} {where} {step.end:{_TIME}}")
        return [*lines, *(f"heat {n} cools until {until:{_TIME}}" for n, until in (self.cooling or {}).items())]

    def stops_in_words(self) -> list[str]:
        return [
            (f"{stop.unit}: " if stop.unit else "")
            + f"{stop.start:{_TIME}} to {stop.end:{_TIME}}"
            + (", provisionally: it has no end yet" if stop.provisional else "")
            for stop in self.stops
        ]

    def late_orders_in_words(self) -> list[str]:
        return [f"{x.order} is cast by {x.end:{_TIME}}, {in_words(x.end - x.cast_by)} late" for x in self.late_orders]


def _stops(state: State, only: Caster, shop: Shop) -> list[StopStatus]:
    time, zone, is_named = time_of(state), state.zone, bool(shop.casters or shop.stages)
    stops = [(stop, caster.name) for caster in shop.casters or (only,) for stop in caster.stops]
    stops += [(stop, stage.name) for stage in shop.stages for stop in stage.stops if stop.end > time]
    stops += [(stop, unit) for unit, own in shop.stops.items() for stop in own]
    return [
        StopStatus(
            start=start.astimezone(zone),
            end=end.astimezone(zone),
            provisional=any(stop.start == start and covers(state, stop, unit) for stop in open_stops(state)),
            unit=unit if is_named else None,
        )
        for (start, end), unit in sorted(stops)
    ]
