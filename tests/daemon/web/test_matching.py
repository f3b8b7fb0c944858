"""An export with 30 columns under unknown titles, from the first try to a plan, in Chromium."""

import os

import pytest
from playwright.async_api import expect

from tests.daemon.web.test_upload import MARKUP, SECRET, check_accessibility
from tests.running import Plant, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")


def export(orders):
    """Synthetic. Every fourth row is a quote, and the day comes before the month."""
    rows = []
    for at in orders:
        known = {
            "BELEG": f"45{at:06}",
            "ZWERKST": "PQ"[at % 2],
            "ZKG": 9000 + 500 * at,
            "ZWUNSCH": f"{1 + at % 12:02}/10/2009",
            "ZART": "ZAN" if at % 4 == 3 else "ZTA",
            "ZNAME1": MARKUP if at == 0 else f"Forge {at % 5}",
        }
        rows.append(known | {f"ZF{other:02}": [f"K{at % 3}", 100 + at, "X"][other % 3] for other in range(24)})
    text = "\n".join(";".join(map(str, cells)) for cells in [rows[0], *(row.values() for row in rows)])
    return {"name": "va05.csv", "mimeType": "text/csv", "buffer": text.encode()}


async def test_the_columns_are_matched_once_and_can_be_matched_again(database_url, page):
    async def press(name):
        await page.get_by_role("button", name=name).click()

    async def show(orders):
        await page.goto(f"{url}/import")
        await page.get_by_label("Orders").set_input_files(export(orders))
        await press("Show what would change")

    async def match(title, label):
        column = page.get_by_label(title)
        await column.select_option(await column.locator("option", has_text=label).first.get_attribute("value"))

    async def look(name):
        await check_accessibility(page)
        assert "--" not in await page.locator("main").inner_text()
        for width in (390, 1440) if os.environ.get("SCREENSHOTS") else ():
            await page.set_viewport_size({"width": width, "height": 900})
            await page.screenshot(path=f"{os.environ['SCREENSHOTS']}/{name}-{width}.png")

    async def answer_the_rest():
        await expect(page.get_by_role("heading", name="A few questions")).to_be_focused()
        await look("values")
        for about, label in ("ZTA", 0), ("ZAN", 1), ("ZWUNSCH", 0):
            await page.locator(".question", has_text=about).first.get_by_role("radio").nth(label).check()
        await press("Continue")

    async with Plant(database_url, http={"tokens": {"ana": SECRET}}) as plant:
        url = (await plant.start()).url
        await plant.apply(prescription("P"), prescription("Q", (0.1, 0.2)))
        await page.goto(f"{url}/#token={SECRET}")
        await expect(page.get_by_role("button", name="ana · Sign out")).to_be_visible()

        await show(range(12))
        await expect(page.locator(".columns li")).to_have_count(30)
        await expect(page.locator("#upload-needs")).to_contain_text("quantity")
        await look("columns")
        fields = {
            "BELEG": "order",
            "ZWERKST": "prescription",
            "ZKG": "kilogram",
            "ZWUNSCH": "delivery date",
            "ZART": "which rows",
        }
        for title, label in fields.items():
            await match(title, label)
        await press("Ignore the 25 open columns")
        await look("matched")
        await press("Continue")
        await answer_the_rest()
        await expect(page.locator("#as-read tbody tr").nth(1)).to_have_text(
            "45000001 Q 9.5 2009-10-02", use_inner_text=True
        )
        await look("as-read")
        await press("Apply")
        await expect(page.get_by_role("heading", name="9 changes applied")).to_be_visible()
        assert len({code for record in (await plant.settled()).planned() for code in record.lines}) == 9

        await show(range(1))
        await expect(page.locator("#as-read")).to_contain_text("as ana matched them")
        await press("Tick all")
        await press("Apply")
        await expect(page.locator("#upload-doubts")).to_contain_text("cancel or close 8 of the plant's 9 orders")
        await look("doubts")
        await page.get_by_label("Yes, I mean it").check()
        await page.route("**/import?*", lose, times=1)
        await press("Apply")
        await expect(page.locator("#upload-status")).to_contain_text("No answer came")
        await press("Apply")
        await expect(page.get_by_role("heading", name="8 changes applied")).to_be_visible()
        await page.keyboard.press("Control+z")
        await expect(page.locator("#price")).to_contain_text("import va05.csv: 8 cancelled")
        await page.locator("#apply").click()
        await expect(page.locator("#change")).to_be_hidden()

        await show(range(14))
        await press("Match the columns again")
        await match("ZNAME1", "customer")
        await press("Continue")
        await expect(page.locator(".question :checked")).to_have_count(3)
        await press("Continue")
        await press("Apply")
        await expect(page.get_by_role("heading", name="11 changes applied")).to_be_visible()
        assert (await plant.settled()).orders["45000000"].data.customer == MARKUP

        await page.get_by_text("Orders like va05.csv, matched by ana").click()
        await look("remembered")
        await press("Forget…")
        await page.locator("#apply").click()
        await expect(page.locator("#remembered")).to_be_empty()
        await show(range(14))
        await expect(page.locator(".columns li")).to_have_count(30)
        assert (await plant.command("audit", "replay")).returncode == 0


async def lose(route):
    await route.fetch()
    await route.abort()
