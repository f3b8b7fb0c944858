"""An order that comes back, or is raised again, takes back the steel that it had given up."""

from datetime import UTC

import pytest

from heatplan.daemon.report.figures import Tally
from heatplan.daemon.report.real import history_of
from heatplan.daemon.report.stored import Stored
from tests.dry import DryPlant, amended, cancelled, cast, counted, drawn, started
from tests.running import event, order, prescription

FIRST = "0000001"
WITHDRAWN, REOPENED = (lambda type=type: event(type, order="A") for type in ("order.withdrawn", "order.reopened"))


@pytest.fixture(params=[True, False], ids=["yard", "no yard"])
def yard(request):
    return request.param


async def with_a_heat(yard=True):
    plant = DryPlant(yard=yard)
    await plant.plan(prescription(), prescription("Q", (0.1, 0.2)), order("A", 30), order("B", 20))
    return plant


def books(plant):
    orders = {code: (o.poured_kg, o.drawn_kg, o.finished) for code, o in plant.state.orders.items()}
    return orders, plant.lots(), list(plant.heats().values()), plant.draws(), reported(plant)


def reported(plant):
    """The report's figures, but for the work orders that went out meanwhile."""
    stored, today = Stored(UTC), plant.now.date()
    stored.state = plant.state
    for row in plant.batch.rows:
        stored.read(row.entry, row.at, plant.batch.entries[row.entry], row.subjects)
    figures = Tally(history_of(stored, plant.now)).of_days(today, today)
    return figures.model_dump(exclude={"issued", "revised", "cancelled", "changes_per_day", "changes_per_heat"})


@pytest.mark.parametrize("weight_t", [53, 49, 40])
@pytest.mark.parametrize(
    ("there", "back"),
    [
        (WITHDRAWN, lambda: amended("A", 30)),
        (WITHDRAWN, REOPENED),
        (lambda: cancelled("A"), REOPENED),
        (lambda: cancelled("A"), lambda: order("A", 30, revision=3)),
        (lambda: amended("A", 12), lambda: amended("A", 30)),
        (lambda: event("order.closed", order="A"), REOPENED),
    ],
    ids=["undone", "reopened", "reopened against the ERP", "placed again", "cut and raised", "closed and reopened"],
)
@pytest.mark.slow
async def test_there_and_back_leaves_the_books_as_they_were(yard, weight_t, there, back):
    plant = await with_a_heat(yard)
    await plant.plan(cast(FIRST, weight_t=weight_t))
    before = books(plant)
    await plant.plan(there())
    await plant.plan(back())
    assert books(plant) == before
    plant.check()
    plant.check_replay()


@pytest.mark.parametrize(
    ("meanwhile", "poured_t", "lot_t"),
    [
        ([], 30, 3),
        ([drawn(FIRST, "C", 2)], 30, 1),
        ([drawn(FIRST, "C", 13)], 20, 0),
        ([counted(FIRST, 33)], 30, 3),
        ([counted(FIRST, 10)], 10, 0),
        ([counted(FIRST, 0)], 0, 0),
    ],
)
async def test_it_gets_what_the_lot_still_holds_and_the_rest_is_planned_again(meanwhile, poured_t, lot_t):
    plant = await with_a_heat()
    await plant.plan(cast(FIRST), WITHDRAWN(), *meanwhile)
    plant.put_history_away()
    await plant.plan(REOPENED())
    assert [plant.state.orders[code].poured_kg for code in "AB"] == [1000 * poured_t, 20_000]
    assert plant.lots().get(FIRST, 0) == lot_t
    assert sum(lines["A"] for lines in plant.heats().values()) == 30 - poured_t
    plant.check_replay()


async def test_steel_that_is_only_reserved_comes_back_and_the_other_order_is_cast():
    plant = await with_a_heat()
    await plant.plan(cast(FIRST), WITHDRAWN(), order("C", 33))
    assert plant.draws() == {(FIRST, "C"): 33}
    await plant.plan(REOPENED())
    assert plant.state.orders["A"].poured_kg == 30_000
    assert sum(plant.draws().values()) + sum(lines["C"] for lines in plant.heats().values()) == 33
    plant.check()


async def test_an_order_that_was_cancelled_while_its_heat_was_cast_gets_its_line():
    plant = await with_a_heat()
    await plant.plan(started(FIRST), cancelled("A"), cast(FIRST))
    await plant.plan(order("A", 30, revision=3))
    assert (plant.lots(), plant.heats(), plant.draws()) == ({FIRST: 3}, {}, {})


async def test_an_order_that_comes_back_as_other_steel_takes_nothing():
    plant = await with_a_heat()
    await plant.plan(cast(FIRST), cancelled("A"), order("A", 30, "Q", revision=3))
    assert (plant.lots(), list(plant.heats().values())) == ({FIRST: 33}, [{"A": 30}])


async def test_what_was_drawn_for_an_order_is_not_drawn_again():
    plant = await with_a_heat()
    await plant.plan(cancelled("B"), counted("Y", 70, analysis={"C": 0.45}))
    await plant.plan(drawn("Y", "A", 30))
    before = books(plant)
    await plant.plan(WITHDRAWN())
    await plant.plan(REOPENED())
    assert books(plant) == before
