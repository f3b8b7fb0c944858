"""A planner's day through the board alone, in Chromium. Only the ERP and the caster send events."""

import re

import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.daemon.web.planner import HOSTILE, Planner, at_work, casting_order, holding
from tests.dry import cast, started
from tests.running import event, sheets

pytestmark = pytest.mark.asyncio(loop_scope="session")


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url, browser):
    async with at_work(database_url) as plant:
        yield plant


async def move_heats(ana):
    page, state = ana.page, await ana.plant.state()
    [rush], first_order = holding(state, "rush"), casting_order(state)
    await ana.look("timetable")
    await ana.drag(f"#block-{rush}", f"#block-{first_order[-1]}")
    await expect(ana.price).to_contain_text("1 order would be late")
    await ana.look("move-heat")
    state = await ana.apply(f"Move heat {rush} after heat {first_order[-1]}")
    assert casting_order(state) == [*first_order[1:], rush]
    await expect(page.locator(f"#block-{rush}.late").get_by_role("img", name="locked")).to_be_visible()

    await page.keyboard.press("Control+z")
    assert casting_order(await ana.apply("Undo this change by ana")) == first_order

    long, last = holding(state, "long"), holding(state, "last")
    await ana.drag(f".bar:has(#block-{long[0]}) > p", f"#block-{last[-1]}")
    state = await ana.apply("Move the sequence of 4 heats")
    assert casting_order(state)[casting_order(state).index(last[-1]) + 1 :][:4] == long

    await page.locator(f"#block-{last[1]}").focus()
    await page.keyboard.press("s")
    await expect(ana.dialog.get_by_label("Cast it after")).to_be_focused()
    await page.keyboard.press("Home")
    await page.keyboard.press("Tab")
    await page.keyboard.press("Enter")
    await expect(ana.price).to_contain_text("to the head of the plan")
    while not await page.evaluate("document.activeElement.id === 'apply'"):
        await page.keyboard.press("Tab")
    await page.keyboard.press("Enter")
    assert casting_order(await ana.done())[:4] == [*last, rush]
    await expect(page.locator(f"#block-{last[1]}")).to_be_focused()

    await ana.go(f"/work-order?number={long[0]}")
    await ana.press("Unlock its sequence…")
    assert (await ana.apply("Unlock the sequence")).work_orders[long[-1]].locked_by is None


async def move_an_order(ana):
    page, state = ana.page, await ana.plant.state()
    [a], [b], long = holding(state, "a"), holding(state, "b"), holding(state, "long")
    await ana.go("/board")
    await ana.drag(f".heat[data-heat='{a}'] li[data-order=a]", f".heat[data-heat='{long[0]}']")
    await expect(ana.price).to_contain_text("famil")
    await expect(page.locator("#apply")).to_have_count(0)
    await ana.dialog.get_by_label("To heat").select_option(b)
    await ana.look("move-order")
    await ana.fill({"Quantity (t)": "13"})
    state = await ana.apply(f"Move 13 t of order a from heat {a} to heat {b}")
    assert {line.order: line.quantity_t for line in state.work_orders[b].sheet.lines} == {"a": 13, "b": 40}


async def keep_the_book(ana):
    page = ana.page
    await ana.go()
    await ana.press("Enter an order…")
    new = {"Order": HOSTILE, "Prescription": "Q", "Quantity (t)": "20", "Delivery": "2009-10-27", "Customer": HOSTILE}
    await ana.fill(new)
    await expect(ana.price).to_contain_text("1 work order would change")
    await ana.look("enter-order")
    assert holding(await ana.apply(f"Enter order {HOSTILE}: 20 t"), HOSTILE)

    await ana.go("/orders")
    await page.get_by_role("link", name=HOSTILE).click()
    await ana.press("Change…")
    await ana.fill({"Quantity (t)": "1,250.5"})
    await expect(ana.price).to_have_text("Quantity (t): must be a number.")
    await ana.type("Quantity (t)", "25,5")
    await ana.type("Priority", "1,5")
    await ana.fill({})
    state = await ana.apply("quantity from 20 t to 25.5 t, priority from none to 1.5.")
    assert state.orders[HOSTILE].data.customer == HOSTILE
    await ana.look("order")
    await ana.press("Cancel the order…")
    assert not holding(await ana.apply("Cancel order"), HOSTILE)

    await ana.go("/what-if?prescription=R&quantity_t=53")
    await ana.press("Work out the cost")
    await ana.press("Apply…")
    await ana.fill({"Code of the new order": "long"})
    await expect(ana.price).to_contain_text("There is an order long already")
    await ana.fill({"Code of the new order": "promised"})
    await expect(ana.price).to_contain_text("Enter order promised")
    await ana.look("what-if")
    assert holding(await ana.apply("53 t of R"), "promised")


async def stop_the_caster_and_move_the_deadline(ana):
    await ana.go()
    await ana.press("Add a stop…")
    await ana.fill({"From": "2009-10-19T12:30", "Until": "2009-10-19T16:00"})
    await expect(ana.price).to_contain_text("would start at another time")
    await ana.look("add-stop")
    await ana.apply("Stop the caster from Mon 2009-10-19 12:30 to Mon 2009-10-19 16:00")
    await expect(ana.page.locator("[data-stop]")).to_have_count(1)

    await ana.press("Move the deadline…")
    await ana.fill({"Deadline": "2008-11-02"})
    await expect(ana.price).to_contain_text("Is its year right?")
    await ana.press("Apply")
    await ana.look("deadline-slip")
    await ana.fill({"Deadline": "2009-11-02"})
    assert str((await ana.apply("from 2009-10-31 to 2009-11-02")).plant.deadline) == "2009-11-02"


