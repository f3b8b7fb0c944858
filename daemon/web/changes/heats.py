"""Changes to the planned heats: their places and their lines."""

from collections.abc import Iterator, Mapping, Sequence

from heatplan.daemon.intake.changes import Step
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.web.changes.draft import Draft, RefusedError, step
from heatplan.daemon.web.view.desk import Desk
from heatplan.daemon.web.view.orders import plannable
from heatplan.scheduling.model import Order
from heatplan.scheduling.words import counted, listed, weight
from heatplan.schemas.changes import MoveHeat, MoveOrder, Unlock
from heatplan.schemas.fields import kilograms, tonnes

_LANDMARKS = 12


def sequence_of(desk: Desk, number: str) -> list[str]:
    """The planned heats that go through one tundish with it, itself among them."""
    sequences = {row.number: row.sequence for row in desk.state.timetable()}
    if number not in sequences:
        return [number]
    return [other for other in desk.positions if sequences.get(other) == sequences[number]]


def heat_before(desk: Desk, number: str, besides: Sequence[str] = ()) -> str | None:
    return next((other for other in _earlier(desk, number) if other not in besides), None)


def _earlier(desk: Desk, number: str) -> list[str]:
    """The planned heats before it on its caster, nearest first."""
    earlier = list(desk.positions)[: desk.positions[number] - 1]
    return [other for other in reversed(earlier) if desk.casters.get(other) == desk.casters.get(number)]


def move_heat(desk: Desk, change: MoveHeat) -> Draft:
    numbers, name = _named(desk, change)
    if change.after in numbers:
        raise RefusedError(f"{name} cannot follow {'itself' if len(numbers) == 1 else 'one of its own heats'}")
    place = f"after heat {change.after}" if change.after else "to the head of the plan"
    if caster := _caster(desk, change):
        place = f"to {caster}, {place}" if change.after else f"to the head of {caster}"
    moved = _move(numbers, caster, after=change.after)
    notes = ["What is moved is locked, with its orders and its place, until it is unlocked."]
    return Draft(f"move {name} {place}", [moved], list(_back_in_place(desk, numbers)), notes=notes)


def _caster(desk: Desk, change: MoveHeat) -> str | None:
    """Where the heat is to be cast, if the plant has a choice."""
    names, beside = [caster.name for caster in desk.problem.casters], desk.casters.get(change.after or "")
    if change.caster and change.caster not in names:
        raise RefusedError(
            f"there is no caster {change.caster}" + (f"; the plant has {listed(names, 8)}" * bool(names))
        )
    if change.caster and beside and beside != change.caster:
        raise RefusedError(f"heat {change.after} is cast on {beside}, so no heat can follow it on {change.caster}")
    return (change.caster or beside or desk.casters.get(change.number)) if desk.casters else None


def _move(numbers: Sequence[str], caster: str | None, **more: object) -> Step:
    place = more | ({"caster": caster} if caster else {})
    return step("work-order.moved", number=numbers[0], followed_by=numbers[1:], **place)


def unlock(desk: Desk, change: Unlock) -> Draft:
    numbers, name = _named(desk, change)
    if not (locked := [desk.state.work_orders[n] for n in numbers if desk.state.work_orders[n].locked_by]):
        raise RefusedError(f"{name} is not locked")
    return Draft(
        f"unlock {name}", [step("work-order.unlocked", number=r.key) for r in locked], [_lock(desk, r) for r in locked]
    )


def move_order(desk: Desk, change: MoveOrder) -> Draft:
    order, target = plannable(desk, change.order), _planned(desk, change.to)
    source = _source(desk, change)
    origin, at_hand_kg = (f"heat {source.key}", source.lines[order.code]) if source else _outside_heats(desk, order)
    kg = kilograms(change.quantity_t) if change.quantity_t else at_hand_kg
    if not at_hand_kg:
        raise RefusedError(f"no other heat holds any of order {order.code}, and none of it is unplanned")
    if kg > at_hand_kg:
        raise RefusedError(f"only {weight(at_hand_kg)} of order {order.code} are in {origin}")

    wanted = target.lines | {order.code: target.lines.get(order.code, 0) + kg}
    given_up = dict(_giving_way(desk, wanted, change))
    edits = [_edit(target, {code: own - given_up.get(code, 0) for code, own in wanted.items()}, locked=True)]
    if source:
        edits.append(_edit(source, source.lines | {order.code: at_hand_kg - kg}, locked=bool(source.locked_by)))
    undo = [_edit(record, record.lines, locked=bool(record.locked_by)) for record in (target, source) if record]
    words = f"move {weight(kg)} of order {order.code} from {origin} to heat {target.key}"
    if given_up:
        words += f", in place of {listed([f'{weight(own)} of {code}' for code, own in given_up.items()])}"
    notes = [f"Heat {target.key} is then locked, and the rest is planned around it."]
    return Draft(words, [edited(edits)], [edited(undo)], notes=notes)


