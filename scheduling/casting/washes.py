"""Which heats need a wash: `rules.washes`, compiled."""

from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.timetable import Timetable, source_of
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE


@inlined
def needs_wash(table: Timetable, before: int, after: int) -> bool:
    for element in range(table.carried.shape[1]):
        if table.carried[before, element].leaves >= table.carried[after, element].bears:
            return True
    return False


@inlined
def caster_wash(plant: Plant, table: Timetable, before: int, after: int) -> float:
    """The price of one for a heat that passes no stage before its caster."""
    is_melted_here = plant.wash > 0 and table.heats[after].furnace == NONE and not plant.facts[after].first_stage
    return plant.wash if is_melted_here and needs_wash(table, before, after) else 0.0


@kernel
def furnace_washes(plant: Plant, table: Timetable) -> int:
    """Among the steps that are booked. A heat that is in its furnace already is past washing, and does not count."""
    count = 0
    for index in range(len(plant.stages)):
        stage = plant.stages[index]
        for unit in range(stage.first_unit, stage.first_unit + stage.units * (not stage.after_casting)):
            before = len(plant.facts) - len(plant.casters) + unit
            for at in range(table.booked[unit]):
                source = source_of(table.draft[table.bookings[unit, at].place])
                count += table.heats[source].furnace == index and needs_wash(table, before, source)
                before = source
            table.total[0].work += table.booked[unit]
    return count
