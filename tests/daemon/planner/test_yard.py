"""Reservations in a running plant."""

import pytest

from heatplan.daemon.planner.worker import WorkerError
from heatplan.daemon.plant.entries import alerts_of
from tests.dry import DryPlant, InProcess, cancelled, cast, counted, drawn, started
from tests.running import LATER, order, prescription

FIRST = "0000001"
GOOD = {"analysis": {"C": 0.45}}
CASTER = {"start": "2009-10-26T06:00:00"}


@pytest.fixture(params=[None, CASTER], ids=["undated", "dated"])
async def plant(request):
    plant = DryPlant(yard=True, caster=request.param and request.param | {"notice_minutes": 0}, firm_hours=0)
    await plant.send(prescription())
    yield plant
    plant.check()
    plant.check_replay()


def alerts(plant):
    return [alert.kind for entry in plant.batch.entries.values() for alert in alerts_of(entry)]


def is_unchanged(plant, decision):
    searched = [
        each for each in (*plant.worker.problems[-1].published, *plant.worker.problems[-1].draws) if not each.unsearched
    ]
    return not (decision.changes or decision.draw_changes or (decision.searches and searched))


async def test_what_one_heat_leaves_spares_the_next_order_a_heat(plant):
    await plant.plan(order("A", 30))
    assert (await plant.plan(cast(FIRST, at="2009-10-26T08:06:00Z"))).score.yard_t == 23
    await plant.plan(order("B", 20), order("C", 3, delivery_date=LATER))
    published = plant.output()[-1]["data"]
    assert published["draws"] == [{"lot": FIRST, "order": "B", "quantity_t": 20}]
    assert (published["casting_order"], published["score"]["yard_t"], published["lower_bound"]) == ([], 3, 1.5)
    assert (await plant.plan(drawn(FIRST, "B", 20))).finished == {"B": 0}
    assert (plant.lots(), plant.draws(), alerts(plant)) == ({FIRST: 3}, {}, [])


async def test_draws_and_heats_that_go_to_plan_revise_nothing(plant):
    await plant.plan(counted("L", 12, **GOOD), counted("M", 9, **GOOD), order("A", 65), order("B", 9), order("C", 40))
    assert plant.draws() and plant.heats()
    reports = [drawn(lot, code, tonnes) for (lot, code), tonnes in plant.draws().items()]
    for report in [counted("L", 12, 2), *reports, *map(cast, plant.heats())]:
        assert is_unchanged(plant, await plant.plan(report))
    assert not any(record.open for record in plant.state.orders.values())


@pytest.mark.parametrize("weight_t", [52.6, 53.4])
async def test_a_heat_that_is_a_little_light_or_heavy_causes_no_search(plant, weight_t):
    await plant.plan(order("A", 54), order("B", 53))
    assert len(plant.heats()) == 2
    assert is_unchanged(plant, await plant.plan(cast(plant.number_of("A"), weight_t=weight_t)))


async def test_a_reserved_draw_does_not_share_out_anew_a_heat_that_was_cast_before(plant):
    await plant.plan(order("A", 30))
    await plant.plan(cast(FIRST, weight_t=53.4), counted(FIRST, 0.4))
    await plant.plan(counted("L", 20, **GOOD), order("A", 103.4, revision=2))
    draws = plant.draws()
    assert draws["L", "A"] == 20
    assert is_unchanged(plant, await plant.plan(drawn("L", "A", 20)))
    assert plant.state.orders["A"].poured_kg == 30_000


async def test_a_planned_rest_takes_over_a_heat_that_was_issued_while_it_was_cast(plant):
    await plant.plan(order("A", 30))
    await plant.plan(started(FIRST), order("B", 20))
    assert plant.heats() == {"0000002": {"B": 20}}
    await plant.plan(cast(FIRST))
    assert (plant.heats(), plant.draws()) == ({}, {(FIRST, "B"): 20})


