"""The events that make an order, a prescription or a lot what it is now, once a change has made it something else."""

from decimal import Decimal
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import State
from heatplan.schemas.inputs import Input


class Step(NamedTuple):
    """An event without its envelope."""

    type: str
    data: dict[str, Any]


def step(type: str, **data: object) -> Step:
    return Step(type, to_jsonable_python(data))


def _back_to_order(code: str, record: OrderRecord | None) -> list[Step]:
    if record is None or record.data is None:
        return [step("order.retracted", order=code)]
    is_promised = record.promised == record.data.delivery_date
    amended = step("order.amended", **_content(record.data), **_source(record), promised=is_promised)
    if record.cancelled:
        return [amended, step("order.withdrawn", order=code, **_source(record))]
    return [amended, *([step("order.closed", order=code)] if record.closed_by else [])]


def _back_to_prescription(code: str, record: PrescriptionRecord | None) -> list[Step]:
    if record is None or record.data is None or record.withdrawn:
        return [step("prescription.retracted", code=code)]
    return [step("prescription.amended", **_content(record.data), **_source(record))]


def _back_to_lot(code: str, record: LotRecord | None, file: str | None = None) -> list[Step]:
    """A lot that the `file` has brought in is left empty, and free for the next file."""
    if record is None:
        return [step("stock.amended", lot=code, quantity_t=0, file=file)]
    names = ["billet", "family", "extra_machinability", *(["analysis", "analysis_below"] * record.analysis_counted)]
    steel = {name: value for name in names if (value := getattr(record, name)) not in (None, {})}
    length = {"billet_length_m": record.cut.length_m} if record.cut else {}
    return [step("stock.amended", lot=code, quantity_t=Decimal(record.kg) / 1000, **steel, **length, **_source(record))]


def inverse(state: State, event: Step) -> list[Step]:
    """Of an event about an order, a prescription or a lot. The state holds that, if it was ever heard of."""
    data = event.data
    match event.type:
        case "order.closed":
            return [step("order.reopened", order=data["order"])]
        case "order.amended" | "order.withdrawn" | "order.reopened":
            return _back_to_order(data["order"], state.orders.get(data["order"]))
        case "prescription.amended":
            return _back_to_prescription(data["code"], state.prescriptions.get(data["code"]))
        case "stock.amended":
            return _back_to_lot(data["lot"], state.lots.get(data["lot"]), data.get("file"))
    return []


def _content(data: Input) -> dict[str, Any]:
    return data.model_dump(mode="json", exclude={"revision", "item"}, exclude_none=True)


def _source(record: OrderRecord | PrescriptionRecord | LotRecord) -> dict[str, str]:
    """What came from a file is the file's again, so that the next file may change it."""
    return {"file": record.amended.file} if record.amended and record.amended.file else {}
