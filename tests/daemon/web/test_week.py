"""A dated plant with a yard, in the middle of its first day, through the API and Chromium."""

import re

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from heatplan.daemon.web.board.render import url
from tests.daemon.web.accessibility import SERIOUS, violations
from tests.dry import cast, counted, drawn, started
from tests.running import Plant, event, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

ANA, WALL = "ana-0123456789abcdef", "wall-0123456789abcdef"
MARKUP = '"><img src=x onerror=alert(1)>'
SECTIONS = {
    "caster": {"start": "2009-10-19T06:00:00", "heat_minutes": 60, "hours": ["Mon 06:00 - Sat 22:00"]},
    "stock": {"enabled": True},
    "http": {"tokens": {"ana": ANA}, "read_only_tokens": {"wall": WALL}},
}


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url, browser):
    async with Plant(database_url, **SECTIONS) as plant:
        events = [
            prescription("P", family="p", grade="C45"),
            prescription("Q", (0.51, 0.6), family="p"),
            prescription("M", family="m", grade=MARKUP),
            order("spoilt", 53, billet="180", cast_by="2009-10-19T08:00:00Z", priority=100, customer="Müller"),
            order("calm", 106, "M", "2009-10-21", billet=MARKUP),
            *(order(f"small {n}", 1, "M", "2009-10-21", billet=MARKUP) for n in range(45)),
            counted(MARKUP, 30, billet="140", family="p", analysis={"C": 0.45}),
            order("stocked", 20, billet="140"),
            counted("L1", 9, billet="200", family="p", analysis={"C": 0.45}),
            *(order(code, 4.125, billet="200") for code in "ab"),
            event("caster.stopped", stop=MARKUP, revision=1, to="2009-10-20T14:00Z", **{"from": "2009-10-20T06:00Z"}),
            event("nonsense"),
        ]
        await plant.send(*events)
        plant.url = (await plant.start()).url
        plant.spoilt = (await plant.settled(len(events))).planned()[0].key
        await plant.apply(
            started(plant.spoilt, at="2009-10-19T07:00:00Z"),
            cast(plant.spoilt, at="2009-10-19T08:00:00Z", weight_t=52.4, analysis={"C": 0.55, "Cr": "<0.01"}),
        )
        yield plant


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def api(plant):
    headers = {"Authorization": f"Bearer {WALL}"}
    async with httpx.AsyncClient(base_url=f"{plant.url}/api", headers=headers, timeout=120) as client:
        yield client


@pytest_asyncio.fixture(loop_scope="session")
async def page(page, plant):
    """It may read, but has no key to write with, so the board asks for the token at the first change."""
    await page.request.post(f"{plant.url}/session", headers={"Authorization": f"Bearer {ANA}"})
    return page


async def get(api, path, **query):
    return (await api.get(path, params=query)).raise_for_status().json()


async def pages_printed(page):
    return len(re.findall(rb"/Type\s*/Page\b", await page.pdf(format="Letter")))


async def test_the_first_page_draws_every_heat_where_its_time_is(plant, page):
    await page.goto(plant.url)
    await expect(page.locator("h1")).to_have_text("Timetable")
    rows = (await plant.state()).timetable()
    shown = await page.locator(".block").evaluate_all("all => all.map(block => block.dataset.heat)")
    assert shown == [plant.spoilt, *(row.number for row in rows)]
    track = await page.locator(".today .track").bounding_box()

    async def hour_of(selector):
        return 24 * ((await page.locator(selector).first.bounding_box())["x"] - track["x"]) / track["width"]

    for row in rows:
        assert await hour_of(f"#block-{row.number}") == pytest.approx(row.start.hour, abs=0.1)
    assert (await hour_of(".now"), await hour_of(".gap.stop")) == pytest.approx((8, 6), abs=0.1)
    await expect(page.locator(".block.off-spec")).to_contain_text("off-spec")
    await expect(page.locator(".block.late")).to_contain_text("53 t late")
    await expect(page.locator("#late tr[data-order]")).to_contain_text("spoilt")
    await expect(page.locator(".gap.billet-change")).to_have_count(1)


