"""What the state would be after an event, for a preview. Nothing is logged."""

from datetime import date, datetime

from heatplan.daemon.plant.apply import apply
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION, DeadlineEntry, InputEntry, Origin
from heatplan.daemon.plant.judge import judge
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.timing import stamped
from heatplan.schemas.inputs import Input


def try_out(state: State, type: str, data: Input, sender: str, at: datetime, usual_deadline: date) -> Effect:
    """Applies the event to the state, which must be a copy, and hold what the event `needs`."""
    effect = judge(state, state.plant.entry + 1, data, sender, at)
    if effect.outcome != "applied":
        return effect
    origin = Origin("http", actor=sender)
    entry = InputEntry(origin, "applied", effect.words, type=type, data=data, alerts=effect.alerts, edition=EDITION)
    apply(state, state.plant.entry + 1, at, stamped(state, at, entry, None), None, effect)
    if (deadline := state.plant.deadline_override or usual_deadline) != state.plant.deadline:
        apply(state, state.plant.entry + 1, at, DeadlineEntry(deadline, "a trial"))
    return effect
