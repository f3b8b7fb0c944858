"""The board's dialogs when a colleague, the ERP or the network gets in between."""

import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.daemon.web.planner import Planner, at_work, casting_order
from tests.dry import cast
from tests.running import event, order

pytestmark = pytest.mark.asyncio(loop_scope="session")


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url, browser):
    async with at_work(database_url) as plant:
        yield plant


async def test_two_planners_change_one_heat_and_the_second_is_told_why_not(plant, page, browser):
    numbers = casting_order(await plant.state())
    async with await browser.new_context() as other:
        ana, bor = Planner(plant, page), Planner(plant, await other.new_page())
        for name, planner, after in (("ana", ana, numbers[1]), ("bor", bor, numbers[2])):
            await planner.sign_in(name)
            await planner.press("Move a heat…")
            await planner.dialog.get_by_label("Cast it after").select_option(after)
            await planner.fill({})
            await expect(planner.price).to_contain_text(f"Move heat {numbers[0]} after heat {after}")
        await ana.apply("Move heat")
        await bor.press("Apply")
        await expect(bor.price).to_contain_text(f"ana chose to move heat {numbers[0]} after heat {numbers[1]}")
        assert (await plant.state()).work_orders[numbers[0]].after == numbers[1]
        await expect(bor.page.locator("#apply")).to_be_visible()
        await expect(bor.price).to_contain_text("Since you opened this dialog, ana chose to move")
        await bor.look("overtaken")
        assert (await bor.apply("which ana had moved and locked", confirm=True)).work_orders[
            numbers[0]
        ].after == numbers[2]
        for planner in (bor, ana):
            await planner.press("Undo…")
            state = await planner.apply("Undo this change")
    assert (casting_order(state), state.work_orders[numbers[0]].locked_by, bor.faults) == (numbers, None, [])


async def test_a_lost_answer_a_lock_and_an_undo_that_passes_over_what_cannot_be_undone(plant, page):
    async def lose(route):
        await route.fetch()
        await route.abort()

    ana, number = Planner(plant, page), casting_order(await plant.state())[-1]
    await ana.sign_in("ana")
    await ana.go(f"/work-order?number={number}")
    await ana.press("Lock")
    await expect(page.get_by_role("button", name="Unlock", exact=True)).to_be_visible()

    await ana.go("/order?code=a")
    await ana.press("Change…")
    await ana.dialog.get_by_label("From a single heat").check()
    await ana.fill({"Tolerance": "0,02"})
    await expect(ana.price).to_contain_text("tolerance from none to 0.02, single heat from no to yes")
    await ana.look("terms")
    await page.route("**/api/changes", lose, times=1)
    await ana.press("Apply")
    await expect(ana.price).to_contain_text("No answer came")
    await ana.apply("Change order a")
    await expect(page.locator("#toast")).to_contain_text("Done: change order a")

    await plant.apply(order("a", 40, delivery_date="2009-10-20", revision=2))
    await ana.go("/changes")
    await expect(page.locator("#made tr", has_text="Change order a")).to_have_count(1)
    await page.keyboard.press("Control+z")
    await expect(ana.dialog).to_contain_text("Passed over, because the change (change order a")
    await ana.look("undo")
    assert (await ana.apply(f"Undo this change by ana: lock heat {number}")).work_orders[number].locked_by is None
    assert ("sign in" in (await plant.daemons[-1].get("/change?kind=undo")).text, ana.faults) == (True, [])


async def test_a_what_if_from_an_old_tab_changes_only_what_was_typed(plant, page):
    ana = Planner(plant, page)
    await ana.sign_in("ana")
    await ana.go("/what-if?order=b")
    await plant.apply(event("order.amended", order="b", prescription="P", quantity_t=40, delivery_date="2009-10-23"))
    await ana.type("Quantity (t)", "41,5")
    await ana.press("Work out the cost")
    await ana.press("Apply…")
    await expect(ana.price.locator(".deed")).to_have_text("Change order b: quantity from 40 t to 41.5 t.")
    await plant.apply(event("order.amended", order="b", prescription="P", quantity_t=40, delivery_date="2009-10-21"))


async def test_a_correction_confirms_a_doubted_weight_only_if_that_is_ticked(plant, page):
    ana, record = Planner(plant, page), (await plant.state()).planned()[0]
    await plant.apply(cast(record.key, record.sheet.revision, weight_t=70))
    await ana.sign_in("ana")
    await ana.go(f"/work-order?number={record.key}")
    await ana.press("Correct the report…")
    await ana.fill({"Reason": " "})
    await expect(ana.price).to_have_text("Reason: is required.")
    await ana.fill({"C": "0.45", "Reason": "the laboratory"})
    await expect(ana.price.locator(".deed")).to_have_text(f"Correct heat {record.key}: C to 0.45 % (the laboratory).")
    await ana.dialog.get_by_label("The reported weight of 70 t is right").check()
    await ana.fill({})
    await expect(ana.price).to_contain_text("Did it weigh 70 t?")