async def test_the_pages_messages_lie_above_the_timetable_and_a_heat_above_a_stop(plant, page):
    await page.goto(plant.url)
    # Each is laid over the first heat, and then asked whether it is what the eye meets there.
    hides_the_heat = """(selector) => {
        const { x, y } = $(".block").getBoundingClientRect();
        const place = { position: "fixed", left: `${x}px`, top: `${y}px`, width: "40px", translate: "none" };
        Object.assign(Object.assign($(selector), { hidden: false }).style, place, { height: "40px" });
        const isOnTop = $(selector).contains(document.elementFromPoint(x + 5, y + 5));
        $(selector).hidden = true;
        return isOnTop;
    }"""
    covering = {
        selector: await page.evaluate(hides_the_heat, selector) for selector in ("#toast", "#trouble", ".stop.gap")
    }
    assert covering == {"#toast": True, "#trouble": True, ".stop.gap": False}


async def test_a_cast_heat_is_found_by_the_number_that_the_timetable_shows(plant, page):
    await page.goto(url(f"{plant.url}/board", q=plant.spoilt.lstrip("0")))
    await expect(page.get_by_text("No longer open")).to_have_text(f"No longer open: work order {plant.spoilt}")


async def test_a_cast_heat_shows_and_prints_what_was_really_made(plant, api, page):
    made = (await get(api, f"/work-orders/{plant.spoilt}"))["cast"]
    assert (made["weight_t"], made["off_spec"], made["rest_t"]) == (52.4, ["C"], 52.4)
    assert made["lines"] == [{"order": "spoilt", "quantity_t": 0}]
    await page.goto(f"{plant.url}/work-order?number={plant.spoilt}")
    await page.emulate_media(media="print")
    for selector, words in {
        ".warning": "C is 0.55 against 0.40–0.50",
        ".analysis": "<0.01",
        ".facts": "52.4 t",
    }.items():
        await expect(page.locator(selector)).to_contain_text(words, use_inner_text=True)


async def test_a_days_work_orders_print_on_one_sheet_each_however_many_lines_they_have(plant, page):
    planned = (await plant.state()).planned()
    assert max(len(record.sheet.lines) for record in planned) > 40
    await page.goto(plant.url)
    await page.get_by_label("Print the work orders of 2009-10-19").click()
    await expect(page.locator(".leaf")).to_have_count(len(planned) + 1)
    assert await pages_printed(page) == len(planned) + 1


async def test_the_api_has_lots_draws_and_their_reasons(plant, api):
    lots = {lot["lot"]: lot for lot in (await get(api, "/lots"))["items"]}
    assert (lots[plant.spoilt]["quantity_t"], lots[plant.spoilt]["suits"]) == (52.4, ["Q"])
    assert (lots[MARKUP]["free_t"], lots[MARKUP]["age_days"]) == (10, 0)
    assert (await get(api, "/draws"))["items"][0] == {"lot": MARKUP, "order": "stocked", "quantity_t": 20}
    answer = await get(api, "/reasons/lot", lot=plant.spoilt, order="spoilt")
    assert answer["suits"] is False
    assert "the lot has 0.55 of C, where P needs 0.40 to 0.50" in answer["reasons"][0]
    assert "52.4 t" in (await get(api, "/history", lot=plant.spoilt))["items"][-1]["words"]
    assert (await get(api, "/reasons/waiting", work_order=(await plant.state()).planned()[0].key))["cause"] == "furnace"
    assert (await api.get("/lots/none")).status_code == 404


async def test_a_what_if_promises_what_the_yard_holds_for_today(plant, api):
    trial = {"prescription": "Q", "quantity_t": 30, "billet": "180"}
    answer = (await api.post("/what-if", json={"orders": [trial]})).json()
    assert (answer["extra"]["heats"], answer["extra"]["yard_t"], answer["draws"][0]["lot"]) == (0, -30, plant.spoilt)
    assert answer["times"][0]["earliest_delivery_date"] == "2009-10-19"


