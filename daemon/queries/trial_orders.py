"""The order that a what-if means. Asking and applying both go by this, so that what is applied is what was asked."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.queries.promises import delivery_date
from heatplan.daemon.queries.view import PlantView, UnanswerableError
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.words import listed, weight
from heatplan.schemas.inputs import OrderFields
from heatplan.schemas.what_if import TrialOrder


def is_new(trial: TrialOrder, record: OrderRecord | None) -> bool:
    """A cancelled order's code is free for another order. With less than a whole order, it brings the old one back."""
    return not (record and record.data) or (record.cancelled and bool(trial.prescription and trial.quantity_t))


def fields_of(
    view: PlantView, code: str, trial: TrialOrder, record: OrderRecord | None, day: date | None
) -> dict[str, Any]:
    """Those of `OrderFields`, and `promised`. `day` is the delivery date of a new order that names none."""
    given = trial.model_dump(exclude_none=True) | {"order": code}
    if trial.prescription:
        given["prescription"] = prescription_named(view, trial.prescription)
    if trial.cast_by and not trial.cast_by.tzinfo:
        given["cast_by"] = trial.cast_by.replace(tzinfo=view.state.zone)
    if record and record.closed_by and not record.cancelled:
        raise UnanswerableError(f"order {code} is closed, so no more of it is planned; reopen it, or use another code")
    if record and record.data and not is_new(trial, record):
        return {name: getattr(record.data, name) for name in OrderFields.model_fields} | given
    if not (trial.prescription and trial.quantity_t):
        new = f"there is no order {code}, and a new one" if trial.order else "a new order"
        raise UnanswerableError(f"{new} needs a prescription and a quantity")
    if record and record.cancelled and record.settled_kg:
        settled = weight(record.settled_kg)
        raise UnanswerableError(
            f"order {code} was cancelled and still holds {settled}; use another code for a new order"
        )
    return {"delivery_date": day, "promised": _needs_a_place(view, trial.delivery_date or day) or None} | given


def _needs_a_place(view: PlantView, day: date | None) -> bool:
    """Far beyond the plan, no other order competes for the caster yet, and a heat would be issued too soon."""
    if not (caster := view.problem.caster) or day is None:
        return False
    ends = max((row.end for row in view.state.timetable()), default=caster.now or caster.start)
    return (day - delivery_date(caster, seconds(ends))).days <= caster.ahead_days


def prescription_named(view: PlantView, name: str) -> str:
    """Its code, or its grade. Of a grade's several prescriptions, the one that is most ordered."""
    if name in view.layout.prescriptions or not (codes := _of_grade(view, name)):
        return view.prescription(name).code
    return codes[0]


def choice_of_grade(view: PlantView, name: str) -> Iterator[str]:
    if name not in view.layout.prescriptions and (codes := _of_grade(view, name)):
        others = f", its most ordered one. The grade also has {listed(codes[1:], 8)}" if codes[1:] else ""
        yield f"Grade {view.grade(codes[0])} is taken as prescription {codes[0]}{others}."


def billets_of(view: PlantView) -> list[str]:
    """The sizes that the plant has, the most ordered first."""
    problem = view.problem
    sizes = Counter(dict.fromkeys([*problem.rules.billets, *(size for c in problem.casters for size in c.billets)], 0))
    for order in problem.orders.values():
        sizes[order.billet] += order.kg
    return [size for size, _ in sizes.most_common() if size]


def _of_grade(view: PlantView, name: str) -> list[str]:
    def spelled(grade: str) -> str:
        return "".join(grade.casefold().split())

    layout = view.layout
    codes = [code for code, each in layout.prescriptions.items() if each.grade and spelled(each.grade) == spelled(name)]
    return sorted(codes, key=lambda code: (-sum(order.kg for order in layout.orders_to.get(code, ())), code))
