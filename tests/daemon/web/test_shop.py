"""A plant with a furnace, hoods and two casters, through the API and Chromium."""

import csv
import io

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.daemon.web.accessibility import SERIOUS, violations
from tests.daemon.web.planner import TOKENS, Planner
from tests.dry import cast, started
from tests.running import Plant, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

HOOD = '"><img src=x>'
SECTIONS = {
    "caster": {"start": "2009-10-19T06:00:00", "heat_minutes": 60},
    "stages": {"EAF": {"minutes": 50}, "hoods": {"units": ["H1", HOOD], "minutes": 100, "after_casting": True}},
    "casters": {"CC1": {}, "CC2": {"billets": ["140"]}},
    "stock": {"enabled": True},
    "http": {"tokens": TOKENS},
}
BOOK = [
    prescription("P", family="p", grade="C45"),
    prescription("Q", family="q", grade="42CrMo4"),
    order("first", 40, billet="180", cast_by="2009-10-19T08:00:00Z", priority=100),
    order("wide", 106, "Q", "2009-10-20", billet="180"),
    order("slim", 106, delivery_date="2009-10-21", billet="140"),
]


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    async with Plant(database_url, **SECTIONS) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        plant.first = (await plant.settled(len(BOOK))).planned()[0].key
        await plant.apply(started(plant.first, at="2009-10-19T07:00:00Z"), cast(plant.first, at="2009-10-19T08:00:00Z"))
        yield plant


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def api(plant):
    headers = {"Authorization": f"Bearer {TOKENS['ana']}"}
    async with httpx.AsyncClient(base_url=f"{plant.url}/api", headers=headers, timeout=120) as client:
        yield client


async def heat_of(api, code):
    heats = (await api.get("/work-orders")).json()["items"]
    return next(heat for heat in heats if heat["lines"][0]["order"] == code)


async def test_the_api_the_export_and_the_report_tell_where_each_heat_goes(plant, api):
    heat = await heat_of(api, "wide")
    [row] = (row for row in (await api.get("/timetable")).json()["items"] if row["number"] == heat["number"])
    assert (heat["caster"], [step["stage"] for step in heat["steps"]]) == ("CC1", ["EAF", "hoods"])
    assert (row["caster"], row["steps"]) == (heat["caster"], heat["steps"])
    done = (await api.get(f"/work-orders/{plant.first}")).json()
    assert (done["caster"], done["steps"][-1]["start"]) == ("CC1", done["end"])
    lines = csv.DictReader(io.StringIO((await api.get("/plan.csv")).text.removeprefix("\ufeff")))
    assert {line["caster"] for line in lines if line["order"] == "wide"} == {"CC1"}
    units = (await api.get("/report")).json()["figures"]["units"]
    assert [(unit["unit"], unit["heats"]) for unit in units[:3]] == [("EAF", 1), ("CC1", 1), ("CC2", 0)]


async def test_a_lot_under_a_hood_says_when_it_can_be_drawn(plant, api):
    reasons = (await api.get("/reasons/lot", params={"lot": plant.first})).json()["reasons"]
    assert reasons == ["Its steel is cooling until Mon 2009-10-19 09:40, and cannot be drawn before then."]


async def test_a_what_if_promises_only_what_the_shop_can_feed(api):
    rush = {"prescription": "Q", "quantity_t": 53, "billet": "140", "priority": 1000, "cast_by": "2009-10-19T08:30"}
    answer = (await api.post("/what-if", json={"orders": [rush]})).raise_for_status().json()
    assert answer["extra"]["heats"] == 1
    # The idle caster could be done by 9:00, but the steel has to be melted first.
    assert answer["times"][0]["ready_at"] >= "2009-10-19T10:00"


async def test_a_change_that_the_shop_cannot_follow_is_refused_with_the_cause(api):
    wide = (await heat_of(api, "wide"))["number"]
    move, stop = {"kind": "move-heat", "number": wide, "after": None}, {"kind": "add-stop", "to": "2009-10-20T09:00"}
    for change, words in [
        (move | {"caster": "CC2"}, "180"),
        (move | {"caster": "CC9"}, "there is no caster CC9; the plant has CC1 and CC2"),
        (move | {"number": (await heat_of(api, "slim"))["number"], "after": wide, "caster": "CC2"}, "is cast on CC1"),
        (stop | {"from": "2009-10-20T06:00", "unit": "LF"}, "there is no caster or unit LF"),
    ]:
        refusal = await api.post("/changes/preview", json=change)
        assert (refusal.status_code, words in refusal.json()["detail"]) == (422, True), refusal.text


async def test_a_planner_follows_a_heat_moves_it_to_another_caster_and_stops_the_furnace(plant, api, page):
    planner, heat = Planner(plant, page), await heat_of(api, "slim")
    number, other = heat["number"], {"CC1": "CC2", "CC2": "CC1"}[heat["caster"]]
    await planner.sign_in("ana")
    await planner.go(f"/work-order?number={number}")
    await expect(page.locator(".way tbody td:first-child")).to_have_text(["EAF", "casting", "hoods"])
    await page.get_by_role("link", name="Follow it on the timetable").click()
    await expect(page.locator(".day").first.locator("h3")).to_have_text(["EAF", "CC1", "CC2", "H1", HOOD])
    await expect(page.locator(".followed:not(.rest)").first).to_contain_text(number.lstrip("0"))
    await page.locator(f"#block-{plant.first}").hover()
    await expect(page.locator(".followed")).to_have_count(3)
    for width in (390, 1440):
        await page.set_viewport_size({"width": width, "height": 900})
        assert not await violations(page, SERIOUS)
        assert await page.evaluate("document.documentElement.scrollWidth") == width

    async def apply_and_see(caster):
        await planner.press("Apply")
        await expect(page.locator(f'[data-caster="{caster}"] #block-{number}')).to_be_visible()

    await planner.go()
    await planner.drag(f"#block-{number}", f'.today [data-caster="{other}"]')
    await expect(planner.price).to_contain_text(f"on {other}, instead of")
    await apply_and_see(other)
    await planner.press("Undo…")
    await apply_and_see(heat["caster"])

    await planner.go("/timetable?units=true")
    await planner.press("Add a stop…")
    await planner.dialog.get_by_label("What stops").select_option("EAF")
    await planner.fill({"From": "2009-10-19T08:00", "Until": "2009-10-21T20:00"})
    await expect(planner.price).to_contain_text("Stop EAF from Mon 2009-10-19 08:00")
    await planner.press("Apply")
    await expect(page.locator(".today .unit .gap.stop")).to_have_count(1)
    await expect(page.locator("[data-caster] .gap.stop")).to_have_count(0)
    await expect(page.locator("#waits")).to_contain_text("EAF is stopped from Mon 2009-10-19 08:00")
