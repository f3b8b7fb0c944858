"""Judges a daemon's output as a consumer would see it, against the state that each plan was made from."""

import json
from collections import Counter
from dataclasses import replace
from functools import cache

from jsonschema import Draft7Validator

from heatplan.daemon.audit.replay import replay_entry
from heatplan.daemon.plant.lots import cut_of, other_lengths
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.rules.pins import set_pins_aside
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults
from heatplan.schemas.fields import kilograms
from heatplan.schemas.plan import DrawRow, WorkOrder
from heatplan.schemas.timetable import TimetableRow
from tests.books import ROOT


@cache
def _validator(type):
    schema = json.loads((ROOT / f"schemas/generated/events/{type}.schema.json").read_text())
    return Draft7Validator(schema, format_checker=Draft7Validator.FORMAT_CHECKER)


def check_schemas(events):
    for event in events:
        _validator(event["type"]).validate(event)


def without_repeats(events):
    """The first delivery of each event. They must count from 1 without a gap, and a repeat must be the same event."""
    first = []
    for event in events:
        sequence = int(event["sequence"])
        if sequence <= len(first):
            assert event == first[sequence - 1], f"two events have the sequence number {sequence}"
        else:
            assert sequence == len(first) + 1, f"the output has a gap from {len(first) + 1} to {sequence - 1}"
            first.append(event)
    assert len({event["id"] for event in first}) == len(first)
    return first


def plans_held(events):
    """For each plan.published: its data, the changes that it closes, and what a consumer of the output then holds."""
    held, revisions, changes, plan = {}, {}, [], 0
    for event in without_repeats(events):
        data = event["data"]
        if event["type"] == "plan.published":
            assert data["plan"] == plan + 1
            assert len(set(data["casting_order"])) == len(data["casting_order"])
            unlisted = held.keys() - set(data["casting_order"])
            assert unlisted <= {heat["number"] for heat in data["started"]}, "a work order vanished unannounced"
            held = {number: held[number] for number in data["casting_order"]}
            yield data, changes, dict(held)
            changes, plan = [], data["plan"]
            continue
        number = data["number"]
        assert (event["type"] == "work-order.issued") == (number not in revisions), (
            f"{number} is issued twice, or never"
        )
        assert data["revision"] == revisions.get(number, 0) + 1
        revisions[number] = data["revision"]
        if event["type"] == "work-order.cancelled":
            held.pop(number, None)
        else:
            sheet = WorkOrder.model_validate(data)
            # A cancelled heat that was charged comes back.
            if event["type"] == "work-order.revised" and number in held:
                assert held[number] != sheet.model_copy(update={"revision": held[number].revision}), "sent unchanged"
            held[number] = sheet
        changes.append(event)
    assert not changes, "the last run of work-order events is not closed"


def as_it_happened(rows, events):
    """Input and output in one line, for tests/checker. The log gives only their order, and which were rejected."""
    runs = {data["audit_head"]["hash"]: (changes, data) for data, changes, _ in plans_held(events)}
    for row in rows:
        if row.kind == "input" and row.outcome != "rejected":
            yield json.loads(row.raw)
        elif row.kind == "plan":
            changes, data = runs[row.hash]
            yield from (*changes, {"type": "plan.published", "data": data})


def check_plans(rows, events):
    """Every plan must be valid for the log up to its own entry, and leave started heats alone. Returns their count."""
    plans = {data["audit_head"]["hash"]: (data, changes, held) for data, changes, held in plans_held(events)}
    state, book, checked, with_a_yard = State(), {}, 0, set()
    for row in rows:
        if row.kind == "input" and row.outcome != "rejected":
            _note_highest_revision(book, json.loads(row.body)["data"])
        elif row.kind == "plan":
            data, changes, held = plans[row.hash]
            _check_book(state, book)
            for change in changes:
                record = state.work_orders.get(change["data"]["number"])
                assert not record or record.status not in ("started", "cast"), f"started heat {record.key} changed"
            if not data["stale_groups"]:
                _check_plan(state, data, held, row.read().finished)
            checked += 1
        replay_entry(state, row)
        if row.outcome == "applied" and state.plant.keeps_yard and (entry := row.read()).type == "heat.cast":
            with_a_yard.add(entry.data["number"])
    check_kilograms(state, with_a_yard)
    return checked


