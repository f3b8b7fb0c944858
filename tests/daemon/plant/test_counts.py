"""The yard and the caster both tell of a heat, and its steel is counted once."""

from itertools import permutations

import pytest

from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.queries.lots import lot_state
from heatplan.daemon.queries.view import PlantView
from tests.dry import DryPlant, cancelled, cast, corrected, counted, drawn, kinds
from tests.running import order, prescription

FIRST = "0000001"
GOOD, BAD = {"analysis": {"C": 0.45}}, {"analysis": {"C": 0.6}}


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True)
    await plant.plan(prescription(), order("A", 30), order("B", 23), order("X", 60, delivery_date="2011-01-01"))
    yield plant
    await plant.plan()
    plant.check()
    plant.check_replay()


def books(plant):
    """The tonnes that the heat's orders hold, and those in its lot."""
    return sum(plant.state.orders[code].poured_kg for code in "AB") / 1000, plant.lots().get(FIRST, 0)


@pytest.mark.parametrize(
    ("report", "count_t", "truth", "expected"),
    [
        ({"weight_t": 35, **BAD}, 52.8, {"weight_t": 52.8, **GOOD}, (52.8, 0)),
        ({"weight_t": 35.2, **GOOD}, 0, {"weight_t": 52.8, **BAD}, (0, 52.8)),
        ({"weight_t": 35.2, **GOOD}, 17.6, {"weight_t": 52.8, **GOOD}, (52.8, 0)),
        ({"weight_t": 52.8, **GOOD}, 0, {"weight_t": 35.2, **BAD}, (0, 35.2)),
        ({"weight_t": 53, **BAD}, 20, {"weight_t": 53, **GOOD}, (20, 0)),
    ],
)
@pytest.mark.parametrize("steps", [[("weight_t", "analysis")], *permutations([("weight_t",), ("analysis",)])])
async def test_a_correction_moves_counted_steel_and_neither_doubles_nor_loses_it(
    plant, report, count_t, truth, expected, steps
):
    await plant.send(cast(FIRST, **report), counted(FIRST, count_t))
    await plant.send(*(corrected(FIRST, **{name: truth[name] for name in names}) for names in steps))
    assert books(plant) == expected


async def test_a_second_report_moves_counted_steel_too(plant):
    await plant.send(cast(FIRST), counted(FIRST, 0), cast(FIRST, weight_t=52.8, **BAD))
    assert books(plant) == (0, 52.8)


async def test_a_count_of_the_whole_heat_does_not_offer_the_orders_steel_to_others(plant):
    entry = await plant.send(cast(FIRST, weight_t=52.8), counted(FIRST, 52.8))
    assert (books(plant), kinds(entry)) == ((52.8, 0), ["weight-implausible"])
    await plant.send(cast(FIRST, **BAD))
    assert books(plant) == (0, 52.8)


@pytest.mark.parametrize("events", list(permutations([drawn(FIRST, "X", 20), corrected(FIRST, **GOOD)])))
async def test_steel_that_was_drawn_for_another_is_made_again_for_the_heats_own_orders(plant, events):
    await plant.plan(cast(FIRST, **BAD))
    assert kinds(await plant.send(*events)) == ["lot-short"]
    await plant.plan()
    assert books(plant) == (33, 0)
    # A can do without the 1.5 t that its tolerance forgives.
    assert sum(lines.get(code, 0) for lines in plant.heats().values() for code in "AB") == 18.5


async def test_a_cancelled_order_bears_the_loss_of_a_light_heat_even_long_after(plant):
    await plant.plan(cast(FIRST, weight_t=52))
    plant.put_history_away()
    await plant.send(cancelled("B"))
    assert (plant.state.orders["A"].poured_kg, plant.lots()) == (30_000, {FIRST: 22})


async def test_an_order_that_is_placed_again_does_not_push_another_out_of_their_heat(plant):
    await plant.send(cast(FIRST), cancelled("B"), drawn(FIRST, "X", 23), order("B", 23, revision=3))
    await plant.send(order("A", 29, revision=2))
    assert [plant.state.orders[code].poured_kg for code in "AB"] == [29_000, 0]


async def test_a_new_billet_for_steel_that_is_made_is_pointed_out(plant):
    entry = await plant.send(cast(FIRST), order("A", 30, revision=2, billet="140"))
    assert "now asks for P in billet 140, but 30 t" in entry.alerts[0].message


async def test_the_figures_of_an_overdrawn_lot_add_up(plant):
    await plant.plan(counted("L", 20, **GOOD), drawn("L", "X", 21.5))
    lot = lot_state(PlantView(plant.state, problem_of(plant.state), ()), plant.state.lots["L"])
    assert (lot.quantity_t, lot.cast_t + lot.counted_t - lot.drawn_t, lot.overdrawn_t) == (0, 0, 1.5)
