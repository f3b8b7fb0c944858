"""Tries a change on a copy of the plant: the rule that it breaks, or its price and the reasons to ask first."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from weakref import WeakKeyDictionary

from fastapi import HTTPException, Request

from heatplan.daemon.imports.doubts import is_sweeping
from heatplan.daemon.intake.changes import version_of
from heatplan.daemon.plant.inverse import inverse
from heatplan.daemon.plant.judge import needs
from heatplan.daemon.plant.overruling import OVERRULED
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.trial import try_out
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.store.state import fetch_records
from heatplan.daemon.web.changes.describe import describe
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.daemon.web.changes.price import Priced, price
from heatplan.daemon.web.context import Context
from heatplan.scheduling.words import clock, counted
from heatplan.schemas.changes import ApproveReplan, Change, Preview, Price
from heatplan.schemas.inputs import Input
from heatplan.schemas.outputs import Alert

_MOVE_SECONDS, _MOST_SECONDS = 0.4, 6
"""Caps on the time that the daemon's replan would take. A move is to be priced while the hand is on the mouse."""
_MOVES = {"work-order.moved", "work-order.edited"}
_SETTLE_SECONDS = 5
_REMEMBERED = 32
_MOST_ALERTS = 20
_HELD = "A replan of this size is held, so the plan would show the change only once a planner approves that."
_HELD_NOW = "A replan is held, so the plan would show this change only once that is approved or its cause is mended."

_prices: WeakKeyDictionary[PlantView, dict[str, Priced]] = WeakKeyDictionary()
"""So that applying a change neither searches again nor finds other doubts than were shown."""


class Tried(NamedTuple):
    draft: Draft
    preview: Preview


async def settled_view(context: Context) -> PlantView:
    """The plant once the replan that is under way is published, since that would outdate a price at once."""
    give_up = time.monotonic() + _SETTLE_SECONDS
    while True:
        view = await context.reader.view()
        plant = view.state.plant
        if not (plant.cause_count and plant.last_plan) or view.state.is_held or time.monotonic() > give_up:
            return view
        await asyncio.sleep(0.1)


def planner_of(context: Context, request: Request) -> str:
    """Who would make the change, if they may."""
    try:
        return context.access.writer(request)
    except HTTPException:
        return context.access.signed_in(request) or "somebody"


async def try_change(context: Context, view: PlantView, change: Change, planner: str) -> Tried:
    draft, now = await describe(context.reader, view, change), datetime.now(UTC)
    events = await context.reader.compute(draft.events)
    before = await with_history(context, view.state, [data for _, data in events])
    after, alerts = await context.reader.compute(_judged, context, before, events, planner, now)
    if not draft.undoes:
        draft = replace(
            draft, undo=[*(s for each in reversed(draft.steps) for s in inverse(before, each)), *draft.undo]
        )

    is_approval = isinstance(change, ApproveReplan)
    found, held = None, False
    if is_approval or after.plant.cause_count > before.plant.cause_count:
        found, held = await _price(context, view, draft, after, now)
    held &= not is_approval
    notes = [
        *draft.notes,
        *(f"It would raise an alert: {alert.message}." for alert in alerts[:_MOST_ALERTS] if alert.kind != OVERRULED),
    ]
    notes += [_HELD_NOW if view.state.is_held else _HELD] * held
    overruled = [f"With this change, {alert.message}." for alert in alerts if alert.kind == OVERRULED]
    if found and not is_approval:
        notes = [*_new_start(view, draft, found), *notes, *_caveats(view)]
    # To bring back the plan as it was is no slip, however much that changes.
    may_sweep = not (is_approval or draft.steps[-1].data.get("whole_plan"))
    preview = Preview(
        words=draft.words,
        seen=version_of(view.state),
        events=[each._asdict() for each in draft.steps],
        price=found,
        notes=notes,
        doubts=[*overruled, *draft.doubts, *(_sweeping(view, found) if found and may_sweep else ())],
        held=held,
    )
    return Tried(draft, preview)


async def with_history(context: Context, state: State, events: Sequence[Input]) -> State:
    """A copy that also holds what the events name and the working set has let go."""
    state = state.copy()
    async with context.reader.database.reader() as connection:
        while True:
            keys = {key for data in events for key in needs(state, data) if not state.holds(key)}
            if not (records := await fetch_records(connection, keys)):
                return state
            for record in records:
                state.load(record)


def _judged(
    context: Context, state: State, events: Sequence[tuple[str, Input]], planner: str, now: datetime
) -> tuple[State, list[Alert]]:
    state, effects = state.copy(), []
    for type, data in events:
        effect = try_out(state, type, data, planner, now, context.settings.deadline(now))
        if effect.outcome == "rejected":
            raise RefusedError(effect.words)
        effects.append(effect)
    if all(effect.outcome != "applied" for effect in effects):
        raise RefusedError(effects[0].words)
    return state, [alert for effect in effects for alert in effect.alerts]


async def _price(context: Context, view: PlantView, draft: Draft, after: State, now: datetime) -> Priced:
    known, key = _prices.setdefault(view, {}), repr(draft.steps)
    if key not in known:
        seconds = _MOVE_SECONDS if draft.steps[0].type in _MOVES else _MOST_SECONDS
        found = await price(context, view.state, after, now, seconds)
        if len(known) >= _REMEMBERED:
            known.clear()
        known[key] = found
    return known[key]


def _new_start(view: PlantView, draft: Draft, found: Price) -> Iterator[str]:
    type, data = draft.steps[0]
    for heat in found.retimed if type == "work-order.moved" else ():
        if heat.number == data["number"]:
            start, was = clock(heat.start, view.state.zone), clock(heat.was, view.state.zone)
            if heat.caster != heat.was_caster:
                start, was = f"{start} on {heat.caster}", f"{was} on {heat.was_caster}"
            yield f"Heat {heat.number} would start on {start}, instead of {was}."


def _caveats(view: PlantView) -> Iterator[str]:
    if waiting := view.state.plant.cause_count:
        yield f"The price includes {counted(waiting, 'earlier change')} that no plan answers yet."
    yield from view.times.caveats()


def _sweeping(view: PlantView, found: Price) -> Iterator[str]:
    kinds, heats = Counter(each.change for each in found.work_orders), len(view.positions)
    cancelled, revised, issued = kinds["cancelled"], kinds["revised"], kinds["issued"]
    if is_sweeping(cancelled + revised, heats):
        lost = " A cancelled work order does not get its number back, even if this is undone." if cancelled else ""
        deeds = [f"{verb} {count:,}" for verb, count in (("cancel", cancelled), ("revise", revised)) if count]
        yield f"It would {' and '.join(deeds)} of the {heats:,} work orders.{lost}"
    if heats and is_sweeping(issued, heats):
        yield f"It would add {issued:,} work orders to the {heats:,} that there are."
    if is_sweeping(late := sum(not each.was_late for each in found.delayed), len(view.parts)):
        yield f"It would make {late:,} of the {len(view.parts):,} planned orders late."
