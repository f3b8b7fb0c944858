"""Cast steel is judged by the customer's limits, as they stood when it was cast."""

import pytest

from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.queries.heats import cast_report
from heatplan.daemon.queries.view import PlantView
from tests.dry import DryPlant, cancelled, cast, corrected, kinds
from tests.running import event, order, prescription

FIRST = "0000001"
CARBON = {"customer_min": 0.47, "internal_min": 0.5, "aim": 0.51, "internal_max": 0.52, "customer_max": 0.55}
SULPHUR = {"aim": 0.01, "internal_max": 0.02}
TIGHTENED = prescription(carbon=(0.52, 0.53), revision=2)


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True)
    spring = event("prescription.published", code="P", revision=1, elements={"C": CARBON, "S": SULPHUR})
    await plant.plan(spring, order("A", 40), order("B", 10))
    yield plant
    plant.check_replay()


def under_edition(monkeypatch, edition):
    for module in "intake.admit", "store.ledger", "plant.judge":
        monkeypatch.setattr(f"heatplan.daemon.{module}.EDITION", edition)


def held_t(plant):
    return plant.state.orders["A"].poured_kg / 1000


@pytest.mark.parametrize(
    ("analysis", "alerts", "off_spec"),
    [
        ({"C": 0.51}, set(), []),
        ({"C": 0.53}, {"outside-internal-limits"}, []),
        ({"C": 0.47}, {"outside-internal-limits"}, []),
        ({"C": 0.56}, {"off-spec"}, ["C"]),
        ({"C": 0.53, "S": 0.03}, {"off-spec"}, ["S"]),
    ],
)
async def test_the_customers_limit_decides_and_the_internal_one_only_where_there_is_none(
    plant, analysis, alerts, off_spec
):
    assert set(kinds(await plant.send(cast(FIRST, analysis=analysis)))) == alerts
    await plant.plan()
    assert (held_t(plant), bool(plant.heats())) == ((0, True) if off_spec else (40, False))
    assert (
        cast_report(PlantView(plant.state, problem_of(plant.state), ()), plant.state.work_orders[FIRST]).off_spec
        == off_spec
    )
    assert kinds(await plant.send(cast(FIRST, weight_t=53))) == []


@pytest.mark.parametrize(
    "later",
    [
        corrected(FIRST, weight_t=52),
        cast(FIRST, weight_t=52),
        corrected(FIRST, analysis={"C": 0.5}),
        cast(FIRST, analysis={"S": 0.01}),
        cancelled("B"),
    ],
)
@pytest.mark.parametrize("edition", [2, 3])
async def test_a_prescription_that_is_tightened_takes_nothing_from_a_heat_that_was_good(
    plant, monkeypatch, later, edition
):
    with monkeypatch.context() as earlier:
        under_edition(earlier, edition)
        await plant.send(cast(FIRST, analysis={"C": 0.51}))
    await plant.send(TIGHTENED, later)
    assert held_t(plant) == 40


async def test_a_prescription_that_is_loosened_does_not_make_a_bad_heat_good(plant):
    await plant.send(cast(FIRST, analysis={"C": 0.6}), prescription(carbon=(0.4, 0.7), revision=2))
    await plant.send(corrected(FIRST, weight_t=52))
    assert (held_t(plant), plant.lots()) == (0, {FIRST: 52})


async def test_a_heat_that_an_earlier_release_called_off_spec_replays_so(plant, monkeypatch):
    under_edition(monkeypatch, 2)
    await plant.send(cast(FIRST, analysis={"C": 0.53}))
    assert (held_t(plant), plant.lots()) == (0, {FIRST: 53})


async def test_what_an_earlier_release_found_unfit_for_a_tightened_prescription_stays_so(plant, monkeypatch):
    with monkeypatch.context() as earlier:
        under_edition(earlier, 2)
        await plant.send(TIGHTENED, cast(FIRST, analysis={"C": 0.51}))
    await plant.send(corrected(FIRST, weight_t=52))
    assert (held_t(plant), plant.lots()) == (0, {FIRST: 52})
