"""Output as a daemon might publish it, right or wrong."""

from datetime import UTC, datetime, timedelta

from tests.running import DUE, LATER, event

DEADLINE = "2009-10-31"
MONDAY = datetime(2009, 10, 26, tzinfo=UTC)


def plan(*heats, objective=None, **changes):
    """The output for heats of {order: tonnes} of P. An order named Q is of Q, and one named L is later."""
    sheets = [
        {
            "number": str(number),
            "revision": 1,
            "cover_prescription": "Q" if heat.keys() == {"Q"} else "P",
            "weight_t": 53,
            "non_planned_t": 53 - sum(heat.values()),
            "limits": {"C": {"min": 0.4, "max": 0.5}},
            "chemical_limitations": [],
            "lines": [
                {
                    "order": code,
                    "prescription": "Q" if code == "Q" else "P",
                    "quantity_t": tonnes,
                    "delivery_date": LATER if code == "L" else DUE,
                }
                for code, tonnes in heat.items()
            ],
        }
        | changes
        for number, heat in enumerate(heats, 1)
    ]
    rest, early = sum(sheet["non_planned_t"] for sheet in sheets), sum(heat.get("L", 0) for heat in heats)
    extra = sum(map(len, heats)) - len({code for heat in heats for code in heat})
    score = {"extra_parts": extra, "non_planned_t": rest, "early_t": early, "short_t": 0}
    score["objective"] = objective or 4 * extra + rest + early
    closing = {"plan": 1, "deadline": DEADLINE, "score": score, "lower_bound": 0, "stale_groups": []}
    closing["casting_order"] = [sheet["number"] for sheet in sheets]
    return [*(event("work-order.issued", **sheet) for sheet in sheets), event("plan.published", **closing)]


def scored(output, **figures):
    *changes, closing = output
    return [*changes, event("plan.published", **closing["data"] | {"score": closing["data"]["score"] | figures})]


def at(hour):
    return (MONDAY + timedelta(hours=hour)).isoformat()


def timetable(*sequences, minutes=60, **figures):
    """A plan.published for sequences of {number: the hour at which it starts}."""
    rows = [
        {"number": str(number), "sequence": count, "start": at(hour), "end": at(hour + minutes / 60)}
        for count, sequence in enumerate(sequences, 1)
        for number, hour in sequence.items()
    ]
    score = {"sequences": len(sequences), "billet_changes": 0, "transition_cost": 0, "late_t": 0, "late_tonne_days": 0}
    score |= figures
    closing = plan()[0]["data"] | {"casting_order": [row["number"] for row in rows], "timetable": rows}
    return scored([event("plan.published", **closing)], **{"objective": 15 * score["sequences"]} | score)[0]
