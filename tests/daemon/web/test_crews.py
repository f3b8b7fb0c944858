"""A shift of the melt shop and the yard, from their screens. The tests follow one plant through it, in order."""

import asyncio
import re
import uuid

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.daemon.web.accessibility import violations
from tests.dry import counted
from tests.running import Plant, event, eventually, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

ANA, CREW, WALL = (f"{name}-0123456789abcdef" for name in ("ana", "crew", "wall"))
MARKUP = '"><img src=x onerror=alert(1)>'
SECTIONS = {
    "plant": {"time_zone": "Asia/Kathmandu"},
    "caster": {"start": "2009-10-19T06:00:00", "heat_minutes": 60},
    "stages": {"EAF": {"minutes": 50}, "LF": {"minutes": 30}},
    "casters": {"CC1": {"billets": ["180"]}, "CC2": {"billets": ["140"]}},
    "billets": {"180": {"kg_per_m": 250, "length_m": 6}},
    "stock": {"enabled": True},
    "http": {"tokens": {"ana": ANA}, "reporting_tokens": {"shift-b": CREW}, "read_only_tokens": {"wall": WALL}},
}
ELEMENTS = {"C": {"customer_min": 0.4, "customer_max": 0.5, "aim": 0.44}, "S": {"customer_max": 0.02}}
BOOK = [
    event("prescription.published", code="P", revision=1, family="p", grade=MARKUP, elements=ELEMENTS),
    prescription("Q", family="q"),
    prescription("Y", family="y"),
    order("rush", 45, billet="180", cast_by="2009-10-19T06:00:00+05:45", priority=100),
    order("slim", 30, "Q", "2009-10-20", billet="140"),
    counted(MARKUP, billets=10, billet="180", family="y", analysis={"C": 0.45}),
    order("stocked", 6, "Y", billet="180", customer=MARKUP),
    counted("L2", 20, billet="140", family="y", analysis={"C": 0.45}),
    order("weighed", 5, "Y", billet="140"),
]


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url, browser):
    async with Plant(database_url, **SECTIONS) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        state = await plant.settled(len(BOOK))
        plant.heats = {record.sheet.lines[0].order: record.key for record in state.planned()}
        yield plant


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def api(plant):
    async with httpx.AsyncClient(base_url=plant.url, headers={"Authorization": f"Bearer {CREW}"}, timeout=60) as client:
        yield client


async def post(api, kind, *, id=None, confirmed=(), **fields):
    body = {"kind": kind, "id": id or uuid.uuid4().hex, "fields": fields, "confirmed": list(confirmed)}
    return await api.post("/crew/report", json=body)


async def applied(plant, type):
    return [entry for entry in await plant.log("input") if (entry.type, entry.outcome) == (type, "applied")]


async def sign_in(page, plant, path, token=CREW):
    await page.goto(f"{plant.url}{path}#token={token}")
    await expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    await expect(page.locator("#pulse")).to_have_text("Live")


async def fill(page, button, fields=()):
    await page.get_by_role("button", name=button).click()
    await expect(page.locator("#report")).to_be_visible()
    for label, value in dict(fields).items():
        await page.get_by_label(label, exact=True).fill(value)


async def send(page):
    await page.get_by_role("button", name="Send").click()
    await expect(page.locator("#report")).to_be_hidden()


async def look(page):
    for width, height in ((390, 844), (1920, 1080)):
        await page.set_viewport_size({"width": width, "height": height})
        assert await page.evaluate("document.documentElement.scrollWidth") <= width
        assert await violations(page) == []


