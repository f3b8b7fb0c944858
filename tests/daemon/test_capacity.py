"""A book beyond the limit is refused at once, and nothing is lost by that."""

from datetime import date

import pytest

from heatplan.daemon import capacity
from heatplan.daemon.cli.main import main
from tests.dry import DryPlant, aborted, cancelled, cast, started
from tests.running import event, order, prescription


@pytest.fixture(autouse=True)
def two_open_orders(monkeypatch):
    monkeypatch.setattr(capacity, "MAX_OPEN_ORDERS", 2)


async def test_an_order_beyond_the_limit_is_a_dead_letter_and_applies_when_it_is_sent_again_later():
    plant, third = DryPlant(), order("C", 53)
    await plant.plan(prescription(), order("A", 53), order("B", 53))
    assert (await plant.send(third)).outcome == "rejected"
    assert "the limit is 2" in plant.output("dead-letters")[0]["data"]["reason"]
    assert (await plant.send(order("A", 60, revision=2))).outcome == "applied"
    await plant.plan(cancelled("B"))
    assert (await plant.send(third)).outcome == "applied"
    plant.check_replay()


async def test_a_full_book_reopens_no_order_but_takes_every_report_of_the_caster():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 53), order("B", 53))
    first, second = plant.number_of("A"), plant.number_of("B")
    await plant.plan(cast(first), started(second), event("order.closed", order="B"))
    await plant.plan(order("C", 53), order("D", 53))
    assert (await plant.send(event("order.reopened", order="B"))).outcome == "rejected"
    assert (await plant.send(aborted(second))).outcome == "applied"
    light = event("heat.corrected", number=first, reason="slip", weight_t=20)
    assert ((await plant.send(light)).outcome, plant.state.orders["A"].open) == ("applied", True)


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_files_beyond_the_limit_are_refused(command, tmp_path, capsys):
    (prescriptions := tmp_path / "p.csv").write_text("code,C\nP,0.4-0.5\n")
    rows = "".join(f"{code},P,5,2009-10-30,2009-10-01\n" for code in "ABC")
    (orders := tmp_path / "o.csv").write_text(f"order,prescription,quantity_t,delivery_date,placed_date\n{rows}")
    assert main([command, "--prescriptions", str(prescriptions), "--orders", str(orders)]) == 2
    assert "3 orders would be open at one time, and the limit is 2" in capsys.readouterr().err


def test_a_history_counts_only_the_orders_that_are_open_at_one_time():
    days = [(1, 10), (10, 12), (11, 20), (13, 5)]
    assert capacity.most_at_once((date(2009, 1, placed), date(2009, 1, due)) for placed, due in days) == 2
