"""What `heatplan status` says of a dated plant."""

from datetime import datetime
from typing import Self

from heatplan.daemon.planner.lateness import cast_by, in_words
from heatplan.daemon.plant.standing import caster_of_plant, time_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import open_stops
from heatplan.schemas.plan import Document, TimetableRow

_TIME = "%a %Y-%m-%d %H:%M"


class LastHeat(Document):
    number: str
    sequence: int
    tundish_heats: int
    start: datetime
    end: datetime | None


class StopStatus(Document):
    start: datetime
    end: datetime
    provisional: bool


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

    @classmethod
    def of(cls, state: State) -> Self:
        caster, record, zone = caster_of_plant(state), state.caster, state.zone
        assert caster
        sheets = {planned.key: planned.sheet for planned in state.planned()}
        rows = [row for row in state.plan.timetable if row.number in sheets]
        ends = {line.order: row.end for row in rows for line in sheets[row.number].lines}
        late = [
            LateOrder(order=code, cast_by=due.astimezone(zone), end=end)
            for code, end in ends.items()
            if (due := cast_by(state, caster, code)) and end > due
        ]
        last = None
        if record.heat and record.start:
            start, end = record.start.astimezone(zone), record.end and record.end.astimezone(zone)
            last = LastHeat(
                number=record.heat, sequence=record.sequence, tundish_heats=record.heats, start=start, end=end
            )
        unended = {stop.start for stop in open_stops(state)}
        return cls(
            time=time_of(state).astimezone(zone),
            last_heat=last,
            next_heat=rows[0] if rows else None,
            end=rows[-1].end if rows else None,
            stops=[
                StopStatus(start=start.astimezone(zone), end=end.astimezone(zone), provisional=start in unended)
                for start, end in sorted(caster.stops)
            ],
            late_orders=sorted(late, key=lambda order: (order.cast_by - order.end, order.order)),
            uncastable_orders=state.plan.uncastable,
        )

    def in_words(self) -> list[str]:
        lines = [f"as of {self.time:{_TIME}}"]
        if last := self.last_heat:
            what = f"ended {last.end:{_TIME}}" if last.end else f"is under way since {last.start:{_TIME}}"
            lines.append(f"heat {last.number} {what}, as heat {last.tundish_heats} of sequence {last.sequence}")
        if (row := self.next_heat) and self.end:
            lines.append(f"heat {row.number} is next, {row.start:{_TIME}} in sequence {row.sequence}")
            lines.append(f"the last heat ends {self.end:{_TIME}}")
        return lines

    def stops_in_words(self) -> list[str]:
        return [
            f"{stop.start:{_TIME}} to {stop.end:{_TIME}}"
            + (", provisionally: it has no end yet" if stop.provisional else "")
            for stop in self.stops
        ]

    def late_orders_in_words(self) -> list[str]:
        return [f"{x.order} is cast by {x.end:{_TIME}}, {in_words(x.end - x.cast_by)} late" for x in self.late_orders]
