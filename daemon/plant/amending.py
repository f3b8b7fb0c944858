"""A person's change to a record that another system owns. It takes no revision, and holds until that system's next."""

from typing import TypeVar

from heatplan.daemon.plant.overrides import Amendment
from heatplan.daemon.plant.records import OrderRecord, PrescriptionRecord
from heatplan.schemas.inputs import Amending, Input, field_names
from heatplan.schemas.outputs import Alert

Revised = TypeVar("Revised", bound=Input)


def as_revision(model: type[Revised], event: Amending, revision: int) -> Revised:
    """The content under the record's own revision, so that it compares with what was sent."""
    fields = {name: value for name, value in vars(event).items() if name in field_names(model)}
    return model.model_validate(fields | {"revision": max(0, revision)})


def by(amendment: Amendment) -> str:
    return f"by {amendment.by}" + (f" from {amendment.file}" if amendment.file else "")


def overridden(
    record: OrderRecord | PrescriptionRecord, stored: Input | None, event: Input | None
) -> tuple[Alert, ...]:
    """For a revision that undoes what a planner has entered. None stands for a cancellation.

    A file is only a copy of what its system knows, so its rows give way in silence.
    """
    if record.amended is None or record.amended.file:
        return ()
    if stored and event:
        names = sorted(field_names(type(stored)) - {"revision"})
        changed = [name for name in names if getattr(stored, name) != getattr(event, name)]
        what = f"to its {', '.join(changed)}" if changed else ""
    else:
        what = "that kept it open" if stored else "that withdrew it" if event else ""
    message = f"a new revision of {record.kind} {record.key} overrides {record.amended.by}'s change {what}"
    return (Alert(kind="amendment-overridden", message=message),) if what else ()
