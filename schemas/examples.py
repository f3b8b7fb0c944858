"""The data of one example for every event type.

The codes and the prescription's figures (cut to four elements) are from Kovačič and Šarler (2012).
The rest is invented.
"""

from datetime import date
from typing import Any

from heatplan.scheduling.billets import Need
from heatplan.scheduling.model import Heat, Line, Problem
from heatplan.scheduling.rules.score import score
from heatplan.schemas.document import Document
from heatplan.schemas.inputs import OrderFields, PrescriptionPublished
from heatplan.schemas.outputs import AuditHead, Cause, EventRejected, PlanPublished, WorkOrderCancelled
from heatplan.schemas.plan import PlanScore, WorkOrder

_DEADLINE = date(2009, 10, 31)
_NUMBER = "0001020"
_PRESCRIPTION: dict[str, Any] = {
    "code": "732.54.2",
    "revision": 1,
    "grade": "51CrV4",
    "family": "732",
    "extra_machinability": False,
    "elements": {
        "C": {"customer_min": 0.49, "internal_min": 0.5, "internal_max": 0.52, "customer_max": 0.54},
        "Mn": {"customer_min": 0.9, "internal_min": 0.91, "internal_max": 1.0, "customer_max": 1.1},
        "S": {"internal_max": 0.015, "customer_max": 0.015},
        "Cr": {"customer_min": 0.9, "internal_min": 0.91, "internal_max": 1.0, "customer_max": 1.2},
    },
}
_PLACED: dict[str, Any] = {
    "order": "901000085507",
    "revision": 1,
    "prescription": "732.54.2",
    "quantity_t": 53,
    "delivery_date": "2009-10-30",
    "customer": "Spring works",
}
_CHANGED = _PLACED | {"revision": 2, "quantity_t": 44.087}


def _without_revision(data: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in data.items() if name != "revision"}


INPUT_EXAMPLES: dict[str, dict[str, Any]] = {
    "prescription.published": _PRESCRIPTION,
    "prescription.withdrawn": {"code": "732.54.2", "revision": 2},
    "order.placed": _PLACED,
    "order.changed": _CHANGED,
    "order.cancelled": {"order": _PLACED["order"], "revision": 3},
    "deadline.set": {"deadline": _DEADLINE.isoformat()},
    "work-order.locked": {"number": _NUMBER},
    "work-order.unlocked": {"number": _NUMBER},
    "work-order.edited": {
        "number": _NUMBER,
        "revision": 2,
        "lines": [{"order": _PLACED["order"], "quantity_t": 44.087}, {"order": "901000086002", "quantity_t": 3.148}],
    },
    "work-order.moved": {"number": _NUMBER, "after": "0001017"},
    "order.closed": {"order": _PLACED["order"]},
    "order.reopened": {"order": _PLACED["order"]},
    "order.amended": _without_revision(_CHANGED) | {"seen_entry": 6},
    "order.withdrawn": {"order": _PLACED["order"], "seen_entry": 6},
    "prescription.amended": _without_revision(_PRESCRIPTION) | {"file": "prescriptions.csv"},
    "stock.amended": {"lot": _NUMBER, "quantity_t": 8.4, "file": "stock.csv"},
    "alert.acknowledged": {"entry": 8},
    "plan.approved": {"hold": 9},
    "order.retracted": {"order": "901000086002"},
    "prescription.retracted": {"code": "732.59.2"},
    "change.undone": {"change": "0b6f3c1e-52a7-4d0c-9a38-7c5e2f14d9b1", "whole_plan": True},
    "columns.matched": {
        "header": "5d41402abc4b2a76",
        "kind": "orders",
        "file": "export.xlsx",
        "answers": {"orders_column": {"ZNR": "order"}, "orders_ignore": ["Clerk"]},
    },
    "heat.charged": {"number": _NUMBER, "revision": 2, "at": "2009-10-19T03:00:00Z"},
    "heat.entered": {"number": _NUMBER, "stage": "EAF", "unit": "EAF-1", "at": "2009-10-19T03:00:00Z"},
    "heat.started": {"number": _NUMBER, "revision": 2, "at": "2009-10-19T05:00:00Z"},
    "heat.cast": {
        "number": _NUMBER,
        "revision": 2,
        "weight_t": 52.6,
        "analysis": {"C": 0.512, "Mn": 0.97, "S": 0.008, "Cr": 0.98},
    },
    "heat.corrected": {"number": _NUMBER, "reason": "5.26 t were typed for 52.6 t", "weight_t": 52.6},
    "heat.aborted": {"number": _NUMBER},
    "caster.stopped": {
        "stop": "mould-repair-17",
        "revision": 1,
        "from": "2009-10-21T04:00:00Z",
        "to": "2009-10-21T12:00:00Z",
    },
    "stock.counted": {
        "lot": _NUMBER,
        "revision": 1,
        "quantity_t": 8.4,
        "family": "732",
        "analysis": {"C": 0.512, "Mn": 0.97, "S": 0.008, "Cr": 0.98},
    },
    "stock.drawn": {"lot": _NUMBER, "order": "901000086002", "quantity_t": 3.148},
}


def output_examples() -> dict[str, Document]:
    """What heatplan makes of the example order, worked out by the real rules so that the figures agree."""
    problem, heat = _alone_in_a_heat(_CHANGED)
    plan_score = PlanScore.of(score(problem, [heat]))
    return {
        "work-order.issued": WorkOrder.of(*_alone_in_a_heat(_PLACED), _NUMBER),
        "work-order.revised": WorkOrder.of(problem, heat, _NUMBER, revision=2),
        "work-order.cancelled": WorkOrderCancelled(number=_NUMBER, revision=3, reason="its orders were cancelled"),
        "plan.published": PlanPublished(
            plan=2,
            casting_order=[_NUMBER],
            started=[],
            score=plan_score,
            lower_bound=plan_score.objective,
            deadline=_DEADLINE,
            causes=[Cause(entry=5, type="order.changed", subject=_PLACED["order"], source="erp", id="4")],
            cause_count=1,
            alerts=[],
            shortfalls=[],
            waiting_orders=0,
            stale_groups=[],
            audit_head=AuditHead(entry=6, hash="0123456789abcdef" * 4),
        ),
        "event.rejected": EventRejected(
            reason="the value is not JSON",
            topic="mes.orders",
            partition=0,
            offset=2,
            payload="901000085507;732.54.2;53",
            payload_encoding="utf-8",
            payload_truncated=False,
            entry=7,
        ),
    }


def _alone_in_a_heat(data: dict[str, Any]) -> tuple[Problem, Heat]:
    prescription = PrescriptionPublished.model_validate(_PRESCRIPTION).prescription
    order = OrderFields.model_validate(data).to_order(prescription, Need())
    return Problem({order.code: order}, _DEADLINE), Heat((Line(order.code, order.kg),))