def check_kilograms(state, with_a_yard):
    """A heat that was cast with a yard is all with its orders or in its lot. The state must be the whole one."""
    poured, drawn = Counter(), Counter()
    for order in state.orders.values():
        poured.update({number: pour.kg for number, pour in order.pours.items()})
        drawn.update(order.drawn)
    assert with_a_yard <= state.lots.keys()
    for code, lot in state.lots.items():
        is_reweighed = lot.cut not in (None, cut_of(state, lot))
        assert lot.drawn_kg == drawn[code] or is_reweighed, f"lot {code}"
        heat = state.work_orders.get(code)
        if heat and heat.report and (lot.prescriptions or code in with_a_yard):
            cast_kg = kilograms((not heat.weight_doubted and heat.report.weight_t) or heat.sheet.weight_t)
            others = (state.lots[other] for other in other_lengths(heat.sheet) if other in state.lots)
            cast_kg = (cast_kg if heat.counted_kg is None else heat.counted_kg) - sum(o.cast_kg for o in others)
            assert 0 <= lot.cast_kg <= cast_kg - poured[code], f"heat {code}"
            assert lot.cast_kg == cast_kg - poured[code] or code not in with_a_yard, f"heat {code}"


def _note_highest_revision(book, data):
    if (
        "order" in data
        and "revision" in data
        and data["revision"] > book.get(data["order"], {"revision": -1})["revision"]
    ):
        book[data["order"]] = data


def _check_book(state, book):
    """The orders that the daemon planned from, against a tally that shares no code with it."""
    for code, data in book.items():
        order = state.orders[code]
        assert order.revision == data["revision"]
        assert order.amended or order.wanted_kg == order.need.kg(kilograms(data.get("quantity_t", 0)))


def _slots(state, problem, data):
    rows = [TimetableRow.model_validate(row) for row in data.get("timetable", ())]
    if problem.caster is None:
        assert not rows
        return None
    assert [row.number for row in rows] == data["casting_order"]
    for name in state.casters:
        # A ladle may come from a caster that has stopped, and cannot wait.
        guests = {heat.number for heat in problem.published if heat.entered and heat.caster != name}
        own = [row.number for row in rows if row.caster == name and row.number not in guests]
        placed = [h.number for h in problem.published if h.placed and h.caster == name and h.number in own]
        assert own[: len(placed)] == placed, "a frozen heat, one under way or one of the begun sequence has moved"
    assert len({row.sequence for row in rows}) == len({(row.sequence, row.caster) for row in rows})
    turns = {sequence: at for at, sequence in enumerate(dict.fromkeys(row.sequence for row in rows), 1)}
    begun = {(caster.sequence, name) for name, caster in state.casters.items()}
    return [r.to_slot()._replace(sequence=0 if (r.sequence, r.caster) in begun else turns[r.sequence]) for r in rows]


def _as_heat(sheet, was, is_for_the_yard):
    if was is None:
        return sheet.to_heat()
    heat = replace(sheet.to_heat(pinned=was.pinned), entered=was.entered, charge=was.charge, firmness=was.firmness)
    return replace(heat, lines=()) if is_for_the_yard else heat


def _check_plan(state, data, held, finished):
    problem = problem_of(state)
    assert all(not problem.rules.least_kg(problem.orders[code]) for code in finished if code in problem.orders)
    problem = replace(problem, orders={code: order for code, order in problem.orders.items() if code not in finished})
    before = {heat.number: heat for heat in problem.published}
    assert all(number in before or number not in state.work_orders for number in held)
    # A charged heat keeps its sheet when its orders are gone, or another charged heat has them.
    emptied = {heat.number for heat in set_pins_aside(problem)[0] if not heat.lines}
    unsold = {number for number in emptied if held[number].lines == state.work_orders[number].sheet.lines}
    heats = [_as_heat(sheet, before.get(number), number in unsold) for number, sheet in held.items()]
    slots = _slots(state, problem, data)
    draws = [DrawRow.model_validate(row).to_draw() for row in data.get("draws", ())]
    assert not (found := faults(problem, heats, slots, draws)), f"plan {data['plan']}: {found}"
    for heat, sheet in zip(heats, held.values(), strict=True):
        assert sheet == sheet.for_heat(problem, heat)
    assert data["score"]["objective"] == float(score(problem, heats, slots or (), draws).objective)
    assert data["lower_bound"] <= data["score"]["objective"] + 1e-6
