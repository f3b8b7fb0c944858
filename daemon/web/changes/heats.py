"""Changes to the planned heats: their places and their lines."""

from collections.abc import Iterator, Mapping, Sequence

from heatplan.daemon.plant.inverse import Step, step
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.queries.orders import plannable
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.scheduling.billets import rounded_up
from heatplan.scheduling.model import Order
from heatplan.scheduling.words import counted, listed, weight
from heatplan.schemas.changes import Lock, MoveHeat, MoveOrder, Unlock
from heatplan.schemas.fields import kilograms, tonnes


def sequence_of(view: PlantView, number: str) -> list[str]:
    """The planned heats that go through one tundish with it, itself among them."""
    sequences = {row.number: row.sequence for row in view.state.timetable()}
    if number not in sequences:
        return [number]
    return [other for other in view.positions if sequences.get(other) == sequences[number]]


def heat_before(view: PlantView, number: str, besides: Sequence[str] = ()) -> str | None:
    """On its caster."""
    earlier = reversed(list(view.positions)[: view.positions[number] - 1])
    return next((n for n in earlier if view.casters.get(n) == view.casters.get(number) and n not in besides), None)


def move_heat(view: PlantView, change: MoveHeat) -> Draft:
    numbers, name = _named(view, change)
    if change.after in numbers:
        raise RefusedError(f"{name} cannot follow {'itself' if len(numbers) == 1 else 'one of its own heats'}")
    place = f"after heat {change.after}" if change.after else "to the head of the plan"
    if caster := _caster(view, change):
        place = f"to {caster}, {place}" if change.after else f"to the head of {caster}"
    where = {"after": change.after} | ({"caster": caster} if caster else {})
    moved = step("work-order.moved", number=numbers[0], followed_by=numbers[1:], **where)
    notes = ["What is moved is locked, with its orders and its place, until it is unlocked."]
    return Draft(f"move {name} {place}", [moved], _back(places=numbers), notes=notes)


def _caster(view: PlantView, change: MoveHeat) -> str | None:
    """Where the heat is to be cast, if the plant has a choice."""
    names, beside = [caster.name for caster in view.problem.casters], view.casters.get(change.after or "")
    if change.caster and change.caster not in names:
        raise RefusedError(
            f"there is no caster {change.caster}" + (f"; the plant has {listed(names, 8)}" * bool(names))
        )
    if change.caster and beside and beside != change.caster:
        raise RefusedError(f"heat {change.after} is cast on {beside}, so no heat can follow it on {change.caster}")
    return (change.caster or beside or view.casters.get(change.number)) if view.casters else None


def lock(view: PlantView, change: Lock) -> Draft:
    return locking(_planned(view, change.number).key, locked=True)


def unlock(view: PlantView, change: Unlock) -> Draft:
    numbers, name = _named(view, change)
    if not (locked := [number for number in numbers if view.state.work_orders[number].locked_by]):
        raise RefusedError(f"{name} is not locked")
    return Draft(f"unlock {name}", [step("work-order.unlocked", number=n) for n in locked], _back(locks=locked))


def locking(number: str, *, locked: bool) -> Draft:
    verb = "lock" if locked else "unlock"
    return Draft(f"{verb} heat {number}", [step(f"work-order.{verb}ed", number=number)], _back(locks=[number]))


def move_order(view: PlantView, change: MoveOrder) -> Draft:
    order, target = plannable(view, change.order), _planned(view, change.to)
    source = _source(view, change)
    origin, at_hand_kg = (f"heat {source.key}", source.lines[order.code]) if source else _outside_heats(view, order)
    kg = _moved_kg(order, change) or at_hand_kg
    if not at_hand_kg:
        raise RefusedError(f"no other heat holds any of order {order.code}, and none of it is unplanned")
    if kg > at_hand_kg:
        raise RefusedError(f"only {_amount(order, at_hand_kg)} of order {order.code} are in {origin}")

    wanted = target.lines | {order.code: target.lines.get(order.code, 0) + kg}
    given_up = dict(_giving_way(view, wanted, change))
    edits = [_edit(target, {code: own - given_up.get(code, 0) for code, own in wanted.items()}, locked=True)]
    notes = [f"Heat {target.key} is then locked, and the rest is planned around it."]
    if source:
        left = {code: own for code, own in (source.lines | {order.code: at_hand_kg - kg}).items() if own}
        is_needed = any(
            view.is_due(line.order, line.delivery_date) for line in source.sheet.lines if line.order in left
        )
        if left and not (is_needed or source.key in view.charged):
            notes.append(f"Heat {source.key} would be left with later orders only, so it is cancelled.")
            left = {}
        edits.append(_edit(source, left, locked=bool(source.locked_by)))
    words = f"move {_amount(order, kg)} of order {order.code} from {origin} to heat {target.key}"
    if given_up:
        others = [f"{_amount(view.problem.orders[code], own)} of {code}" for code, own in given_up.items()]
        words += f", in place of {listed(others)}"
    undo = _back(refills=[record.key for record in (target, source) if record])
    return Draft(words, [step("work-order.edited", **edits[0], also=edits[1:])], undo, notes=notes)


