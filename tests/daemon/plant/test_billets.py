"""The accounts of a plant that cuts billets. One of 180 weighs 1.5 t at its usual 6 m, and 1 t at 4 m."""

import pytest

from heatplan.daemon.plant.needs import touched_by_settings
from heatplan.daemon.queries.lots import lot_state
from heatplan.daemon.queries.view import PlantView
from tests.dry import DryPlant, cancelled, cast, charged, corrected, counted, drawn, kinds, started
from tests.running import order, prescription

FIRST, SHORT = "0000001", "0000001-4m"
SIZES = {"180": {"kg_per_m": 250, "length_m": 6}}
STEEL = {"billet": "180", "analysis": {"C": 0.45}}


def bars(code, quantity_t, **terms):
    return order(code, quantity_t, billet="180", **terms)


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True, billets=SIZES, hold_cancelling_above=1)
    await plant.send(prescription())
    yield plant
    plant.check()
    plant.check_replay()


@pytest.fixture
async def one_length(plant):
    """A has 20 billets and B 13. The rest is 2 billets and 0.5 t of scrap."""
    await plant.plan(bars("A", 30), bars("B", 19.5))
    return plant


@pytest.fixture
async def two_lengths(plant):
    """A has 20 billets of 6 m, and B 20 of 4 m. The rest is 2 billets of 6 m."""
    await plant.plan(bars("A", 30), bars("B", 20, billet_length_m=4))
    return plant


def books(plant):
    """In billets: what A and B have of the heat, and what each lot holds."""
    heat, orders = plant.state.work_orders[FIRST], plant.state.orders
    held = [orders[line.order].pours[FIRST].kg / line.cut.kg for line in heat.sheet.lines]
    return *held, {code: lot.kg / lot.cut.kg for code, lot in plant.state.lots.items() if lot.kg}


@pytest.mark.parametrize(
    ("report", "expected", "scrap_kg"),
    [
        ({}, (20, 13, {FIRST: 2}), 500),
        ({"billets": 35}, (20, 13, {FIRST: 2}), 500),
        ({"billets": 35, "weight_t": 52.1}, (20, 13, {FIRST: 2}), 0),
        ({"weight_t": 52.4}, (20, 13, {FIRST: 1}), 1400),
        ({"weight_t": 54}, (20, 13, {FIRST: 3}), 0),
        ({"billets": 37}, (20, 13, {FIRST: 4}), 0),
        ({"weight_t": 49}, (19, 13, {}), 1000),
        ({"billets": 32, "weight_t": 48.2}, (19, 13, {}), 200),
        ({"analysis": {"C": 0.6}}, (0, 0, {FIRST: 35}), 500),
    ],
)
async def test_a_heat_is_shared_out_in_whole_billets(one_length, report, expected, scrap_kg):
    await one_length.plan(cast(FIRST, **report))
    assert (books(one_length), one_length.state.lots[FIRST].scrap_kg) == (expected, scrap_kg)


async def test_a_light_heat_has_only_what_no_tolerance_forgives_made_again(one_length):
    await one_length.plan(cast(FIRST, billets=28))
    assert (books(one_length), list(one_length.heats().values())) == ((19, 9, {}), [{"B": 6}])


async def test_a_heavy_heat_completes_an_order_that_was_short_by_a_billet(plant):
    await plant.plan(bars("A", 54))
    assert plant.heats() == {FIRST: {"A": 52.5}}
    await plant.plan(cast(FIRST, weight_t=54.1))
    assert (books(plant), plant.state.lots[FIRST].scrap_kg) == ((36, {}), 100)


@pytest.mark.parametrize(
    ("refused", "words"),
    [
        (cast(FIRST, billets=30, weight_t=53), "30 billets would weigh about 46.499 t, but weight_t is 53 t"),
        (cast(FIRST, billets=350), "was planned with 35, and no ladle holds 350 billets"),
        (counted("Y", 9, billets=4, **STEEL), "4 billets of 6 m would weigh 6 t, but quantity_t is 9 t"),
        (counted("Y", billets=4), "its billets have no weight in the settings"),
        (drawn(FIRST, "A", 1.5, billets=2), "2 billets of 6 m would weigh 3 t, but quantity_t is 1.5 t"),
        (bars("C", 10, billet_length_m=600), "length"),
    ],
)
async def test_figures_that_cannot_be_are_refused_and_change_nothing(one_length, refused, words):
    entry = await one_length.send(refused)
    assert entry.outcome == "rejected" and words in entry.words
    assert (one_length.state.lots, one_length.state.work_orders[FIRST].status) == ({}, "planned")


