"""The live board in headless Chromium, on a real daemon that holds the October book."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.books import OCTOBER
from tests.running import Plant, book_events, event, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

SECRET = "ana-0123456789abcdef"


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url, browser):
    async with Plant(database_url, http={"tokens": {"ana": SECRET}}) as plant:
        prescriptions, orders = book_events(OCTOBER)
        await plant.send(*prescriptions, *orders)
        plant.url = (await plant.start()).url
        await plant.settled(len(prescriptions) + len(orders))
        yield plant


@pytest_asyncio.fixture(loop_scope="session")
async def page(page, plant):
    """It may read, but has no key to write with, so the board asks for the token at the first change."""
    await page.request.post(f"{plant.url}/session", headers={"Authorization": f"Bearer {SECRET}"})
    return page


async def test_the_board_shows_the_heats_in_casting_order_and_loads_nothing_from_elsewhere(plant, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    state = await plant.state()
    await page.goto(plant.url)
    await expect(page.locator("#pulse")).to_have_text("Live")
    await expect(page.locator(".figures b").first).to_have_text(str(state.plan.score.heats))
    shown = await page.locator(".heat h3").all_inner_texts()
    await page.get_by_role("link", name="Next", exact=True).click()
    await page.wait_for_url("**page=2*")
    assert shown + await page.locator(".heat h3").all_inner_texts() == list(state.plan.casting_order)
    assert all(url.startswith(plant.url) for url in asked)


async def test_an_order_change_appears_by_itself_marked_and_with_its_reason(plant, page):
    # It is alone in its family, so that the plan for it does not depend on the search.
    await page.goto(f"{plant.url}/?q=R0048")
    await expect(page.locator(".heat")).to_have_count(1)
    await page.evaluate("window.sameDocument = true")
    await plant.send(order("R0048", 80, "615.12.0", "2009-10-20", revision=2))
    await expect(page.locator(".heat.changed .why").last).to_have_text("Because order R0048 was changed.")
    assert await page.evaluate("window.sameDocument")
    await page.locator("li[data-order=R0048]").first.hover()
    await expect(page.locator("rect.marked")).to_have_count(2)
    await page.locator("li[data-order=R0048] a").first.click()
    await expect(page.locator(".reasons")).to_contain_text("it needs at least 2 heats")
    await expect(page.locator(".log")).to_contain_text("Order R0048 was changed: quantity from 30.251 t to 80 t")


async def test_a_planner_signs_in_locks_and_unlocks(plant, page):
    await page.goto(plant.url)
    number = await page.locator(".heat h3").first.inner_text()
    await page.get_by_role("link", name=number).first.click()
    await page.get_by_role("button", name="Lock", exact=True).click()
    await page.get_by_label("Token").fill("not the right token")
    await page.keyboard.press("Enter")
    await expect(page.get_by_text("That is not a valid token.")).to_be_visible()
    await page.get_by_label("Token").fill(SECRET)
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("button", name="ana · Sign out")).to_be_visible()
    await expect(page.locator(".title")).to_contain_text("locked by ana")
    await expect(page.get_by_role("button", name="Unlock")).to_be_focused()
    assert (await plant.state()).work_orders[number].locked_by == "ana"
    await page.get_by_role("button", name="Unlock").click()
    await expect(page.locator(".log")).to_contain_text("was unlocked by ana")
    assert SECRET not in await page.evaluate("JSON.stringify(localStorage)")


async def test_the_board_is_closed_on_the_daemons_own_machine_too_until_a_link_signs_in(plant, page):
    await page.context.clear_cookies()
    await page.goto(plant.url)
    await expect(page.get_by_role("heading", name="Sign in to see the plan")).to_be_visible()
    await page.goto(f"{plant.url}/#token={SECRET}")
    await expect(page.locator(".heat").first).to_be_visible()
    assert SECRET not in page.url
    await expect(page.locator("main")).to_be_focused()
    await page.get_by_role("button", name="Sign out").click()
    await expect(page.get_by_role("heading", name="Sign in to see the plan")).to_be_visible()


async def test_the_sheet_marks_who_sets_each_limit_and_prints_on_one_page(plant, page):
    steels = prescription("W1", (0.4, 0.5), family="w"), prescription("W2", (0.45, 0.6), family="w")
    state = await plant.apply(*steels, order("W-1", 20, "W1"), order("W-2", 20, "W2"))
    number = next(record.key for record in state.planned() if record.sheet.cover_prescription == "W1")
    await page.goto(f"{plant.url}/work-order?number={number}")
    await expect(page.locator(".facts")).to_contain_text("C 0.45–0.50!")
    assert await page.locator(".windows text").all_text_contents() == ["W1", "0.40–0.50", "W2", "0.45–0.60"]
    assert await page.locator(".windows tspan").all_text_contents() == ["0.50", "0.45"]

    widest = max(state.planned(), key=lambda record: len({line.prescription for line in record.sheet.lines}))
    await page.goto(f"{plant.url}/work-order?number={widest.key}")
    assert len(re.findall(rb"/Type\s*/Page\b", await page.pdf(format="A4"))) == 1


async def test_the_forms_answer_what_if_and_sharing(plant, page):
    await page.goto(f"{plant.url}/what-if?order=R0048")
    await page.get_by_label("Cancel it instead").check()
    await page.get_by_role("button", name="Work out the cost").click()
    await expect(page.locator("#answer .verdict")).to_contain_text("fewer heat")
    await page.goto(f"{plant.url}/sharing?first=732.66.0&second=732.12.5")
    await expect(page.locator(".reasons")).to_contain_text("732.66.0 allows at most 0.50, 732.12.5 needs at least 0.51")


@pytest.mark.parametrize("code", ["<script>alert(1)</script>", '=CMD(1)"><img src=x onerror=alert(1)>', ".."])
async def test_users_text_stays_text_on_every_page(plant, page, code):
    await plant.apply(
        prescription(code, family=code, grade=code),
        order(code, 60, code, "2009-01-01", customer=code),
        order(f"{code} waits", 1, f"{code}?"),
        event(code),
    )
    await page.goto(plant.url)
    await page.get_by_role("searchbox").fill(code)
    await page.keyboard.press("Enter")
    await page.wait_for_url("**q=*")

    async def check():
        await expect(page.locator("main")).to_contain_text(code)
        assert await page.locator("body script, body img").count() == 0

    await check()
    await expect(page.locator(".title")).to_contain_text("rejected event at")
    await page.locator(".heat").get_by_role("link", name=code, exact=True).first.click()
    await expect(page.locator("h1")).to_have_text(f"Order {code}")
    await check()
    await page.locator(".heat h3 a").last.click()
    await page.wait_for_url("**/work-order?*")
    await check()
    for path in ("attention", "what-if"):
        await page.goto(f"{plant.url}/{path}")
        await check()


async def test_a_foreign_page_can_neither_read_nor_write_through_a_signed_in_browser(plant, page, tmp_path):
    await page.context.clear_cookies()
    await page.goto(f"{plant.url}/#token={SECRET}")
    await expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    before = await plant.settled()
    (tmp_path / "index.html").write_text(f'<iframe src="{plant.url}"></iframe>')
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as foreign:
        threading.Thread(target=foreign.serve_forever, args=[0.05]).start()
        try:
            tab = await page.context.new_page()
            await tab.goto(f"http://127.0.0.1:{foreign.server_port}")
            outcomes = await tab.evaluate(
                """([url, event]) => Promise.allSettled([
                    fetch(`${url}/api/plan`, {credentials: "include"}),
                    fetch(`${url}/api/events`, {method: "POST", mode: "no-cors", credentials: "include",
                                                body: JSON.stringify(event)}),
                ]).then((all) => all.map((each) => each.status))""",
                [plant.url, order("foreign", 1)],
            )
            assert outcomes == ["rejected", "rejected"]
            assert await tab.frames[1].locator(".heat").count() == 0
        finally:
            foreign.shutdown()
    assert await plant.settled() is before


async def test_the_daemon_stops_under_an_open_board_which_says_so_and_recovers(plant, page):
    await page.goto(plant.url)
    await expect(page.locator("#pulse")).to_have_text("Live")
    assert await plant.daemons[-1].stop() == 0
    await expect(page.locator("#pulse")).to_have_text("Not live")
    await expect(page.locator("#trouble")).to_contain_text("the daemon does not answer")
    await plant.start("started", http={"port": plant.url.rpartition(":")[2]})
    await expect(page.locator("#pulse")).to_have_text("Live")
