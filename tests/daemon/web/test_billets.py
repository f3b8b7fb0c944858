"""A plant that cuts billets, through the API, the commands and Chromium. The tests follow one another."""

import csv
import io
import json
import re

import pytest
import pytest_asyncio
from openpyxl import load_workbook
from playwright.async_api import expect

from tests.daemon.web.accessibility import violations
from tests.daemon.web.test_dated import get
from tests.dry import cast, counted, started
from tests.running import Plant, event, order

pytestmark = pytest.mark.asyncio(loop_scope="session")

SECTIONS = {
    "caster": {"start": "2009-10-19T06:00:00", "heat_minutes": 60},
    "billets": {"180": {"kg_per_m": 250, "length_m": 6}},
    "planning": {"yield": 0.9, "carry_over": {"Ni": 0.12}, "wash_cost": 1, "firm_hours": 0},
    "stock": {"enabled": True},
}


def steel(code, family, nickel, revision=1, **more):
    carbon = {"customer_min": 0.3, "aim": 0.34, "customer_max": 0.4}
    elements = {"C": carbon, "Ni": dict(zip(("customer_min", "customer_max"), nickel, strict=True))}
    return event("prescription.published", code=code, revision=revision, family=family, elements=elements, **more)


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    """Heat 1 holds the nickel steel, which is needed at once. Heat 2 follows it, with two lengths and two prices."""
    async with Plant(database_url, **SECTIONS) as plant:
        await plant.send(
            steel("nickel", "n", (1.3, 1.7), grade="34CrNiMo6"),
            steel("plain", "p", (None, 0.15), grade="C35"),
            steel("dear", "p", (None, 0.15), cost_per_t=0.1),
            order("N", 40, "nickel", billet="180", cast_by="2009-10-19T08:00:00Z", priority=9),
            order("A", 27, "plain", "2009-10-20", billet="180"),
            order("B", 14, "dear", "2009-10-20", billet="180", billet_length_m=4, single_heat=True),
            order("heavy", 60, "plain", billet="180", single_heat=True),
        )
        plant.url = (await plant.start()).url
        plant.first, plant.second = (record.key for record in (await plant.settled(7)).planned())
        yield plant


def of(document, *names):
    return tuple(document[name] for name in names)


async def test_an_order_shows_both_quantities_its_billets_and_its_terms(plant, api, page):
    found = await get(api, "/orders/B")
    assert of(found, "quantity_t", "needed_t", "billets", "billet_length_m", "yield") == (14, 16, 16, 4, 0.9)
    assert found["single_heat"] and [part["billets"] for part in found["parts"]] == [16]
    await page.goto(f"{plant.url}/order?code=B")
    await expect(page.locator(".facts")).to_contain_text(
        re.compile(r"Ordered14 t\s*Needs.*0.9.*16 t.*\s*Billets16 × 4 m")
    )
    await page.goto(f"{plant.url}/attention")
    await expect(page.locator(".waits")).to_contain_text("It must come from a single heat and needs 67.5 t")
    assert "heavy waits because it must come from a single heat" in (await plant.command("status")).stdout


async def test_a_work_order_says_on_one_page_what_to_cut_what_to_aim_at_and_to_wash(plant, api, page):
    assert (await get(api, f"/work-orders/{plant.second}"))["wash"]
    await page.goto(plant.url)
    await expect(page.locator(".block.wash")).to_have_attribute("data-heat", plant.second)
    await page.locator(".block.wash").click()
    assert await violations(page) == []
    await expect(page.locator(".wash.warning")).to_contain_text(f"heat {plant.first} and would inherit 0.156 % of Ni")
    await expect(page.locator(".cuts")).to_have_text("Cut 40 billets24 × 6 m, 16 × 4 m")
    await expect(page.locator(".aims")).to_contain_text("C 0.34")
    rows = [await row.locator("td").all_inner_texts() for row in await page.locator(".lines tbody tr").all()]
    assert [row[1:4] for row in rows] == [
        ["A", "20 × 6 m", "30.000"],
        ["B", "16 × 4 m", "16.000"],
        ["Non-planned", "4 × 6 m", "6.000"],
        ["Scrap", "", "1.000"],
    ]
    assert len(re.findall(rb"/Type /Page\b", await page.pdf(format="A4"))) == 1