@pytest.mark.parametrize("first", [{"billets": 25}, {"weight_t": 40}, {"billets": 38, "weight_t": 57}])
@pytest.mark.parametrize("right", [{"billets": 34}, {"weight_t": 51.2}])
async def test_a_correction_replaces_both_figures(one_length, first, right):
    await one_length.plan(cast(FIRST, **first))
    await one_length.plan(corrected(FIRST, **right))
    assert (books(one_length), one_length.heats()) == ((20, 13, {FIRST: 1}), {})


async def test_billets_that_are_counted_after_a_doubted_weight_settle_it(one_length):
    await one_length.plan(cast(FIRST, weight_t=530))
    await one_length.plan(corrected(FIRST, billets=34))
    assert books(one_length) == (20, 13, {FIRST: 1})


@pytest.mark.parametrize("amount", [{"billets": 3}, {"quantity_t": 4.42}, {"billets": 3, "quantity_t": 4.6}])
async def test_the_yard_counts_and_draws_whole_billets(plant, amount):
    await plant.plan(counted("Y", billets=10, **STEEL), bars("A", 4))
    assert (plant.draws(), plant.heats()) == ({("Y", "A"): 4.5}, {})
    await plant.plan(drawn("Y", "A", **amount))
    assert (plant.lots(), plant.state.orders["A"].finished) == ({"Y": 10.5}, True)
    await plant.plan(counted("Y", revision=2, **amount))
    assert plant.lots() == {"Y": 4.5}


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([cast(FIRST, billets=42)], (20, 20, {FIRST: 2})),
        ([cast(FIRST), cancelled("B")], (20, 0, {FIRST: 2, SHORT: 20})),
        ([started(FIRST), cancelled("B"), cast(FIRST, billets=42)], (20, 0, {FIRST: 2, SHORT: 20})),
        ([cast(FIRST, analysis={"C": 0.6})], (0, 0, {FIRST: 22, SHORT: 20})),
        ([cast(FIRST, analysis={"C": 0.6}), corrected(FIRST, analysis={"C": 0.45})], (20, 20, {FIRST: 2})),
        ([cast(FIRST), bars("B", 15.5, billet_length_m=4, revision=2)], (20, 16, {FIRST: 2, SHORT: 4})),
        ([cast(FIRST), cancelled("B"), bars("B", 20, billet_length_m=4, revision=3)], (20, 20, {FIRST: 2})),
        ([cast(FIRST), cancelled("B"), counted(SHORT, billets=18)], (20, 0, {FIRST: 2, SHORT: 18})),
        ([started(FIRST), cancelled("B"), counted(SHORT, billets=20), cast(FIRST)], (20, 0, {FIRST: 2, SHORT: 20})),
        ([counted(FIRST, billets=2), cast(FIRST)], (20, 20, {FIRST: 2})),
        ([cast(FIRST), drawn(SHORT, "C", billets=3)], (20, 17, {FIRST: 2})),
        ([cast(FIRST), drawn(FIRST, "C", billets=3)], (19, 20, {})),
        ([cast(FIRST, weight_t=48.5), cancelled("B")], (19, 0, {SHORT: 20})),
    ],
)
async def test_billets_keep_their_length_in_a_lot_of_their_own(two_lengths, events, expected):
    await two_lengths.plan(*events)
    assert books(two_lengths) == expected


async def test_a_lot_has_the_length_in_its_name_even_if_the_work_order_has_none_such(two_lengths):
    await two_lengths.plan(cast(FIRST), counted(f"{FIRST}-5m", billets=2))
    assert two_lengths.lots()[f"{FIRST}-5m"] == 2.5


async def test_only_an_order_of_that_length_draws_from_such_a_lot(two_lengths):
    await two_lengths.plan(cast(FIRST), cancelled("B"))
    two_lengths.put_history_away()
    await two_lengths.plan(bars("C", 10, billet_length_m=4))
    assert (two_lengths.draws(), two_lengths.heats()) == ({(SHORT, "C"): 10}, {})
    await two_lengths.plan(bars("C", 10, billet_length_m=5, revision=2))
    assert (two_lengths.draws(), list(two_lengths.heats().values())) == ({}, [{"C": 10}])


