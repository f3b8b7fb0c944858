"""What a person should look at in a plan that is about to be published."""

from collections.abc import Sequence

from heatplan.daemon.plant.entries import Change
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Problem
from heatplan.scheduling.reasons.narrow import narrow_warning, narrow_windows, narrowest_prescribed
from heatplan.schemas.outputs import Alert


def narrow_heats(state: State, problem: Problem, changes: Sequence[Change]) -> list[Alert]:
    """Once for each window: a revision that leaves it as it was is no news."""
    sheets = [change.sheet for change in changes if change.sheet and change.sheet.chemical_limitations]
    if not sheets:
        return []
    in_force = filter(None, (record.in_force() for record in state.prescriptions.values()))
    narrowest = narrowest_prescribed(in_force, problem.rules.sharing)
    alerts = []
    for sheet in sheets:
        before = state.work_orders[sheet.number].sheet.limits if sheet.number in state.work_orders else {}
        narrow = narrow_windows(problem.members(sheet.to_heat()), narrowest)
        if news := {e: words for e, words in narrow.items() if sheet.limits[e] != before.get(e)}:
            alerts.append(Alert(kind="narrow-window", message=narrow_warning(sheet.number, news)))
    return alerts