@pytest.mark.parametrize("count", [counted("L", 0, 2), counted("L", 6, 2), counted("L", 20, 2, analysis={"C": 0.6})])
async def test_a_count_that_takes_the_steel_away_returns_its_orders_to_the_pool(plant, count):
    await plant.plan(counted("L", 20, **GOOD), order("A", 18))
    assert (plant.heats(), plant.draws()) == ({}, {("L", "A"): 18})
    decision = await plant.plan(count)
    assert (plant.heats(), plant.draws()) == ({FIRST: {"A": 18}}, {})
    assert [(change.kg, change.reason) for change in decision.draw_changes] == [(0, "lot L was counted")]
    assert alerts(plant) == ["lot-short"]


async def test_an_order_loses_its_reservation_to_a_draw_that_had_none(plant):
    await plant.plan(counted("L", 20, **GOOD), order("A", 18), order("B", 15, delivery_date=LATER))
    await plant.plan(drawn("L", "B", 15))
    assert (list(plant.heats().values()), plant.draws(), alerts(plant)) == ([{"A": 18}], {}, ["lot-short"])


@pytest.mark.parametrize(("tonnes", "left", "finished"), [(10, 8, {}), (17.6, 0, {"A": 400}), (18.2, 0, {"A": 0})])
async def test_a_draw_may_depart_from_its_reservation(plant, tonnes, left, finished):
    await plant.plan(counted("L", 20, **GOOD), order("A", 18))
    assert (await plant.plan(drawn("L", "A", tonnes))).finished == finished
    assert (plant.heats(), plant.draws()) == ({}, {("L", "A"): left} if left else {})


async def test_an_off_spec_heat_goes_to_the_orders_that_its_analysis_fits(plant):
    await plant.plan(prescription("H", (0.51, 0.6)), order("A", 50), order("B", 40, "H"))
    await plant.plan(cast(number := plant.number_of("A"), analysis={"C": 0.53}))
    assert (list(plant.heats().values()), plant.draws()) == ([{"A": 50}], {(number, "B"): 40})


@pytest.mark.parametrize(("boron", "draws"), [("<0.0005", {("L", "A"): 18}), ("<0.002", {})])
async def test_a_detection_limit_meets_a_maximum_that_is_no_lower(plant, boron, draws):
    steel = prescription("B")
    steel["data"]["elements"]["B"] = {"customer_max": 0.001}
    await plant.plan(steel, counted("L", 20, analysis={"C": 0.45, "B": boron}), order("A", 18, "B"))
    assert plant.draws() == draws


async def test_a_lot_that_suits_two_groups_is_promised_once(plant):
    await plant.plan(prescription("H", (0.5, 0.6)), counted("L", 20, analysis={"C": 0.5}), order("A", 18))
    await plant.plan(order("B", 18, "H"))
    assert (list(plant.heats().values()), plant.draws()) == ([{"B": 18}], {("L", "A"): 18})
    await plant.plan(cancelled("A"))
    assert (plant.heats(), plant.draws()) == ({}, {("L", "B"): 18})


async def test_the_yard_can_be_turned_off_and_on(plant):
    await plant.plan(counted("L", 30, **GOOD), order("A", 18), order("B", 10))
    caster = plant.settings.caster
    plant.configure(caster=caster, firm_hours=0)
    assert (await plant.plan()).score.yard_t == 0
    assert (plant.heats(), plant.draws()) == ({FIRST: {"A": 18, "B": 10}}, {})
    await plant.plan(drawn("L", "B", 10))
    assert plant.heats() == {FIRST: {"A": 18}}
    plant.configure(caster=caster, yard=True, firm_hours=0)
    await plant.plan()
    assert (plant.heats(), plant.draws(), alerts(plant)) == ({}, {("L", "A"): 18}, ["yard-resumed"])


class Breakable(InProcess):
    is_broken = False

    def solve(self, problem, solver, seed):
        if self.is_broken:
            raise WorkerError("it is broken")
        return super().solve(problem, solver, seed)


async def test_steel_that_is_gone_does_not_stay_promised_while_the_solver_fails():
    plant = DryPlant(Breakable(), yard=True)
    await plant.plan(prescription(), counted("L", 30, **GOOD), order("A", 18), order("B", 10))
    plant.worker.is_broken = True
    decision = await plant.plan(counted("L", 20, 2))
    assert (decision.stale_groups, plant.draws()) == (("P",), {("L", "A"): 18})
