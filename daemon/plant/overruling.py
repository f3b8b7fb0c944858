"""A planner overrules the plan: locks, edits, moves, the deadline, and what needs a person's nod."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.names import unknown
from heatplan.daemon.plant.overrides import AcknowledgementRecord, Edit
from heatplan.daemon.plant.places import predecessors
from heatplan.daemon.plant.records import MatchingRecord, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.scheduling.words import listed, weight
from heatplan.schemas.inputs import (
    AlertAcknowledged,
    ColumnsMatched,
    DeadlineSet,
    PlanApproved,
    WorkOrderEdited,
    WorkOrderMoved,
)
from heatplan.schemas.outputs import Alert

OVERRULED = "lock-overruled"


def lock(state: State, entry: int, number: str, sender: str, *, locked: bool) -> Effect:
    known = state.work_orders.get(number)
    word = "locked" if locked else "unlocked"
    if (known is None or locked) and (refusal := _not_planned(state, number)):
        return refusal
    assert known
    if locked == (known.locked_by is not None):
        return Effect("repeated", f"work order {number} is already {word}")
    after = known.after if locked or known.just_moved else None
    record = replace(known, entry=entry, locked_by=sender if locked else None, after=after)
    return Effect("applied", f"work order {number} was {word} by {sender}", (record,))


def edit(state: State, entry: int, event: WorkOrderEdited, sender: str) -> Effect:
    """The next plan publishes the lines, and plans the rest around them."""
    if refusal := _not_planned(state, *(each.number for each in event.edits)):
        return refusal
    heats, notes, touched = [], [], dict[str, None]()
    for each in event.edits:
        known, lines = state.work_orders[each.number], each.kg
        record = replace(known, entry=entry, locked_by=sender if each.locked else None)
        if not lines:
            record = replace(record.released(), status="cancelled", cancellation_owed=True, edit=Edit(sender, {}))
        elif lines != known.lines:
            record = replace(record, edit=Edit(sender, lines))
        elif each.locked == (known.locked_by is not None):
            record = known
        heats.append(record)
        notes.append(f"{each.number} {_holds(lines)}")
        touched |= dict.fromkeys(c for c in [*known.lines, *lines] if known.lines.get(c) != lines.get(c))
    if all(record.entry != entry for record in heats):
        return Effect("repeated", f"work order {event.number} already holds just that")
    because = f"work order {event.number} was edited by {sender}"
    orders = [replace(state.orders[code], entry=entry, because=because) for code in touched if code in state.orders]
    alerts = _overruled((state.work_orders[h.key] for h in heats if h.entry == entry), sender, "edits")
    return Effect("applied", "; ".join([because, *notes]), (*(replace(h, entry=entry) for h in heats), *orders), alerts)


def _overruled(heats: Iterable[WorkOrderRecord], sender: str, verb: str) -> tuple[Alert, ...]:
    """So that a planner learns of a colleague who has changed what that planner had locked."""
    locked = [heat for heat in heats if heat.locked_by not in (None, sender)]
    if not locked:
        return ()
    numbers, names = listed([heat.key for heat in locked]), listed(sorted({heat.locked_by or "" for heat in locked}))
    deed = "moved and locked" if any(heat.after is not None for heat in locked) else "locked"
    return (Alert(kind=OVERRULED, message=f"{sender} {verb} heat {numbers}, which {names} had {deed}"),)


def _holds(lines: Mapping[str, int]) -> str:
    listed = ", ".join(f"{weight(kg)} of {code}" for code, kg in lines.items())
    return f"is to hold {listed}" if lines else "is left empty, and cancelled"


def move(state: State, entry: int, event: WorkOrderMoved, sender: str) -> Effect:
    order = [record.key for record in state.planned()]
    # A planner means the heat on a caster as well as one in the plan.
    casting = {record.heat: name for name, record in state.casters.items()}
    anchor = state.work_orders.get(event.after or "")
    is_next = event.after is None or (anchor is not None and anchor.key in casting and not anchor.ended_at)
    if refusal := _not_planned(state, *event.numbers, *([] if is_next else [event.after or ""])):
        return refusal
    if event.caster not in (None, *state.casters):
        return Effect("rejected", f"the move is to {unknown('caster', event.caster or '', state.casters)}")
    caster = state.caster_of(event.after) if event.after else state.caster_of(event.number, event.caster)
    if event.caster not in (None, caster.name):
        return Effect("rejected", f"work order {event.after} is on {caster.name}, and not on {event.caster}")
    others = [number for number in order if number not in event.numbers]
    at = 0 if is_next else others.index(event.after or "") + 1
    casters = state.planned_casters()
    stays = all(casters.get(number, caster.name) == caster.name for number in event.numbers)
    casters |= dict.fromkeys(event.numbers, caster.name) if casters else {}
    before = predecessors([*others[:at], *event.numbers, *others[at:]], casters)
    locked_by = sender if event.locked else None
    moved = [state.work_orders[number] for number in event.numbers]
    if stays and all(r.after == before[r.key] and event.locked == (r.locked_by is not None) for r in moved):
        return Effect("repeated", f"work order {event.number} already has that place")
    records = [
        replace(
            r,
            entry=entry,
            after=before[r.key],
            just_moved=True,
            place_lapses=False,
            locked_by=locked_by,
            caster=casters.get(r.key),
        )
        for r in moved
    ]
    # Heats that were moved earlier stay where they are, behind whichever heat now comes before them.
    for record in (state.work_orders[number] for number in others):
        if record.after not in (None, before[record.key]):
            records.append(replace(record, entry=entry, after=before[record.key]))
    along = f", with {', '.join(event.followed_by)} after it" if event.followed_by else ""
    where = f"behind {event.after}" if event.after else "to the first place"
    where += f" on {caster.name}" if casters else ""
    words = f"work order {event.number} was moved {where} by {sender}{along}"
    return Effect("applied", words, tuple(records), _overruled(moved, sender, "moves"))


def _not_planned(state: State, *numbers: str) -> Effect | None:
    for number in numbers:
        known: WorkOrderRecord | None = state.work_orders.get(number)
        if known is None:
            return Effect("rejected", f"work order {number} was never issued")
        if known.status != "planned":
            return Effect("rejected", f"work order {number} is already {known.status}")
    return None


def set_deadline(state: State, entry: int, event: DeadlineSet, edition: int) -> Effect:
    setting = f"set to {event.deadline}" if event.deadline else "left to the settings"
    if event.deadline == state.plant.deadline_override:
        return Effect("repeated", f"the deadline is already {setting}")
    plant = replace(state.plant, deadline_override=event.deadline, deadline_entry=entry if edition > 1 else 0)
    return Effect("applied", f"the deadline was {setting}", (plant,))


def acknowledge(state: State, entry: int, event: AlertAcknowledged, sender: str) -> Effect:
    known = state.acknowledgements.get(str(event.entry))
    name = f"the alert of entry {event.entry}"
    if known and known.acknowledged == event.acknowledged:
        how = f"already acknowledged by {known.by}" if known.acknowledged else "not acknowledged"
        return Effect("repeated", f"{name} is {how}")
    words = f"{name} was {'acknowledged' if event.acknowledged else 'opened again'} by {sender}"
    return Effect("applied", words, (AcknowledgementRecord(str(event.entry), entry, sender, event.acknowledged),))


def match_columns(entry: int, event: ColumnsMatched, sender: str) -> Effect:
    words = f"the columns of {event.file} were {'matched' if event.answers else 'forgotten'} by {sender}"
    return Effect("applied", words, (MatchingRecord(event.header, entry, sender, event),))


def approve(state: State, event: PlanApproved, sender: str) -> Effect:
    hold = state.plant.hold
    if hold is None:
        return Effect("rejected", "no replan is held any more")
    if hold.entry != event.hold:
        return Effect("rejected", f"the replan that is held is that of entry {hold.entry}: {hold.words}")
    if hold.approved_by:
        return Effect("repeated", f"the replan is already approved by {hold.approved_by}")
    plant = replace(state.plant, hold=replace(hold, approved_by=sender))
    return Effect("applied", f"the replan that entry {hold.entry} held was approved by {sender}", (plant,))