async def test_the_melt_shop_takes_a_heat_from_its_charge_to_its_analysis(plant, page):
    number = plant.heats["rush"]
    heat = page.locator(f"[data-number='{number}']")
    for unit, button in (("EAF", "Charged"), ("LF", "Entered")):
        await sign_in(page, plant, f"/crew?unit={unit}")
        await fill(page, f"{button}: heat {number}")
        await send(page)
        await expect(heat).to_have_attribute("data-turn", "here")
    await page.get_by_role("link", name="All units").click()
    await look(page)
    limits = page.locator(f"[data-limits-of='{number}']")
    await expect(limits).to_be_in_viewport(ratio=1)
    await expect(limits.locator("td")).to_have_text(["0.40–0.50 0.44", "≤0.02"])
    await page.locator("nav").get_by_role("link", name="CC1").click()
    await expect(heat).to_contain_text(re.compile(r"charged.*new tundish.*late.*Cut 35 × 6 m.*0\.40\s*0\.44", re.S))
    await fill(page, f"Started: heat {number}", {"At": "2009-10-19T08:05"})
    await send(page)
    await expect(heat).to_contain_text(re.compile("08:05–09:05.*casting.*late", re.S))
    await look(page)

    await fill(page, f"Cast: heat {number}", {"Billets cut": "35", "Weight (t)": "52,6", "C": "0,4,5"})
    await page.get_by_role("button", name="Send").click()
    await expect(page.get_by_label("C", exact=True)).to_have_accessible_description(re.compile("Enter C in wt%"))
    await look(page)
    # The screen behind the form goes on following the plan.
    state = await plant.apply(order("meanwhile", 1, "Q", "2010-01-10", billet="140"))
    await expect(page.locator("main")).to_have_attribute("data-entry", str(state.plant.entry))
    await page.set_viewport_size({"width": 390, "height": 500})
    await page.get_by_label("C", exact=True).fill("4,5")
    await page.get_by_role("button", name="Send").dblclick()
    await expect(page.locator("#report .warning")).to_contain_text("C 4.5 is outside")
    await expect(page.locator("#report .warning")).to_be_in_viewport(ratio=0.95)
    await page.get_by_label("C", exact=True).fill("0,45")
    await send(page)
    await expect(heat).to_contain_text(re.compile("08:05–09:05.*cast.*late.*52.6 t", re.S))
    await fill(page, f"Add figures: heat {number}", {"S": "<0,005"})
    await send(page)

    first, second = await applied(plant, "heat.cast")
    assert (first.origin.actor, first.data["billets"], first.data["weight_t"]) == ("shift-b", 35, 52.6)
    assert (first.data["analysis"], second.data["analysis_below"]) == ({"C": 0.45}, {"S": 0.005})


async def test_a_stop_is_reported_once_although_its_answer_is_lost_and_is_ended_early(plant, page):
    async def lose_the_answer(route):
        await route.fetch()
        await route.abort()

    await sign_in(page, plant, "/crew?unit=CC2")
    await fill(page, "Report a stop", {"Reason": MARKUP, "From": "2009-10-19T09:00", "Until": "2009-10-19T12:00"})
    await page.route("**/crew/report", lose_the_answer, times=1)
    await page.get_by_role("button", name="Send").click()
    await expect(page.locator("#report .warning")).to_contain_text("it counts only once")
    await send(page)
    await expect(page.locator("#toast")).to_contain_text("This was reported already, by shift-b")
    await expect(page.locator(".standstill")).to_contain_text(f"Stopped since 09:00, until 12:00: {MARKUP}")
    await fill(page, "End the stop", {"Until": "2009-10-19T09:04"})
    await send(page)
    await expect(page.locator(".standstill")).to_have_count(0)
    stops = [entry.data for entry in await applied(plant, "caster.stopped")]
    assert [(stop["revision"], stop["unit"], stop["reason"], stop["to"]) for stop in stops] == [
        (1, "CC2", MARKUP, "2009-10-19T06:15:00Z"),
        (2, "CC2", MARKUP, "2009-10-19T03:19:00Z"),
    ]


async def test_the_yard_draws_and_counts_in_billets(plant, page):
    await sign_in(page, plant, "/crew/yard")
    await expect(page.locator("[data-draw=stocked]")).to_contain_text("4 billets")
    await expect(page.locator("[data-draw=weighed]")).to_contain_text("5 t")
    await expect(page.locator("[data-lot=L2]")).to_contain_text("billet 140 · Y")
    await look(page)
    await fill(page, "for order stocked")
    await send(page)
    await expect(page.locator("[data-draw=stocked]")).to_have_count(0)
    await fill(page, f"Count: lot {MARKUP}", {"Billets counted": "2"})
    await page.get_by_role("button", name="Send").click()
    await expect(page.locator("#report .warning")).to_contain_text("should hold 9 t, and this count makes it 3 t")
    await page.get_by_label("Yes, that is right").check()
    await send(page)
    lot = (await plant.settled()).lots[MARKUP]
    assert (lot.drawn_kg, lot.kg) == (6000, 3000)


async def test_two_people_who_confirm_one_draw_confirm_it_once(plant, api):
    draw = {"lot": "L2", "order": "weighed", "seen": "0"}
    answers = await asyncio.gather(*(post(api, "draw", **draw, quantity_t="5,0") for _ in range(3)))
    assert sorted(answer.json()["outcome"] for answer in answers) == ["applied", "repeated", "repeated"]
    other = await post(api, "draw", **draw, quantity_t="4")
    assert other.status_code == 409 and "what you have changed since was not taken" in other.text
    assert (await post(api, "draw", **draw | {"lot": "L3"}, quantity_t="5")).json()["faults"].keys() == {"lot"}
    assert (await plant.settled()).lots["L2"].drawn_kg == 5000