def edited(edits: Sequence[Mapping[str, object]]) -> Step:
    return step("work-order.edited", **edits[0], also=edits[1:])


def _planned(desk: Desk, number: str) -> WorkOrderRecord:
    record = desk.state.work_orders.get(number)
    if record is None or record.status != "planned":
        raise RefusedError(f"heat {number} is {f'already {record.status}' if record else 'not in the plan'}")
    return record


def _named(desk: Desk, change: MoveHeat | Unlock) -> tuple[list[str], str]:
    number = _planned(desk, change.number).key
    numbers = sequence_of(desk, number) if change.sequence else [number]
    if len(numbers) == 1:
        return numbers, f"heat {number}"
    return numbers, f"the sequence of {counted(len(numbers), 'heat')} that begins with {numbers[0]}"


def _back_in_place(desk: Desk, numbers: Sequence[str]) -> Iterator[Step]:
    yield _to_present_place(desk, numbers, locked=False)
    yield from (_lock(desk, record) for number in numbers if (record := desk.state.work_orders[number]).locked_by)


def _lock(desk: Desk, record: WorkOrderRecord) -> Step:
    """As it is locked now."""
    if record.after is None:
        return step("work-order.locked", number=record.key)
    return _to_present_place(desk, [record.key], locked=True)


def _to_present_place(desk: Desk, numbers: Sequence[str], *, locked: bool) -> Step:
    """`after` lists the heats before it, nearest first, since some may be gone by the time of an undo."""
    earlier = _earlier(desk, numbers[0])[:_LANDMARKS]
    return _move(numbers, desk.casters.get(numbers[0]), after=earlier, locked=locked)


def _edit(record: WorkOrderRecord, lines: Mapping[str, int], *, locked: bool) -> dict[str, object]:
    listing = [{"order": code, "quantity_t": tonnes(kg)} for code, kg in lines.items() if kg]
    return {"number": record.key, "revision": record.sheet.revision, "lines": listing, "locked": locked}


def _source(desk: Desk, change: MoveOrder) -> WorkOrderRecord | None:
    if change.source == change.to:
        raise RefusedError(f"order {change.order} would stay in heat {change.to}")
    if change.source:
        if change.order not in (record := _planned(desk, change.source)).lines:
            raise RefusedError(f"heat {change.source} holds nothing of order {change.order}")
        return record
    others = [record for record in desk.state.planned() if change.order in record.lines and record.key != change.to]
    if len(others) > 1:
        raise RefusedError(f"order {change.order} is in heats {listed([r.key for r in others])}; say from which")
    return others[0] if others else None


def _outside_heats(desk: Desk, order: Order) -> tuple[str, int]:
    """Where the kilograms are that no heat holds, and how many. An edit takes them out of reservations too."""
    places = {
        "the order book": desk.layout.unplaced_kg(order),
        "the yard": sum(desk.layout.draws.get(order.code, {}).values()),
    }
    return " and ".join(place for place, kg in places.items() if kg), sum(places.values())


def _giving_way(desk: Desk, lines: Mapping[str, int], change: MoveOrder) -> Iterator[tuple[str, int]]:
    """What leaves a heat that would be too heavy. If that is not enough, the rule on its weight refuses the change."""
    problem, rules = desk.problem, desk.problem.rules
    others: dict[str, Order] = {c: problem.orders[c] for c in lines if c in problem.orders and c != change.order}
    if strangers := [code for code in change.instead_of if code not in others]:
        raise RefusedError(f"{listed(strangers)} cannot give way, being none of the other orders in heat {change.to}")
    members = [order.prescription for order in (*others.values(), problem.orders[change.order])]
    excess_kg = sum(lines.values()) - rules.weight_kg(members)
    later = sorted((o for o in others.values() if not problem.is_due(o)), key=lambda o: o.delivery_date, reverse=True)
    for code in dict.fromkeys([*change.instead_of, *(order.code for order in later)]):
        if excess_kg <= 0:
            return
        must_go_whole = rules.is_unsplittable(others[code]) or lines[code] - excess_kg < rules.smallest_line_kg(
            others[code]
        )
        kg = lines[code] if must_go_whole else excess_kg
        excess_kg -= kg
        yield code, kg
