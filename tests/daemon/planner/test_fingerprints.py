"""What makes a group change."""

from dataclasses import fields, replace
from datetime import timedelta

import pytest

from heatplan.daemon.planner.fingerprints import fingerprint
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.scheduling.billets import Cut
from heatplan.scheduling.model import Order
from tests.dry import DryPlant
from tests.running import order, prescription


def other(value):
    match value:
        case Cut():
            return value._replace(kg=value.kg + 1)
        case bool():
            return not value
        case str():
            return f"{value}x"
        case _ if hasattr(value, "year"):
            return value + timedelta(days=1)
        case _ if hasattr(value, "minutes"):
            return replace(value, minutes={"VD": 25})
    return value + 1


@pytest.mark.parametrize("name", [field.name for field in fields(Order) if field.name != "code"])
async def test_every_field_of_an_order_makes_its_group_change(name):
    plant = DryPlant(caster={"start": "2009-10-19T06:00:00"}, billets={"180": {"kg_per_m": 250, "length_m": 6}})
    terms = {"cast_by": "2009-10-22T06:00:00Z", "billet": "180", "tolerance": 0.1}
    await plant.send(prescription(), order("A", 20, **terms))
    problem = problem_of(plant.state)
    changed = replace(problem.orders["A"], **{name: other(getattr(problem.orders["A"], name))})
    assert fingerprint(plant.state, replace(problem, orders={"A": changed}), {}) != fingerprint(
        plant.state, problem, {}
    )