def _moved_kg(order: Order, change: MoveOrder) -> int:
    """0 stands for all of it."""
    kg = kilograms(change.quantity_t or 0)
    if change.billets and not order.cut:
        raise RefusedError(f"the billets of order {order.code} have no weight in the settings, so give a quantity")
    if change.billets and kg not in (0, change.billets * order.step_kg):
        raise RefusedError(
            f"{weight(kg)} are not {_amount(order, change.billets * order.step_kg)}; give one of the two"
        )
    if rest := kg % order.step_kg:
        nearest = " or ".join(_amount(order, each) for each in (kg - rest, kg - rest + order.step_kg) if each)
        raise RefusedError(f"order {order.code} is made in whole billets, so move {nearest}")
    return change.billets * order.step_kg if change.billets else kg


def _amount(order: Order, kg: int) -> str:
    return f"{counted(kg // order.step_kg, 'billet')} ({weight(kg)})" if order.cut else weight(kg)


def _back(**heats: Sequence[str]) -> list[Step]:
    """What these heats get back if other things have happened by the time of an undo."""
    return [step("change.undone", **heats)]


def _planned(view: PlantView, number: str) -> WorkOrderRecord:
    record = view.state.work_orders.get(number)
    if record is None or record.status != "planned":
        raise RefusedError(f"heat {number} is {f'already {record.status}' if record else 'not in the plan'}")
    return record


def _named(view: PlantView, change: MoveHeat | Unlock) -> tuple[list[str], str]:
    number = _planned(view, change.number).key
    numbers = sequence_of(view, number) if change.sequence else [number]
    if len(numbers) == 1:
        return numbers, f"heat {number}"
    return numbers, f"the sequence of {counted(len(numbers), 'heat')} that begins with {numbers[0]}"


def _edit(record: WorkOrderRecord, lines: Mapping[str, int], *, locked: bool) -> dict[str, object]:
    listing = [{"order": code, "quantity_t": tonnes(kg)} for code, kg in lines.items() if kg]
    return {"number": record.key, "revision": record.sheet.revision, "lines": listing, "locked": locked}


def _source(view: PlantView, change: MoveOrder) -> WorkOrderRecord | None:
    if change.source == change.to:
        raise RefusedError(f"order {change.order} would stay in heat {change.to}")
    if change.source:
        if change.order not in (record := _planned(view, change.source)).lines:
            raise RefusedError(f"heat {change.source} holds nothing of order {change.order}")
        return record
    others = [record for record in view.state.planned() if change.order in record.lines and record.key != change.to]
    if len(others) > 1:
        raise RefusedError(f"order {change.order} is in heats {listed([r.key for r in others])}; say from which")
    return others[0] if others else None


def _outside_heats(view: PlantView, order: Order) -> tuple[str, int]:
    """Where the kilograms are that no heat holds, and how many. An edit takes them out of reservations too."""
    places = {
        "the order book": view.layout.unplaced_kg(order),
        "the yard": sum(view.layout.draws.get(order.code, {}).values()),
    }
    return " and ".join(place for place, kg in places.items() if kg), sum(places.values())


def _giving_way(view: PlantView, lines: Mapping[str, int], change: MoveOrder) -> Iterator[tuple[str, int]]:
    """What leaves a heat that would be too heavy. If that is not enough, the rule on its weight refuses the change."""
    problem, rules = view.problem, view.problem.rules
    others: dict[str, Order] = {c: problem.orders[c] for c in lines if c in problem.orders and c != change.order}
    if strangers := [code for code in change.instead_of if code not in others]:
        raise RefusedError(f"{listed(strangers)} cannot give way, being none of the other orders in heat {change.to}")
    members = [order.prescription for order in (*others.values(), problem.orders[change.order])]
    excess_kg = sum(lines.values()) - rules.weight_kg(members)
    later = sorted((o for o in others.values() if not problem.is_due(o)), key=lambda o: o.delivery_date, reverse=True)
    for code in dict.fromkeys([*change.instead_of, *(order.code for order in later)]):
        if excess_kg <= 0:
            return
        kg = rounded_up(excess_kg, others[code].step_kg)
        if rules.is_unsplittable(others[code]) or lines[code] - kg < rules.smallest_line_kg(others[code]):
            kg = lines[code]
        excess_kg -= kg
        yield code, kg
