"""A real daemon with a caster, through the API and Chromium. The tests follow one another."""

from datetime import datetime

import pytest
import pytest_asyncio
from playwright.async_api import expect

from heatplan.daemon.queries.orders import why_untimed
from heatplan.schemas.api import OrderState
from tests.dry import cancelled, cast, started
from tests.running import LATER, Plant, event, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60, "lead_days": 2, "hours": ["Mon 06:00 - Sat 22:00"]}


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url, browser):
    async with Plant(database_url, caster=CASTER, plant={"time_zone": "Europe/Ljubljana"}) as plant:
        await plant.send(
            prescription("P", family="p"),
            prescription("Q", family="q"),
            prescription("slow", family="s", heat_minutes=10_000),
            order("rush", 53, billet="180", cast_by="2009-10-19T07:30:00+02:00"),
            order("calm", 106, "Q", "2009-10-23", billet="180"),
            order("later", 200, "Q", LATER, billet="180"),
            order("endless", 20, "slow", billet="180"),
        )
        plant.url = (await plant.start()).url
        await plant.settled(7)
        yield plant


async def get(api, path, **query):
    return (await api.get(path, params=query)).raise_for_status().json()


async def what_if(api, **trial):
    return await api.post("/what-if", json={"orders": [trial]})


async def test_orders_and_work_orders_have_the_times_of_the_timetable(api):
    rows, sheets = (await get(api, "/timetable"))["items"], (await get(api, "/work-orders"))["items"]
    assert rows == [{name: sheet[name] for name in ("number", "sequence", "start", "end")} for sheet in sheets]
    rush, calm = await get(api, "/orders/rush"), await get(api, "/orders/calm")
    assert (rush["ready_at"], rush["late_hours"], rush["late_t"]) == ("2009-10-19T08:00:00+02:00", 0.5, 53)
    assert (calm["ready_at"], calm["cast_by"], calm["late_hours"]) == (rows[2]["end"], "2009-10-22T00:00:00+02:00", 0)
    assert [each["order"] for each in (await get(api, "/orders", late=True))["items"]] == ["rush"]


@pytest.mark.parametrize(("code", "said"), [("later", "left for later"), ("endless", "takes 10,000 minutes")])
async def test_an_order_that_is_not_planned_is_given_no_time(api, code, said):
    placement = await get(api, "/reasons/placement", order=code)
    assert placement["ready_at"] is (await get(api, f"/orders/{code}"))["ready_at"] is None
    assert placement["reasons"][0].startswith("It has no time at which it is ready")
    assert said in " ".join(placement["reasons"])


async def test_the_board_the_sheet_and_the_order_show_times_on_the_plants_clock(plant, page):
    await page.goto(f"{plant.url}/board")
    await expect(page.locator(".figures")).to_contain_text("Late53.0 t")
    await page.get_by_role("link", name="With late orders").click()
    await expect(page.locator(".heat")).to_have_count(1)
    await expect(page.locator(".when time")).to_have_text("Mon 19 Oct 07:00–08:00")
    await expect(page.locator(".billet")).to_contain_text("180")
    await expect(page.locator(".overdue")).to_have_text("53.0 t late, by 30 min")
    await page.locator(".heat h3 a").click()
    await page.emulate_media(media="print")
    await expect(page.locator(".facts")).to_contain_text("Planned startMon 2009-10-19 07:00")
    await expect(page.locator(".sheet .tag.late")).to_be_visible()
    await page.goto(f"{plant.url}/order?code=rush")
    await expect(page.locator(".reasons")).to_contain_text("30 min late for its cast-by time of Mon 2009-10-19 07:30")
    await expect(page.locator(".reasons")).to_contain_text("first would not have it on time")


async def test_on_a_phone_the_sheet_shows_that_a_line_is_late_without_scrolling_sideways(plant, page):
    await page.set_viewport_size({"width": 390, "height": 800})
    await page.goto(f"{plant.url}/order?code=rush")
    await page.locator(".heat h3 a").click()
    await expect(page.locator(".lines .tag.late")).to_be_visible()
    assert await page.locator(".scroll:has(.lines)").evaluate("box => box.scrollWidth <= box.clientWidth")


async def test_the_form_takes_a_billet_a_cast_by_time_and_a_priority_and_shows_whom_they_delay(plant, page):
    await page.goto(f"{plant.url}/what-if?prescription=Q&quantity_t=53&billet=140")
    await page.get_by_label("Cast by").fill("2009-10-19T08:00")
    await page.get_by_label("Priority").fill("1000")
    await page.get_by_role("button", name="Work out the cost").click()
    await expect(page.locator(".notes")).to_contain_text("would be ready on Mon 2009-10-19 08:00, on time")
    await expect(page.locator(".notes")).to_contain_text("No other order is for billet 140")
    await expect(page.locator("#delayed td").first).to_have_text("rush")
    await page.set_viewport_size({"width": 390, "height": 800})
    assert await page.evaluate("document.documentElement.scrollWidth") == 390


