"""The clocks behind /readyz."""

from heatplan.daemon.monitoring.activity import awaits_a_plan
from heatplan.daemon.monitoring.stalls import Failures, Queue, Stalls
from tests.dry import DryPlant, cancelled
from tests.running import order, prescription

BUSY, STUCK = Queue("intake", "orders/0"), Queue("intake", "orders/1")


def test_a_backlog_that_advances_never_stands_still_nor_hides_one_that_does():
    stalls = Stalls()
    for offset in range(101):
        stalls.note(1, {BUSY: offset, STUCK: 7})
    assert stalls.seconds == {BUSY: 0, STUCK: 100}


def test_a_quiet_time_does_not_count_against_the_next_work():
    stalls = Stalls()
    for heads in ({STUCK: 7}, {STUCK: 7}, {}, {STUCK: 7}):
        stalls.note(100, heads)
    assert stalls.seconds == {STUCK: 0}


def test_an_excuse_stops_the_clock_and_does_not_set_it_back():
    stalls = Stalls()
    for excused in ([], [], ["intake"], ["planner"]):
        stalls.note(1, {STUCK: 7}, excused)
    assert stalls.seconds == {STUCK: 2}


def test_failures_count_while_they_follow_one_another():
    failures = Failures()
    failures.add(0)
    assert failures.seconds(10) == 0
    for now in range(10, 50, 10):
        failures.add(now)
    assert (failures.seconds(41), failures.seconds(60)) == (40, 0)
    failures.add(60)
    assert failures.seconds(61) == 0


async def test_an_order_that_is_cancelled_before_the_first_plan_leaves_nothing_to_plan():
    plant = DryPlant()
    await plant.send(prescription(), order("A", 10))
    assert awaits_a_plan(plant.batch.state)
    await plant.send(cancelled("A"))
    assert not awaits_a_plan(plant.batch.state)


async def test_an_order_without_its_prescription_leaves_nothing_to_plan_until_that_comes():
    plant = DryPlant()
    await plant.send(order("A", 10))
    assert not awaits_a_plan(plant.batch.state)
    await plant.send(prescription())
    assert awaits_a_plan(plant.batch.state)
