"""What the state would be after an event, for a preview. Nothing is logged."""

from datetime import date, datetime

from heatplan.daemon.plant.apply import apply
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION, DeadlineEntry, InputEntry, Origin
from heatplan.daemon.plant.judge import judge
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.timing import stamp
from heatplan.schemas.inputs import Input


def tried(
    state: State, type: str, data: Input, sender: str, at: datetime, usual_deadline: date
) -> tuple[Effect, State]:
    """The event's effect, and a copy of the state with it. The state must hold what the event `needs`."""
    after = state.copy()
    effect = judge(after, after.plant.entry + 1, data, sender, at)
    if effect.outcome != "applied":
        return effect, after
    origin = Origin("http", actor=sender)
    entry = InputEntry(origin, "applied", effect.words, type=type, data=data, alerts=effect.alerts, edition=EDITION)
    stamp(after, at, entry, None)
    apply(after, after.plant.entry + 1, at, entry, None, effect)
    if (deadline := after.plant.deadline_override or usual_deadline) != after.plant.deadline:
        apply(after, after.plant.entry + 1, at, DeadlineEntry(deadline, "a trial"))
    return effect, after
