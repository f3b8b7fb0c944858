"""What sales is told holds once it is applied. The tests follow one another."""

import re

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.daemon.web.accessibility import violations
from tests.daemon.web.test_changes import TOKENS, Planner
from tests.dry import cancelled
from tests.running import Plant, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

SECTIONS = {
    "caster": {"start": "2009-10-19T00:00:00", "heat_minutes": 660},
    "planning": {"deadline": "2009-10-20", "firm_hours": 0},
    "http": {"tokens": TOKENS},
}
# The caster is full until the deadline, with two heats a day.
BOOK = [
    prescription("P", family="p", grade="C45"),
    prescription("Q1", family="q", grade="42CrMo4"),
    prescription("Q2", family="q", grade="42CrMo4"),
    order("monday", 106, delivery_date="2009-10-19", billet="180", priority=0.1),
    order("tuesday", 106, delivery_date="2009-10-20", billet="180", priority=0.1),
    order("far", 60, "Q2", "2010-06-01", billet="140"),
    order("old", 9, "Q1", customer="Gone", priority=50, cast_by="2009-10-19T05:00:00Z", billet="140"),
    order("shut", 9, "Q1", "2010-06-01", billet="180"),
    cancelled("old"),
]


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def ana(database_url):
    async with Plant(database_url, **SECTIONS) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        await plant.settled(len(BOOK))
        headers = {"Authorization": f"Bearer {TOKENS['ana']}"}
        async with httpx.AsyncClient(base_url=f"{plant.url}/api", headers=headers, timeout=120) as client:
            yield Planner(plant, client, "ana")


async def what_if(ana, **question):
    return (await ana.client.post("/what-if", json=question)).json()


async def state_of(ana, code):
    return (await ana.client.get(f"/orders/{code}")).json()


def names(delayed):
    return {delay["order"] for delay in delayed}


async def test_both_dates_are_offered_and_the_price_of_each_delays_whom_the_what_if_named(ana):
    trial = {"prescription": "P", "quantity_t": 53, "billet": "180"}
    (times,) = (await what_if(ana, orders=[trial]))["times"]
    assert (times["earliest_delivery_date"], times["earliest_date_without_delays"]) == ("2009-10-19", "2009-10-21")
    for day, delayed in [("2009-10-19", {"monday", "tuesday"}), ("2009-10-21", set())]:
        dated = trial | {"delivery_date": day}
        price = (await ana.preview("what-if", orders=[dated | {"order": "N"}]))["price"]
        assert names((await what_if(ana, orders=[dated]))["delayed"]) == names(price["delayed"]) == delayed


async def test_an_order_that_falls_due_and_is_late_at_once_is_named_as_its_price_names_it(ana):
    question = {"orders": [{"order": "far", "delivery_date": "2009-10-18", "priority": 0}]}
    answer, price = await what_if(ana, **question), (await ana.preview("what-if", **question))["price"]
    assert names(answer["delayed"]) == names(price["delayed"]) == {"far"}


async def test_a_closed_order_is_promised_nothing(ana):
    await ana.make("close-order", order="shut")
    trials = [{"order": "shut", "quantity_t": 5}]
    assert "order shut is closed" in (await what_if(ana, orders=trials))["detail"]
    assert "order shut is closed" in await ana.refusal("what-if", orders=trials)


async def test_sales_asks_by_grade_passes_a_link_on_and_the_promise_holds_under_a_cancelled_code(ana, page):
    await page.goto(f"{ana.plant.url}/#token={TOKENS['ana']}")
    await expect(page.locator("#account")).to_contain_text("ana")
    await page.goto(f"{ana.plant.url}/what-if")
    await expect(page.get_by_label("Billet").locator("option")).to_have_text(["not given", "140", "180"])
    await page.get_by_label("Prescription or grade").fill("42 crmo4")
    await page.get_by_label("Quantity").fill("53")
    await page.get_by_role("button", name="Work out the cost").click()
    link = await page.get_by_role("link", name="Link to this answer").get_attribute("href")
    assert page.url.endswith(link) and "billet=180" in link

    await page.goto(ana.plant.url + link)
    await expect(page.locator(".notes")).to_contain_text("Grade 42CrMo4 is taken as prescription Q2")
    await expect(page.locator(".notes")).to_contain_text("The earliest that delays nobody is 2009-10-21.")
    assert await violations(page) == []
    await page.get_by_role("button", name="Apply for 2009-10-21, which delays nobody").click()
    await page.get_by_label("Code of the new order").fill("old")
    await page.get_by_label("Code of the new order").press("Enter")
    await expect(page.locator("#price")).to_contain_text("Enter order old: 53 t of Q2 for 2009-10-21")
    await expect(page.locator("#price")).not_to_contain_text("would be late")
    await page.locator("#apply").click()
    await expect(page.locator("#toast")).to_contain_text(re.compile("done", re.I))
    await ana.plant.settled()
    found = await state_of(ana, "old")
    assert (found["customer"], found["priority"], found["billet"], found["late_hours"]) == (None, 1, "180", 0)
    assert found["ready_at"].startswith("2009-10-21") and found["cast_by"].startswith("2009-10-22T00:00")


async def test_a_promise_outlasts_the_senders_revision_but_not_another_date(ana):
    await ana.plant.apply(order("old", 53, "Q2", "2009-10-21", revision=3, billet="180", customer="New"))
    assert (await state_of(ana, "old"))["status"] == "planned"
    await ana.plant.apply(order("old", 53, "Q2", "2009-12-01", revision=4, billet="180"))
    assert (await state_of(ana, "old"))["status"] == "later"