async def test_every_page_is_accessible_fits_its_window_and_keeps_users_text_as_text(plant, page):
    with_room = next(record.key for record in (await plant.state()).planned() if record.sheet.non_planned_t)
    with_markup = ["/", "/board", "/orders", "/yard", url("/lot", code=MARKUP, order="calm"), "/order?code=stocked"]
    with_markup += [f"/work-order?number={with_room}", "/sheets?day=2009-10-19"]
    others = [f"/work-order?number={plant.spoilt}", "/what-if", "/sharing?first=P&second=Q", "/order?code=none"]
    others += ["/order?code=a"]
    for path in (*with_markup, *others):
        await page.goto(plant.url + path)
        for width in (390, 1440):
            await page.set_viewport_size({"width": width, "height": 800})
            await page.evaluate("new Promise(requestAnimationFrame)")
            assert not await violations(page, SERIOUS), (path, width)
            assert await page.evaluate("document.documentElement.scrollWidth") == width, path
        assert await page.locator("body script, body img").count() == 0, path
        assert path in others or MARKUP in await page.locator("main").text_content(), path


async def test_on_a_phone_the_first_heat_is_on_the_first_screen_and_a_name_is_found_without_its_accent(plant, page):
    await page.set_viewport_size({"width": 390, "height": 800})
    for path, heat in {"/": ".block", "/board": ".heat"}.items():
        await page.goto(plant.url + path)
        assert (await page.locator(heat).first.bounding_box())["y"] < 640
        await expect(page.get_by_role("button", name="Undo…")).to_be_in_viewport(ratio=1)
    await page.goto(f"{plant.url}/order?code=calm")
    await expect(page.get_by_role("button", name="Cancel the order…")).to_be_in_viewport(ratio=1)
    await page.get_by_role("searchbox").fill("muller")
    await page.keyboard.press("Enter")
    await expect(page.locator(".orders")).to_contain_text("Müller")


async def test_a_read_only_token_is_offered_no_change_on_the_page_where_it_signed_in(plant, page):
    await page.context.clear_cookies()
    await page.goto(f"{plant.url}/work-order?number={(await plant.state()).planned()[0].key}")
    await page.get_by_role("button", name="Sign in with a token").click()
    await page.get_by_label("Token").fill(WALL)
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("button", name="wall · Sign out")).to_be_visible()
    assert (await page.locator(".top").bounding_box())["height"] < 60
    await expect(page.get_by_role("button", name="Lock", exact=True)).to_be_disabled()


async def test_an_order_from_the_yard_is_ready_and_stays_so_once_it_is_drawn_and_its_lot_is_gone(plant, api, page):
    reserved = await get(api, "/orders/stocked")
    assert (reserved["status"], reserved["draws"][0]["status"], reserved["parts"]) == ("planned", "reserved", [])
    assert reserved["ready_at"]
    await page.goto(f"{plant.url}/yard")
    await expect(page.locator(".lots")).to_contain_text("stocked 20 t")
    await plant.apply(drawn(MARKUP, "stocked", 20), counted(MARKUP, 0, revision=2))
    await plant.apply(order("another", 5, billet="180"))
    await expect(page.locator("tr[data-lot]")).to_have_count(2)
    done = await get(api, "/orders/stocked")
    assert (done["status"], done["short_t"], done["late_hours"]) == ("drawn", 0, 0)
    assert (done["ready_at"], done["draws"][0]["status"]) == (reserved["ready_at"], "drawn")


async def test_a_doubted_weight_a_correction_and_a_closed_order_are_shown(plant, api, page):
    heat = next(record for record in (await plant.state()).planned() if "calm" in dict(record.sheet.to_heat().lines))
    await plant.apply(cast(heat.key, heat.sheet.revision, at="2009-10-19T12:00:00Z", weight_t=530))
    await page.goto(f"{plant.url}/work-order?number={heat.key}")
    await expect(page.locator(".warning")).to_contain_text("The caster reported 530 t. The planned 53 t count")
    await plant.apply(
        event("heat.corrected", number=heat.key, reason=MARKUP, weight_t=53), event("order.closed", order="calm")
    )
    await expect(page.locator(".sheet .replan")).to_contain_text(MARKUP)
    await expect(page.locator(".warning")).to_have_count(0)
    closed = await get(api, "/orders/calm")
    assert (closed["status"], closed["ready_at"]) == ("closed", "2009-10-19T12:00:00Z")
    assert closed["short_t"] == pytest.approx(106 - closed["parts"][0]["quantity_t"])