async def follow_the_caster(ana):
    plant, page = ana.plant, ana.page
    first, second = (await plant.state()).planned()[:2]
    names = [(record.key, record.sheet.revision) for record in (first, second)]
    row = (await plant.state()).timetable()[0]
    start, end = row.start.isoformat(), row.end.isoformat()
    await plant.apply(started(*names[0], at=start), cast(*names[0], weight_t=5.3, at=end))
    rows = {row.number: row for row in (await plant.state()).timetable()}
    await plant.apply(started(*names[1], at=rows[second.key].start.isoformat()))
    await ana.go("/attention")
    await ana.look("attention")
    alert = page.locator("#alerts tr", has_text="weight-implausible")
    await expect(alert.get_by_role("link")).to_have_attribute("href", f"/work-order?number={first.key}")
    await alert.get_by_role("button").dblclick()
    await expect(alert).to_have_count(0)
    await expect(page.locator("#toast")).to_contain_text(f"Done: acknowledge that heat {first.key}")
    await page.get_by_role("link", name="Show acknowledged ones").click()
    await expect(alert).to_contain_text("acknowledged by ana")

    await ana.go(f"/work-order?number={first.key}")
    await ana.press("Correct the report…")
    await ana.fill({"Weight (t)": "35", "Reason": HOSTILE})
    await expect(ana.price).to_contain_text("Did it weigh 35 t?")
    await ana.look("correct-cast")
    await ana.type("C", "0,45")
    await ana.fill({"Weight (t)": "53"})
    assert len(holding(await ana.apply("weight from 5.3 t to 53 t and C to 0.45 %"), "last")) == 1

    await ana.go("/order?code=last")
    await ana.press("Close short…")
    assert not holding(await ana.apply("Close order last at 106 t of 159 t"), "last")


async def approve_a_held_replan(ana):
    before = casting_order(await ana.plant.state())
    await ana.go()
    await ana.plant.send(*(event("order.cancelled", order=code, revision=2) for code in ("long", "a", "b", "promised")))
    await expect(ana.page.locator(".held")).to_contain_text("A replan is held")
    assert casting_order(await ana.plant.state()) == before
    await ana.look("held")
    await ana.press("Move the deadline…")
    await ana.fill({"Deadline": "2009-11-03"})
    await expect(ana.price).to_contain_text("A replan is held, so the plan would show this change only once")
    await ana.dialog.get_by_label("Yes, I mean it").check()
    await ana.press("Apply")
    await expect(ana.page.locator("#toast")).to_contain_text("Logged, but not in the plan until")
    await ana.press("Look at it…")
    await expect(ana.price).to_contain_text("order promised was cancelled")
    await ana.look("approve")
    assert not holding(await ana.apply("Approve the replan"), "long")
    await expect(ana.page.locator(".held")).to_have_count(0)


async def bring_the_export(ana):
    await ana.go("/import")
    export = b"order,prescription,quantity_t,delivery_date\nmorning,Q,53,2009-10-28\n"
    await ana.page.get_by_label("Orders").set_input_files({"name": "erp.csv", "mimeType": "text/csv", "buffer": export})
    await ana.press("Show what would change")
    await ana.page.locator("#upload-go").click()
    await expect(ana.page.get_by_role("heading", name="1 change applied")).to_be_visible()
    assert holding(await ana.plant.settled(), "morning")


async def download_and_report(ana):
    page, state = ana.page, await ana.plant.state()
    await ana.go()
    async with page.expect_download() as download:
        await page.get_by_role("link", name="CSV").click()
    exported = (await (await download.value).path()).read_text()
    assert all(number in exported for number in casting_order(state))
    await page.get_by_role("link", name="Print the work orders of 2009-10-19").click()
    await expect(page.get_by_role("button", name="Print all")).to_be_visible()
    assert len(re.findall(rb"/Type\s*/Page\b", await page.pdf(format="A4"))) == await page.locator(".leaf").count()
    await page.get_by_role("link", name="Report").click()
    await expect(page.get_by_role("cell", name=re.compile(r"^53\b")).first).to_be_visible()


async def test_a_planners_day_is_all_in_the_log_and_outlives_a_restart(plant, page):
    ana = Planner(plant, page)
    await ana.sign_in("ana")
    await move_heats(ana)
    await move_an_order(ana)
    await keep_the_book(ana)
    await bring_the_export(ana)
    await stop_the_caster_and_move_the_deadline(ana)
    await follow_the_caster(ana)
    await approve_a_held_replan(ana)
    await download_and_report(ana)

    before = await plant.settled()
    await plant.daemons[0].stop()
    plant.url = (await plant.start()).url
    after = await plant.settled()
    assert (sheets(after), after.timetable(), after.stops) == (sheets(before), before.timetable(), before.stops)
    assert [(r.locked_by, r.after) for r in after.planned()] == [(r.locked_by, r.after) for r in before.planned()]

    await ana.sign_in("ana")
    await ana.go("/changes")
    await expect(page.locator("#made")).to_contain_text(f"({HOSTILE})")
    await ana.look("changes")
    await page.locator("#made tr", has_text=re.compile("Close order last")).get_by_role("button").click()
    assert holding(await ana.apply("Undo this change by ana: close order last"), "last")
    await ana.press("Call off…")
    await ana.apply("Call off the stop")

    made = [entry for entry in await plant.log("input") if entry.origin.via == "http"]
    assert {(entry.origin.actor, entry.outcome) for entry in made} <= {("ana", "applied"), ("bor", "applied")}
    for check in ("verify", "replay"):
        finished = await plant.command("audit", check)
        assert finished.returncode == 0, finished.stdout + finished.stderr
    assert ana.faults == []
