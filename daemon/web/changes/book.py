"""Changes to the order book and the deadline."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from heatplan.daemon.imports.doubts import FAR_OFF, SLIPPED_POINT
from heatplan.daemon.plant.inverse import step
from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.queries.trial_orders import fields_of
from heatplan.daemon.queries.view import PlantView, UnknownError
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.words import clock, counted, listed, plain, weight
from heatplan.schemas.changes import ApplyWhatIf, ChangeOrder, EnterOrder
from heatplan.schemas.fields import describe, kilograms
from heatplan.schemas.inputs import OrderFields

_TIMING = ("cast_by", "priority")

Known = Mapping[str, OrderRecord]
"""The orders that a change names, if they were ever heard of."""


def taken_codes(known: Known) -> list[str]:
    """Those that a new order cannot have."""
    return [code for code, record in known.items() if record.data and not record.cancelled]


def refuse_taken_codes(known: Known) -> None:
    if taken := taken_codes(known):
        raise RefusedError(f"there is an order {taken[0]} already; change it, or choose another code")


def enter_order(view: PlantView, known: Known, change: EnterOrder) -> Draft:
    refuse_taken_codes(known)
    return _amend(view, None, change.model_dump(exclude={"kind"}, by_alias=False))


def change_order(view: PlantView, known: Known, change: ChangeOrder) -> Draft:
    fields = change.model_dump(exclude={"kind"}, exclude_unset=True, by_alias=False)
    return _amend(view, _wanted(known, change.order), fields)


def cancel_order(known: Known, code: str) -> Draft:
    record = _wanted(known, code)
    words = f"cancel order {code} of {weight(record.wanted_kg)}"
    return Draft(words, [step("order.withdrawn", order=code)])


def close_order(known: Known, code: str) -> Draft:
    record = _wanted(known, code)
    words = f"close order {code} at {weight(record.settled_kg)} of {weight(record.wanted_kg)}"
    doubts = [] if record.settled_kg else [f"Nothing of order {code} is made or under way, so it would get no steel."]
    return Draft(words, [step("order.closed", order=code)], doubts=doubts)


def reopen_order(known: Known, code: str) -> Draft:
    if (record := known.get(code)) is None or record.data is None:
        raise UnknownError(f"there is no order {code}")
    if not (record.cancelled or record.closed_by):
        raise RefusedError(f"order {code} is neither closed nor cancelled")
    words = f"reopen order {code} of {plain(record.data.quantity_t)} t for {record.data.delivery_date}"
    is_senders = record.cancelled and not record.amended
    doubts = [f"The sender of order {code} has cancelled it. Is it wanted all the same?"] * is_senders
    return Draft(words, [step("order.reopened", order=code)], doubts=doubts)


def move_deadline(view: PlantView, deadline: date | None) -> Draft:
    now = view.problem.deadline
    steps = [step("deadline.set", deadline=deadline)]
    undo = [step("deadline.set", deadline=view.state.plant.deadline_override)]
    if deadline is None:
        return Draft("leave the deadline to the settings", steps, undo)
    way = f"{counted(abs(deadline - now).days, 'day')} {'earlier' if deadline < now else 'later'}"
    doubts = [f"The new deadline is {way}. Is its year right?"] if abs(deadline - now) > FAR_OFF else []
    rolls = not (view.state.plant.planning.deadline or view.state.plant.deadline_override)
    notes = ["The deadline would stop moving on with the days, until it is left to the settings again."] * rolls
    if view.problem.outlook:
        notes.append("Under a fixed deadline the plan does not look ahead, and the price includes that.")
    words = f"fix the deadline at {now}" if deadline == now else f"move the deadline from {now} to {deadline}"
    return Draft(words, steps, undo, doubts, notes)


def apply_what_if(view: PlantView, known: Known, change: ApplyWhatIf) -> Draft:
    drafts = [cancel_order(known, code) for code in change.cancel]
    for trial in change.orders:
        if not trial.order:
            raise RefusedError("a new order needs a code before it can be entered")
        record, day = known.get(trial.order), None if view.problem.caster else change.deadline or view.problem.deadline
        fields = fields_of(view, trial.order, trial, record, day)
        if not (record and record.data and not record.cancelled):
            drafts.append(_amend(view, None, fields))
        elif _differences(view, before := _fields(record), _order(view, fields)):
            drafts.append(_amend(view, record, {name: new for name, new in fields.items() if new != before.get(name)}))
    if change.deadline and change.deadline != view.problem.deadline:
        drafts.append(move_deadline(view, change.deadline))
    if not drafts:
        raise RefusedError("all of that is so already")
    return Draft.of_all(drafts)


def _wanted(known: Known, code: str) -> OrderRecord:
    if (record := known.get(code)) is None or record.data is None:
        raise UnknownError(f"there is no order {code}")
    if record.cancelled:
        raise RefusedError(f"order {code} is cancelled")
    return record


def _fields(record: OrderRecord) -> dict[str, Any]:
    return {name: getattr(record.data, name) for name in OrderFields.model_fields} if record.data else {}


def _amend(view: PlantView, record: OrderRecord | None, fields: dict[str, Any]) -> Draft:
    """Without a record, the order is entered."""
    if not view.problem.caster and any(fields.get(name) is not None for name in _TIMING):
        raise RefusedError("the plant has no [caster] section, so an order has neither a cast-by time nor a priority")
    before = _fields(record) if record else {}
    order = _order(view, before | fields)
    if order.prescription != before.get("prescription") or order.prescription in view.layout.prescriptions:
        planned = order.to_order(view.prescription(order.prescription), order.need(view.problem.rules))
        if view.problem.caster and (cause := why_uncastable(view.problem, planned)):
            raise RefusedError(f"{order.order} could not be cast: {cause}")
    steps = [step("order.amended", **order.model_dump(), promised=fields.get("promised"))]
    doubts = list(_doubts(view, before, order))
    if record is None:
        words = f"enter order {order.order}: {plain(order.quantity_t)} t of {order.prescription}"
        return Draft(f"{words} for {order.delivery_date}", steps, doubts=doubts)
    if not (differences := _differences(view, before, order)):
        raise RefusedError(f"order {order.order} is so already")
    words = f"change order {order.order}: {', '.join(differences)}"
    notes = ["This holds until the order's sender next revises it."] if record.revision >= 0 else []
    return Draft(words, steps, doubts=doubts, notes=notes)


def _order(view: PlantView, fields: dict[str, Any]) -> OrderFields:
    given = {name: value for name, value in fields.items() if value not in (None, "")}
    if (cast_by := given.get("cast_by")) and not cast_by.tzinfo:
        given["cast_by"] = cast_by.replace(tzinfo=view.state.zone)
    try:
        return OrderFields.model_validate(given)
    except ValidationError as error:
        raise RefusedError(f"order {fields['order']}: {describe(error)}") from None


def _differences(view: PlantView, before: Mapping[str, Any], order: OrderFields) -> list[str]:
    def told(name: str, value: object) -> str:
        if isinstance(value, Decimal):
            return plain(value) + {"_t": " t", "_m": " m"}.get(name[-2:], "")
        if name == "single_heat":
            return "yes" if value else "no"
        return clock(value, view.state.zone) if isinstance(value, datetime) else str(value or "none")

    return [
        f"{re.sub('_[tm]?$', '', name).replace('_', ' ')} from {told(name, before[name])} to {told(name, value)}"
        for name, value in order
        if value != before[name]
        and not all(each is None or each is False or each == "" for each in (value, before[name]))
    ]


def _doubts(view: PlantView, before: Mapping[str, Any], order: OrderFields) -> Iterator[str]:
    problem, code, kg = view.problem, order.order, kilograms(order.quantity_t)
    if was_kg := kilograms(before.get("quantity_t", 0)):
        if max(kg, was_kg) >= SLIPPED_POINT * min(kg, was_kg):
            yield f"Order {code} would go from {weight(was_kg)} to {weight(kg)}. Is the decimal point right?"
    elif kg > max([SLIPPED_POINT * problem.rules.heat_kg, *(other.kg for other in problem.orders.values())]):
        yield f"At {weight(kg)}, {code} would be the largest order in the book. Is the decimal point right?"
    days = {"delivery_date": order.delivery_date, "cast_by": order.cast_by and order.cast_by.date()}
    for name, day in days.items():
        if day and getattr(order, name) != before.get(name) and abs(day - problem.deadline) > FAR_OFF:
            yield f"{day} is far from the deadline of {problem.deadline}. Is the year right for order {code}?"
    billets = {other.billet for other in problem.orders.values()}
    if billets and (order.billet or "") not in billets and order.billet != before.get("billet", ...):
        sizes = listed([billet or "no named billet" for billet in sorted(billets)], 8)
        own = f"is for billet {order.billet}" if order.billet else "names no billet"
        yield f"Order {code} {own}. The others are for {sizes}, so it could share neither a heat nor a tundish."