async def test_a_new_length_under_a_charged_heat_revises_it_with_an_alert(one_length):
    await one_length.plan(charged(FIRST))
    assert kinds(await one_length.send(bars("B", 19.5, billet_length_m=4, revision=2))) == ["length-changed"]
    await one_length.plan()
    sheet = one_length.state.work_orders[FIRST].sheet
    assert [(line.billets, line.billet_length_m) for line in sheet.lines] == [(20, 6), (20, 4)]


async def test_billets_that_are_cut_to_the_old_length_all_the_same_go_to_the_yard(one_length):
    await one_length.plan(charged(FIRST), bars("B", 19.5, billet_length_m=4, revision=2))
    await one_length.plan(cast(FIRST, revision=1))
    assert (books(one_length), list(one_length.heats().values())) == ((20, 0, {FIRST: 15}), [{"B": 20}])


@pytest.mark.parametrize(
    ("terms", "planned", "lot", "alerts"),
    [
        ({"billet_length_m": 4}, [{"A": 23}], {}, ["made-for-nobody"]),
        ({"yield": 0.8}, [{"A": 42}], {}, []),
        ({"quantity_t": 45}, [], {FIRST: 7.5}, ["made-for-nobody"]),
    ],
)
async def test_a_partly_cast_order_is_planned_for_what_it_now_needs(plant, terms, planned, lot, alerts):
    await plant.plan(bars("A", 75))
    full = next(number for number, lines in plant.heats().items() if lines["A"] == 52.5)
    await plant.plan(cast(full))
    assert kinds(await plant.send(bars("A", **{"quantity_t": 75} | terms, revision=2))) == alerts
    await plant.plan()
    assert (list(plant.heats().values()), list(plant.lots().values())) == (planned, list(lot.values()))


async def test_new_settings_recut_what_is_open_and_leave_what_is_over(one_length):
    plant = one_length
    await plant.plan(cast(FIRST), bars("C", 29))
    plant.configure(yard=True, billets={"180": {"kg_per_m": 250, "length_m": 5}}, **{"yield": 0.8})
    await plant.plan()
    (heat,) = plant.state.planned()
    assert [(line.billets, line.quantity_t) for line in heat.sheet.lines] == [(29, 36.25)]
    assert (plant.state.orders["A"].finished, plant.lots(), plant.draws()) == (True, {FIRST: 3}, {})


async def test_new_settings_give_a_partly_cast_order_s_surplus_to_the_yard(plant):
    await plant.plan(bars("A", 60))
    plant.configure(yard=True, billets=SIZES, hold_cancelling_above=1, **{"yield": 0.5})
    await plant.plan()
    full = [number for number, lines in plant.heats().items() if lines["A"] == 52.5]
    await plant.plan(*map(cast, full))
    plant.put_history_away()
    await plant.batch.fetch(touched_by_settings(plant.state))
    plant.configure(yard=True, billets=SIZES, hold_cancelling_above=1)
    await plant.plan()
    assert (plant.state.orders["A"].settled_kg, sum(plant.lots().values()), plant.heats()) == (60_000, 45, {})


async def test_what_is_reserved_and_free_of_a_lot_is_counted_in_billets_of_one_weight(plant):
    await plant.plan(counted("Y", billets=10, **STEEL))
    plant.configure(yard=True, billets={"180": {"kg_per_m": 300, "length_m": 6}})
    await plant.plan(bars("A", 10.8), bars("B", 1.8))
    shown = lot_state(PlantView.of_state(plant.state), plant.state.lots["Y"])
    assert (shown.billets, shown.free_billets, [draw.billets for draw in shown.draws]) == (10, 3, [6, 1])


async def test_a_lot_keeps_its_number_of_billets_when_their_weight_is_set_anew(plant):
    await plant.plan(counted("Y", billets=10, **STEEL))
    plant.configure(yard=True, billets={"180": {"kg_per_m": 255, "length_m": 6}})
    await plant.plan(bars("A", 15.3))
    assert (plant.draws(), plant.heats()) == ({("Y", "A"): 15.3}, {})
    await plant.plan(drawn("Y", "A", billets=10))
    assert (plant.lots(), plant.state.lots["Y"].overdrawn_kg) == ({}, 0)


async def test_a_plant_that_begins_to_cut_billets_draws_whole_ones_from_its_old_lots():
    plant = DryPlant(yard=True)
    await plant.plan(prescription(), counted("Y", 10, **STEEL), bars("A", 4))
    plant.configure(yard=True, billets=SIZES)
    await plant.plan()
    assert plant.draws() == {("Y", "A"): 4.5}
    plant.check()
    plant.check_replay()