async def test_a_trial_order_that_cannot_be_cast_or_lacks_a_billet_is_told_so(api):
    refusal = await what_if(api, prescription="slow", quantity_t=5)
    assert (refusal.status_code, "takes 10,000 minutes" in refusal.json()["detail"]) == (422, True)
    assert (await what_if(api, order="calm", cast_by="2009-10-20")).status_code == 422
    assert "Every other order names a billet" in (await what_if(api, prescription="P", quantity_t=5)).json()["notes"][0]


async def test_the_daemon_keeps_the_date_that_a_what_if_promised(plant, api):
    [times] = (await what_if(api, prescription="P", quantity_t=1060, billet="180")).json()["times"]
    assert times["earliest_delivery_date"] == "2009-10-22"  # Twenty more heats cannot all be cast on Monday.
    await plant.apply(order("new", 1060, "P", times["earliest_delivery_date"], billet="180"))
    placed = await get(api, "/orders/new")
    assert (placed["cast_by"], placed["late_t"]) == (times["cast_by"], 0)


async def test_an_order_is_ready_when_the_caster_says_so_also_once_it_has_left_the_working_set(plant, api):
    [part] = (await get(api, "/orders/rush"))["parts"]
    number, revision = part["number"], (await get(api, f"/work-orders/{part['number']}"))["revision"]
    await plant.apply(started(number, revision, at="2009-10-19T07:10:00+02:00"))
    assert (await get(api, "/orders/rush"))["ready_at"] == "2009-10-19T08:10:00+02:00"
    await plant.apply(cast(number, revision, at="2009-10-19T08:30:00+02:00"))
    await plant.apply(order("another", 5, billet="180"))
    rush, sheet = await get(api, "/orders/rush"), await get(api, f"/work-orders/{number}")
    assert (rush["status"], rush["ready_at"], rush["late_hours"]) == ("cast", sheet["end"], 1)
    assert datetime.fromisoformat(sheet["start"]) == datetime.fromisoformat("2009-10-19T07:10:00+02:00")
    assert (await get(api, "/reasons/placement", order="rush"))["reasons"][0].startswith("It was ready on Mon")


async def test_a_history_gives_its_times_on_the_plants_clock(plant, api):
    [part] = (await get(api, "/orders/rush"))["parts"]
    told = " ".join(item["words"] for item in (await get(api, "/history", order="rush"))["items"])
    assert "53 t of P for 2009-10-30, billet 180, to be cast by 2009-10-19 07:30 CEST, revision 1 (" in told
    assert "Plan 1 casts it late: it is to be ready at 2009-10-19 08:00 CEST." in told
    # Whoever asks need not have the plant's settings.
    printed = (await plant.command("audit", "work-order", part["number"], plant={"time_zone": "Asia/Tokyo"})).stdout
    assert "was started, at 2009-10-19 07:10 CEST (" in printed
    assert "was cast, at 2009-10-19 08:30 CEST (" in printed


async def test_a_history_gives_a_heats_reported_weight_and_an_orders_priority(plant, api):
    await plant.apply(prescription("W", family="w"), order("weighed", 30, "W", priority=0))
    [part] = (await get(api, "/orders/weighed"))["parts"]
    await plant.apply(cast(part["number"], at="2009-10-19T12:00:00Z", weight_t=56.5))
    told = " ".join(item["words"] for item in (await get(api, "/history", order="weighed"))["items"])
    assert "30 t of W for 2009-10-30, priority 0, revision 1 (" in told
    assert "was cast, at 2009-10-19 14:00 CEST, with a reported weight of 56.5 t (" in told


async def test_only_an_order_that_may_still_get_a_time_has_none_yet(plant, api, page):
    await plant.apply(order("dropped", 10, billet="180"), order("unwanted", 10, billet="180"))
    await plant.apply(event("order.closed", order="dropped"), cancelled("unwanted"))
    for code, said in [("dropped", "nothing made"), ("later", "no time yet")]:
        await page.goto(f"{plant.url}/order?code={code}")
        await expect(page.locator("dt:text-is('Ready') + dd")).to_have_text(said)
    [reason] = (await get(api, "/reasons/placement", order="dropped"))["reasons"]
    assert reason.endswith("none of it was made, or will be.")
    assert why_untimed(OrderState(**await get(api, "/orders/unwanted"))) == "not wanted"
