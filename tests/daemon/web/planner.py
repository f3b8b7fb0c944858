"""A planner at the board in Chromium, and the small plant that they plan."""

import os
from contextlib import asynccontextmanager

from playwright.async_api import expect

from tests.daemon.web.accessibility import SERIOUS, violations
from tests.running import Plant, order, prescription

expect.set_options(timeout=60_000)

TOKENS = {"ana": "ana-0123456789abcdef", "bor": "bor-0123456789abcdef"}
CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60, "notice_minutes": 0, "hours": ["Mon 06:00 - Sat 22:00"]}
HOSTILE = "<img src=x onerror=alert(1)>\"'&"
BOOK = [
    prescription("P", family="p", grade="C45"),
    prescription("Q", family="q", grade="42CrMo4"),
    prescription("R", family="r", grade="16MnCr5"),
    order("rush", 53, cast_by="2009-10-19T08:00:00+02:00"),
    order("a", 40, delivery_date="2009-10-20"),
    order("b", 40, delivery_date="2009-10-21"),
    order("long", 212, "Q", "2009-10-22"),
    order("last", 159, "R", "2009-10-24"),
]


@asynccontextmanager
async def at_work(database_url):
    sections = {"plant": {"time_zone": "Europe/Ljubljana"}, "planning": {"hold_above": 0.6}}
    async with Plant(database_url, caster=CASTER, http={"tokens": TOKENS}, **sections) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        await plant.settled(len(BOOK))
        yield plant


class Planner:
    def __init__(self, plant, page):
        self.plant, self.page = plant, page
        self.dialog, self.price = page.locator("#change"), page.locator("#price")
        self.faults = []

    async def sign_in(self, name):
        await self.page.goto(f"{self.plant.url}/#token={TOKENS[name]}")
        await expect(self.page.get_by_role("button", name=f"{name} · Sign out")).to_be_visible()

    async def go(self, path="/"):
        await self.page.goto(self.plant.url + path)

    async def press(self, name):
        await self.page.get_by_role("button", name=name, exact=True).click()

    async def drag(self, held, onto):
        """To the right half. The drag begins before the page scrolls to its target."""
        await self.page.locator(held).hover()
        box = await self.page.locator(held).bounding_box()
        await self.page.mouse.down()
        await self.page.mouse.move(box["x"] + box["width"] / 2 + 10, box["y"] + box["height"] / 2)
        await self.page.locator(onto).scroll_into_view_if_needed()
        box = await self.page.locator(onto).bounding_box()
        await self.page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2, steps=3)
        await self.page.mouse.up()

    async def fill(self, fields):
        for label, value in fields.items():
            await self.dialog.get_by_label(label, exact=True).fill(value)
        await self.press("Show the price")

    async def type(self, label, keys):
        """Key by key, since a browser may drop those that it does not expect."""
        field = self.page.get_by_label(label, exact=True)
        await field.clear()
        await field.press_sequentially(keys)

    async def apply(self, said, *, confirm=False):
        await expect(self.price).to_contain_text(said)
        if confirm:
            await self.press("Apply")
            await expect(self.dialog).to_be_visible()
            await self.dialog.get_by_label("Yes, I mean it").check()
        await self.press("Apply")
        return await self.done()

    async def done(self):
        await expect(self.dialog).to_be_hidden()
        state = await self.plant.settled()
        if await self.page.locator("main[data-follow]").count():
            await expect(self.page.locator("main")).to_have_attribute("data-entry", str(state.plant.entry))
        return state

    async def look(self, name):
        """At the page as it is, on a phone and on a desk."""
        for width in (390, 1440):
            await self.page.set_viewport_size({"width": width, "height": 900})
            self.faults += [(name, width, *each) for each in await violations(self.page, SERIOUS)]
            spills = "[document.documentElement, $('#change')].some((box) => box.scrollWidth > box.clientWidth)"
            self.faults += [(name, width, "too wide")] * await self.page.evaluate(spills)
            if folder := os.environ.get("SCREENSHOTS"):
                await self.page.screenshot(path=f"{folder}/{name}-{width}.png")


def holding(state, code):
    return [record.key for record in state.planned() if any(line.order == code for line in record.sheet.lines)]


def casting_order(state):
    return list(state.plan.casting_order)
