import itertools

import pytest

from heatplan.daemon.planner.worker import WorkerError
from tests.books import OCTOBER
from tests.dry import DryPlant, InProcess, cancelled, cast, started
from tests.running import book_events, event, order, prescription
from tests.world import World

LOW, HIGH = prescription("L", (0.1, 0.2)), prescription("H", (0.3, 0.4))


async def two_groups(**options):
    plant = DryPlant(**options)
    await plant.plan(LOW, HIGH, order("A", 20, "L"), order("B", 20, "H"))
    return plant


async def test_only_the_group_that_an_event_touches_is_solved():
    plant = await two_groups()
    number = plant.number_of("A")
    decision = await plant.plan(order("C", 10, "L"))
    assert set(plant.worker.problems[-1].orders) == {"A", "C"}
    assert [(c.type, c.number, c.revision, c.reason) for c in decision.changes] == [
        ("work-order.revised", number, 2, "order C was placed")
    ]


async def test_a_change_that_planning_does_not_see_is_answered_without_solving():
    plant = await two_groups()
    decision = await plant.plan(order("A", 20, "L", revision=2, customer="another"))
    assert (decision.plan, decision.changes, decision.searches) == (2, (), ())


async def test_a_prescription_change_merges_groups_and_another_splits_them():
    plant = await two_groups()
    await plant.plan(prescription("L", (0.1, 0.35), revision=2))
    assert list(plant.heats().values()) == [{"A": 20, "B": 20}]
    await plant.plan(prescription("L", (0.1, 0.3), revision=3))
    assert sorted(map(list, plant.heats().values())) == [["A"], ["B"]]
    assert "0000003" in plant.heats()
    assert (plant.check(), len(plant.state.plan.groups)) == (3, 2)


async def test_a_locked_work_order_takes_no_new_order_until_it_is_unlocked():
    plant = await two_groups()
    number = plant.number_of("A")
    await plant.plan(event("work-order.locked", number=number), order("C", 10, "L"))
    assert (plant.heats()[number], plant.state.work_orders[number].locked_by) == ({"A": 20}, "planner")
    await plant.plan(event("work-order.unlocked", number=number))
    assert {"A": 20, "C": 10} in plant.heats().values()


async def test_the_frozen_head_keeps_its_place_and_content_and_moves_on_with_the_caster():
    plant = await two_groups(frozen_heats=1)
    head, second = plant.heats()
    own = plant.state.work_orders[head].sheet.cover_prescription
    decision = await plant.plan(order("URGENT", 10, own, delivery_date="2009-10-01"))
    assert decision.casting_order == (head, "0000003", second)
    await plant.plan(started(head))
    assert plant.state.frozen() == ["0000003"]
    await plant.plan(cancelled("URGENT"))
    assert list(plant.heats()) == [second]


async def test_new_settings_replan_every_group_and_are_logged_as_the_cause():
    plant = await two_groups()
    plant.configure(heat_weight_t=60)
    decision = await plant.plan()
    assert [change.sheet.weight_t for change in decision.changes] == [60, 60]
    assert plant.batch.entries[decision.causes[0].entry].changed == ("planning.heat_weight_t",)


class FailsOn(InProcess):
    code = "POISON"

    def solve(self, problem, solver, seed):
        if self.code in problem.orders:
            raise WorkerError("the solver's process ended with status -11")
        return super().solve(problem, solver, seed)


async def test_a_group_that_crashes_the_solver_keeps_its_plan_and_spares_the_others():
    plant = await two_groups(worker=FailsOn())
    low, high = plant.number_of("A"), plant.number_of("B")
    decision = await plant.plan(order("POISON", 10, "L"), order("C", 10, "H"))
    assert plant.heats() == {low: {"A": 20}, high: {"B": 20, "C": 10}}
    assert (decision.stale_groups, [alert.kind for alert in plant.findings.alerts]) == (("L",), ["solver-failed"])
    assert await plant.plan() is None
    assert plant.searcher.seconds_to_retry() is not None


@pytest.mark.slow
async def test_a_work_order_too_large_for_kafka_never_enters_the_outbox():
    plant = await two_groups()
    assert await plant.plan(*(order(f"{n:x>100}", 0.001, "L") for n in range(3500))) is None
    assert "too large for Kafka" in plant.findings.alerts[0].message


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
async def test_every_plan_is_valid_whatever_the_erp_the_planner_and_the_caster_do(seed):
    plant, world = DryPlant(frozen_heats=seed % 3, non_planned_cost=1 + seed % 2), World(seed, families=2, pool=25)
    await plant.plan(*world.opening())
    for _ in range(80):
        await plant.plan(*world.events(world.random.randint(1, 10)))
        world.hear(plant.output())
        assert await plant.plan() is None, "a plan must answer its own state"
    assert plant.check() > 60
    assert not any("heatplan failed" in getattr(entry, "words", "") for entry in plant.batch.entries.values())


@pytest.mark.parametrize(("caster", "frozen"), [(None, 0), (None, 2), ({"start": "2009-10-19T06:00:00"}, 2)])
@pytest.mark.slow
async def test_a_heat_that_goes_to_plan_revises_no_other_and_loses_no_proof(caster, frozen):
    plant = DryPlant(caster=caster, frozen_heats=frozen)
    await plant.plan(*itertools.chain(*book_events(OCTOBER)))
    numbers, rows = list(plant.heats()), {row.number: row for row in plant.state.plan.timetable}

    def unproven():
        return sum(group.objective - group.lower_bound for group in plant.state.plan.groups.values())

    for done, number in enumerate(numbers[:10], 1):
        start, end = (rows[number].start.isoformat(), rows[number].end.isoformat()) if caster else (None, None)
        for report in (started(number, at=start), cast(number, at=end)):
            before, groups = unproven(), len(plant.state.plan.groups)
            decision = await plant.plan(report)
            assert (decision.changes, sorted(decision.casting_order)) == ((), sorted(numbers[done:]))
            assert not caster or plant.state.plan.timetable == tuple(rows.values())[done:]
            assert unproven() <= before + 1e-6 or len(plant.state.plan.groups) > groups
    plant.check()


async def test_an_event_that_comes_again_later_is_a_repeat():
    plant, placed = await two_groups(), order("C", 10, "L")
    await plant.send(placed)
    assert (await plant.send(placed)).words.startswith("this event is already entry")
    assert (await plant.send(placed | {"data": placed["data"] | {"revision": 2}})).outcome == "rejected"


async def test_a_work_order_is_revised_when_its_prescription_gains_its_first_aim():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 20))
    aiming = prescription(revision=2)
    aiming["data"]["elements"]["C"]["aim"] = 0.44
    assert [change.sheet.aims for change in (await plant.plan(aiming)).changes] == [{"C": 0.44}]
