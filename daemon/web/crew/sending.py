"""A report's way from its form to the log. It is tried first, so that a slip is mended where it was typed."""

from datetime import UTC, datetime

from fastapi import HTTPException, Response

from heatplan.daemon.intake.deliveries import first_deliveries
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.judge import judge
from heatplan.daemon.plant.records import LotRecord
from heatplan.daemon.queries.view import PlantView, UnknownError
from heatplan.daemon.store.archive import DatabaseArchive
from heatplan.daemon.web.changes.preview import with_history
from heatplan.daemon.web.context import Context
from heatplan.daemon.web.crew import reports
from heatplan.daemon.web.crew.form import FaultsError, Filled, Form
from heatplan.daemon.web.writing import source_of, submit
from heatplan.scheduling.words import weight
from heatplan.schemas import cloudevents
from heatplan.schemas.api import Receipt
from heatplan.schemas.cloudevents import Event
from heatplan.schemas.fields import printable
from heatplan.schemas.inputs import INPUTS, StockCounted
from heatplan.schemas.reading.data import read_data

_ODD_GROWTH = 1.5
"""A lot that is counted at so many times what it should hold more likely has a digit too many."""


class DoubtsError(Exception):
    def __init__(self, doubts: list[str]) -> None:
        super().__init__(" ".join(doubts))
        self.doubts = doubts


async def send(context: Context, response: Response, reporter: str, filled: Filled) -> Receipt:
    # The view is read before the log is asked, so it holds no earlier press of this form that the log does not show.
    view, now = await context.reader.view(), datetime.now(UTC)
    form = Form(filled, view.state)
    event = _event(context, form, await _report(context, view, filled, form))
    if receipt := await _earlier_press(context, event):
        return receipt

    state = await with_history(context, view.state, [event.data])
    effect = await context.reader.compute(judge, state, state.plant.entry + 1, event.data, reporter, now)
    if effect.outcome == "repeated":
        return Receipt(outcome="repeated", words=effect.words, entry=None)
    if effect.outcome != "applied":
        raise _refusal(form, effect.words)
    doubts = [*form.doubts, *_odd_count(view, event, effect)]
    doubts += [f"If this is right, the planner is told: {alert.message}." for alert in effect.alerts]
    if not set(doubts) <= set(filled.confirmed):
        raise DoubtsError(doubts)

    time = event.time or now
    value = cloudevents.encode(source=event.source, id=event.id, type=event.type, time=time, data=event.data)
    receipt = await submit(context, response, reporter, value)
    if receipt.outcome == "queued":
        words = "your report is stored, and counts as soon as a daemon leads again; there is no need to repeat it"
        return receipt.model_copy(update={"words": words})
    # Another press may have been on its way meanwhile.
    if receipt.outcome != "applied" and (earlier := await _earlier_press(context, event)):
        response.status_code = 200
        return earlier
    if receipt.outcome == "rejected":
        raise _refusal(form, receipt.words)
    return receipt


async def _report(context: Context, view: PlantView, filled: Filled, form: Form) -> reports.Report:
    reader, kind = context.reader, filled.kind
    if kind == "stop":
        return reports.of_stop(form, view)
    if kind == "stop-end":
        return reports.of_stop_end(form, view)
    if kind not in ("draw", "count"):
        return reports.of_heat(form, view, kind, await reader.work_order(view, _code(form, "number")))
    try:
        lot = await reader.lot(view, _code(form, "lot"))
    except UnknownError as error:
        raise FaultsError({"lot": str(error)}) from None
    if kind == "count":
        return reports.of_count(form, view, lot)
    return reports.of_draw(form, lot, await reader.order(view, _code(form, "order")))


def _code(form: Form, name: str) -> str:
    code = form.text(name, f"enter the {name}")
    form.check()
    return printable(code or "")


def _event(context: Context, form: Form, report: reports.Report) -> Event:
    """Read as any sender's event is, so that the same limits hold."""
    form.check()
    given = {name: value.isoformat() if isinstance(value, datetime) else value for name, value in report.data.items()}
    try:
        data = read_data(INPUTS[report.type][1], given, context.settings.dialect())
    except ValueError as error:
        raise _refusal(form, str(error)) from None
    return Event(source_of(context), printable(report.id), report.type, data, time=report.time)


async def _earlier_press(context: Context, event: Event) -> Receipt | None:
    async with context.reader.database.reader() as connection:
        archive = DatabaseArchive(connection)
        if not (first := (await first_deliveries(archive, [event.key], [event])).get(event.key)):
            return None
        entry = (await archive.entries([first.entry]))[0].read()
    assert isinstance(entry, InputEntry)
    words = f"this was reported already, by {entry.origin.actor}: {entry.words}"
    # The first press has itself raised the revision of a lot or a stop.
    if first.event.data.model_dump(exclude={"revision"}) != event.data.model_dump(exclude={"revision"}):
        raise HTTPException(409, f"{words}. That report stands, and what you have changed since was not taken")
    return Receipt(outcome="repeated", words=words, entry=first.entry)


def _odd_count(view: PlantView, event: Event, effect: Effect) -> list[str]:
    lot = effect.records[0] if isinstance(event.data, StockCounted) else None
    if not isinstance(lot, LotRecord):
        return []
    known_kg = known.kg if (known := view.state.lots.get(lot.key)) else 0
    if known_kg / _ODD_GROWTH <= lot.kg <= known_kg * _ODD_GROWTH:
        return []
    return [f"Lot {lot.key} should hold {weight(known_kg)}, and this count makes it {weight(lot.kg)}. Is that right?"]


def _refusal(form: Form, words: str) -> Exception:
    """The plant names a field as events do, before a colon."""
    name, _, cause = words.partition(": ")
    cause = cause.replace("weight_t", "the weight").replace("quantity_t", "the weight")
    if form.has(name):
        return FaultsError({name: cause})
    if "was never sent for casting as revision" in words:
        return FaultsError({"revision": words})
    return HTTPException(409, words.replace("to replace a report, send heat.corrected", "a planner can correct that"))