async def test_the_spreadsheets_count_billets(plant, api):
    rows = {row["order"]: row for row in csv.DictReader(io.StringIO((await api.get("/plan.csv")).text))}
    names = "billets", "billet_length_m", "rest_billets", "scrap_t", "wash", "aims"
    assert of(rows["B"], *names) == ("16", "4.0", "4", "1.0", "yes", "C 0.34")
    workbook = load_workbook(io.BytesIO((await api.get("/plan.xlsx")).content))
    assert ("B", 14, 16, 16, 4) in [row[:5] for row in workbook["Needs"].values]
    assert workbook["Waiting"]["A2"].value == "heavy"
    assert of(dict(workbook["Score"].values), "washes", "upgrade_cost", "scrap_t") == (1, 3, 1.5)


async def test_a_what_if_takes_a_length_a_yield_and_a_single_heat(api):
    trial = {"prescription": "plain", "quantity_t": 4, "billet": "180", "billet_length_m": 4, "yield": 0.8}
    answer = (await api.post("/what-if", json={"orders": [trial]})).raise_for_status().json()
    assert [of(part, "quantity_t", "billets", "beside") for part in answer["parts"]] == [(5, 5, ["A", "B"])]
    assert of(answer["extra"], "heats", "non_planned_t", "scrap_t") == (0, -5, -0.5)
    for change, said in [({"quantity_t": 50, "single_heat": True}, "single heat"), ({"yield": 90}, "yield")]:
        refusal = await api.post("/what-if", json={"orders": [trial | change]})
        assert refusal.status_code == 422 and said in refusal.json()["detail"]


async def test_lots_are_counted_in_billets_and_the_report_has_scrap_washes_and_upgrades(plant, api, page):
    for row in (await plant.state()).timetable():
        await plant.apply(started(row.number, at=row.start.isoformat()), cast(row.number, at=row.end.isoformat()))
    await plant.apply(
        order("D", 2.5, "nickel", billet="180"),
        event("stock.drawn", lot=plant.first, order="D", billets=2),
        steel("dear", "p", (None, 0.15), revision=2, cost_per_t=9),
    )
    lot = await get(api, f"/lots/{plant.first}")
    assert of(lot, "quantity_t", "billets", "billet_length_m", "scrap_t", "drawn_t") == (4.5, 3, 6, 0.5, 3)
    await page.goto(f"{plant.url}/yard")
    await expect(page.locator("[data-label=Billets]")).to_have_text(["3 × 6 m", "4 × 6 m"])
    figures = json.loads((await plant.command("report", "--format=json")).stdout)["figures"]
    assert of(figures, "scrap_t", "washes", "upgrade_cost", "drawn_t", "yard_t") == (1.5, 1, 3, 3, 10.5)
    assert of((await get(api, f"/work-orders/{plant.second}"))["cast"], "rest_t", "scrap_t") == (7, 1)


async def test_an_alert_links_to_the_lot_and_the_order_that_it_is_about(plant, page):
    await plant.apply(counted("L (2)", 3, billet="180"), event("stock.drawn", lot="L (2)", order="D", billets=9))
    await page.goto(f"{plant.url}/attention")
    addresses = await page.locator("#alerts .words a").evaluate_all("all => all.map((a) => a.getAttribute('href'))")
    assert {"/lot?code=L+%282%29", "/order?code=D"} <= set(addresses)


async def test_a_rest_that_gives_no_billet_is_drawn_as_scrap(plant, page):
    await plant.apply(order("full", 47.2, "nickel", billet="180"))
    await page.goto(f"{plant.url}/order?code=full")
    assert await page.locator(".ladle li:not([data-order])").locator("span, b").all_inner_texts() == ["scrap", "0.5"]