async def test_a_report_for_a_revision_that_has_changed_says_so_and_stands_once_it_is_confirmed(plant, api):
    number = plant.heats["slim"]
    seen = (await plant.settled()).work_orders[number].sheet.revision
    await plant.apply(order("slim", 40, "Q", "2009-10-20", revision=2, billet="140"))
    start = {"number": number, "revision": str(seen), "at": "2009-10-19T10:00"}
    asked = await post(api, "started", **start)
    assert asked.status_code == 428 and f"is at revision {seen + 1} by now" in asked.json()["doubts"][0]
    assert (await post(api, "started", **start, confirmed=["something else"])).status_code == 428
    assert (await post(api, "started", **start | {"revision": "99"})).json()["faults"].keys() == {"revision"}
    taken = await post(api, "started", **start, confirmed=asked.json()["doubts"])
    assert f"as revision {seen}, which stands" in taken.json()["words"]

    assert (await post(api, "aborted", number=number, at="2009-10-19T09:59")).json()["faults"].keys() == {"at"}
    await post(api, "aborted", number=number, at="2009-10-19T10:20")
    assert (await api.get(f"/api/work-orders/{number}")).json()["end"] == "2009-10-19T10:20:00+05:45"
    late = await post(api, "started", **start)
    assert (late.status_code, late.json()["detail"]) == (409, f"heat {number} is already aborted")
    # No slip at a screen has troubled the planner.
    assert (await api.get("/api/rejected-events")).json()["items"] == []


async def test_a_crew_ends_a_planners_stop_only_once_it_has_begun_and_no_other_systems(plant, api):
    days = {"desk-1": 19, "desk-2": 25, "mes-1": 19}
    times = {code: {"from": f"2009-10-{day}T00:00Z", "to": f"2009-10-{day}T12:00Z"} for code, day in days.items()}
    await plant.apply(*(event("caster.stopped", stop=code, revision=1, unit="LF", **times[code]) for code in days))
    answers = [await post(api, "stop-end", stop=c, seen="1", to=f"2009-10-{day}T10:00") for c, day in days.items()]
    assert [answer.status_code for answer in answers] == [200, 422, 422]
    assert (await post(api, "stop-end", stop="desk-1", seen="2", to="2009-10-19T05:45")).status_code == 422
    again = await post(api, "stop", unit="LF", reason="the same", **{"from": "2009-10-19T11:00"})
    assert again.status_code == 428 and "is known already" in again.text


async def test_another_token_brings_its_own_controls_and_an_ended_sign_in_is_renewed_on_the_plants_clock(plant, page):
    await sign_in(page, plant, "/crew/yard", WALL)
    await expect(page.get_by_role("button", name="Count")).to_have_count(0)
    await sign_in(page, plant, "/board", ANA)
    await expect(page.get_by_role("button", name="Enter an order")).to_be_visible()
    await page.goto(f"{plant.url}/board#token={CREW}")
    await expect(page.locator("#change, [data-do=change]")).to_have_count(0)

    await sign_in(page, plant, "/crew/yard")
    await fill(page, "Count: lot L2", {"Tonnes counted": "14,5"})
    await page.context.clear_cookies()
    await page.evaluate("localStorage.clear()")
    await expect(page.locator("#trouble")).to_contain_text("your sign-in has ended")
    at = await page.evaluate("liveAt.getTime() / 60000 + 5 * 60 + 45")
    await expect(page.locator("#trouble")).to_contain_text(f"{int(at // 60 % 24):02}:{int(at % 60):02}")
    await page.get_by_role("button", name="Send").click()
    await page.get_by_label("Token").fill(CREW)
    await page.keyboard.press("Enter")
    await expect(page.locator("#toast")).to_contain_text("Lot L2 was counted at 14.5 t")
    await expect(page.locator("#trouble")).to_be_hidden()

    await page.context.clear_cookies()
    await page.get_by_role("button", name="Sign in again").click()
    await page.get_by_label("Token").fill(CREW)
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("button", name="shift-b · Sign out")).to_be_visible()


@pytest.mark.parametrize("way_out", ["Escape", "Cancel", None])
async def test_a_change_that_is_given_up_at_the_prompt_is_not_made_by_a_later_link(plant, page, way_out):
    number = (await plant.settled()).planned()[0].key
    await sign_in(page, plant, f"/work-order?number={number}", ANA)
    await page.evaluate("localStorage.clear()")
    await page.get_by_role("button", name="Lock", exact=True).click()
    await expect(page.get_by_label("Token")).to_be_visible()
    if way_out == "Cancel":
        await page.get_by_role("button", name="Cancel", exact=True).click()
    elif way_out:
        await page.keyboard.press(way_out)
    # What waited would be done as a part of signing in.
    await page.evaluate("() => { const plain = signIn; signIn = (t) => plain(t).then(() => (window.done = true)); }")
    await page.goto(f"{page.url}#token={ANA}")
    await expect(page.locator("#sign-in")).to_be_hidden()
    await eventually(lambda: page.evaluate("window.done"))
    assert not await applied(plant, "work-order.locked")
