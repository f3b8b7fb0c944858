"""The board says what happened, on screen and on paper. The tests follow one another."""

import io
import re

import pytest
import pytest_asyncio
from openpyxl import load_workbook
from playwright.async_api import expect

from tests.daemon.web.accessibility import violations
from tests.daemon.web.test_dated import get
from tests.dry import cancelled, cast, counted, drawn, started
from tests.running import LATER, Plant, event, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")

CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60}
RUSH = {"cast_by": "2009-10-19T07:30:00Z"}
BOOK = [
    prescription(family="p"),
    prescription("Q", (0.1, 0.2), family="q"),
    order("Rush 1/a", 156, **RUSH),
    order("filler", 3, delivery_date=LATER),
    order("Škoda-7", 5, "Q", LATER, customer="Müller"),
    order("Shut-8", 5, "Q", LATER),
    *(counted(f"L{number}", 1, analysis={"C": 0.9}) for number in range(134)),
    counted("fit", 30, family="q", analysis={"C": 0.15}),
    order("stocked", 20, "Q", cast_by="2009-10-19T06:30:00Z"),
]


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    async with Plant(database_url, caster=CASTER, stock={"enabled": True}, planning={"early_cost": 0}) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        plant.rows = (await plant.settled(len(BOOK))).timetable()
        yield plant


def pages_of(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


async def test_a_late_alert_links_to_its_order(plant, page):
    await page.goto(f"{plant.url}/attention")
    await page.locator("#alerts").get_by_role("link", name="Rush 1/a").click()
    await expect(page.locator("h1")).to_have_text("Order Rush 1/a")


async def test_a_late_heat_shows_its_start_and_whether_it_is_planned_casting_or_cast(plant, page):
    first, second, _ = plant.rows
    await plant.apply(
        started(first.number, at=first.start.isoformat()),
        cast(first.number, at=first.end.isoformat()),
        started(second.number, at=second.start.isoformat()),
    )
    await page.goto(plant.url)
    blocks = page.locator(".block.late")
    await expect(blocks).to_have_text(
        [re.compile(each) for each in ("07:00 cast$", "08:00 casting", "09:00 .*(late|charged)")]
    )
    assert len(set(await blocks.evaluate_all("all => all.map(each => getComputedStyle(each).backgroundColor)"))) == 3
    assert await blocks.evaluate_all("all => all.every(each => each.scrollHeight <= each.clientHeight)")
    assert await violations(page) == []


async def test_a_list_is_printed_whole_and_names_the_plant_the_choice_and_the_day(plant, page):
    await page.goto(f"{plant.url}/yard?show=free")
    await expect(page.locator("[data-lot]")).to_have_count(100)
    await page.evaluate("""addEventListener("beforeprint", () => {
        window.printed = [document.querySelectorAll("[data-lot]").length, $(".printed").textContent];
    })""")
    await page.pdf(format="A4")
    rows, heading = await page.evaluate("printed")
    assert rows == 135
    assert re.fullmatch(rf"{plant.name} · With free steel · 135 in all · as of \d{{4}}-\d\d-\d\d \d\d:\d\d", heading)
    await expect(page.locator("[data-lot]")).to_have_count(100)


async def test_a_draw_is_reserved_until_it_is_drawn_and_late_alike_on_its_order_and_in_the_report(plant, api):
    async def lot():
        names, *rows = load_workbook(io.BytesIO((await api.get("/plan.xlsx")).content))["Yard"].values
        found = dict(zip(names, next(row for row in rows if row[0] == "fit"), strict=True))
        return found["quantity_t"], found["reserved_t"], found["drawn_t"]

    assert await lot() == (30, 20, 0)
    await plant.apply(drawn("fit", "stocked", 20))
    assert await lot() == (10, 0, 20)
    stocked, figures = await get(api, "/orders/stocked"), (await get(api, "/report"))["figures"]
    assert (stocked["late_t"], stocked["late_hours"], figures["late_by_cause"]["drawn_t"]) == (20, 1.5, 20)
    assert "1 h 30 min late" in (await get(api, "/reasons/placement", order="stocked"))["reasons"][0]


async def test_a_cast_sheet_and_the_report_stay_as_they_were_when_dates_and_the_deadline_move(plant, api, page):
    async def told():
        notes = []
        for row in plant.rows:
            await page.goto(f"{plant.url}/work-order?number={row.number}")
            notes += await page.locator(".lines [data-order] td:last-child").all_inner_texts()
        figures = (await get(api, "/report"))["figures"]
        return notes, figures["early_t"], figures["late_t"]

    await plant.apply(*(cast(row.number, at=row.end.isoformat()) for row in plant.rows[1:]))
    notes, *figures = before = await told()
    assert figures == [3, 176] and sum("early" in note for note in notes) == 1 and sum("late" in n for n in notes) == 3
    await plant.apply(
        order("Rush 1/a", 156, delivery_date=LATER, revision=2),
        order("filler", 3, delivery_date="2009-10-01", revision=2),
        event("deadline.set", deadline="2009-10-25"),
    )
    assert await told() == before


async def test_the_report_is_printed_on_two_pages_at_most_and_names_the_plant(plant, page):
    await page.goto(f"{plant.url}/report")
    await page.emulate_media(media="print")
    await expect(page.locator(".printed")).to_be_visible()
    await expect(page.locator(".printed")).to_contain_text(plant.name)
    assert pages_of(await page.pdf(format="A4")) <= 2


async def test_closed_and_cancelled_orders_are_listed_and_found_in_any_case(plant, api, page):
    await plant.apply(cancelled("Škoda-7"), event("order.closed", order="Shut-8"))
    for query, code in [({"status": "cancelled", "q": "mueller"}, "Škoda-7"), ({"status": "closed"}, "Shut-8")]:
        assert [each["order"] for each in (await get(api, "/orders", **query))["items"]] == [code]
    await page.goto(f"{plant.url}/orders")
    await page.get_by_role("link", name="Cancelled").click()
    await expect(page.locator(".orders [data-order]")).to_have_attribute("data-order", "Škoda-7")
    for typed, found in [
        ("šKODA", "Škoda-7 cancelled"),
        ("shut-8", "Shut-8 closed"),
        ("rush 1/A", "Rush 1/a finished"),
    ]:
        await page.goto(f"{plant.url}/board?q={typed}")
        await expect(page.locator("main")).to_contain_text(f"No longer open: order {found}")
    assert (await page.goto(f"{plant.url}/board?q=(%5B%5C*")).ok


async def test_an_orders_history_says_what_changed_and_only_the_api_cites_events(plant, api, page):
    changed = "was changed: delivery from 2009-10-30 to 2009-11-20, cast-by time from 2009-10-19 07:30 UTC to none"
    await page.goto(f"{plant.url}/order?code=Rush 1/a")
    await expect(page.locator(".log")).to_contain_text(changed)
    await expect(page.locator(".log")).not_to_contain_text("event")
    entry = next(
        each["entry"] for each in (await get(api, "/history", order="Rush 1/a"))["items"] if changed in each["words"]
    )
    (alone,) = (await get(api, "/history", order="Rush 1/a", before=entry + 1, limit=1))["items"]
    assert f"{changed}; now 156 t of P" in alone["words"]
