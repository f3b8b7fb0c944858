"""This morning's export on a real daemon: on the page in Chromium, and through the API."""

import asyncio
import io
import zipfile
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from tests.daemon.web.accessibility import violations
from tests.dry import cancelled
from tests.running import Plant, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")
expect.set_options(timeout=60_000)

SECRET, READER = "ana-0123456789abcdef", "sales-0123456789abcdef"
HEADER = "Order;Prescription;Masse;Due;Customer\n"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    http = {"tokens": {"ana": SECRET}, "read_only_tokens": {"sales": READER}}
    async with Plant(database_url, http=http, files={"orders_column": {"Masse": "quantity_kg"}}) as plant:
        plant.url = (await plant.start()).url
        await plant.apply(prescription(), order("NEWER", 9), order("GONE", 5), cancelled("GONE"), order("DROPPED", 4))
        yield plant


@pytest_asyncio.fixture(loop_scope="session")
async def page(page, plant):
    """It may read, but has no key to write with, so the board asks for the token at the first change."""
    await page.request.post(f"{plant.url}/session", headers={"Authorization": f"Bearer {SECRET}"})
    return page


def export(**tonnes):
    return (HEADER + "".join(f"{code};P;{t * 1000};30.10.2009;{MARKUP}\n" for code, t in tonnes.items())).encode()


async def check_accessibility(page):
    for width in 390, 1440:
        await page.set_viewport_size({"width": width, "height": 900})
        await page.evaluate("letScroll()")
        assert await violations(page) == []
        assert await page.evaluate("document.documentElement.scrollWidth") <= width


async def test_a_planner_previews_chooses_and_applies(plant, page):
    async def show(content):
        await page.get_by_label("Orders").set_input_files({"name": f"{MARKUP}.csv", "mimeType": "", "buffer": content})
        await page.get_by_role("button", name="Show what would change").click()

    await page.goto(f"{plant.url}/import")
    await show(f"a,b,c,{MARKUP}\nA1,P,1.5,2009-10-30\n".encode())
    await page.get_by_label("Token").fill(SECRET)
    await page.keyboard.press("Enter")
    await expect(page.get_by_label(MARKUP).locator("option:checked")).to_have_attribute("data-field", "delivery_date")
    await check_accessibility(page)

    await show(export(NEWER=5, GONE=5, NEW=7))
    await expect(page.locator("#rows-new")).to_contain_text(MARKUP)
    await check_accessibility(page)
    await page.get_by_label("Override order NEWER").check()
    await page.get_by_label("Cancel order DROPPED").check()
    await plant.apply(order("NEWER", 11, revision=2))
    await page.get_by_role("button", name="Apply").click()
    await expect(page.locator("#upload-status")).to_contain_text("nothing was applied")
    await expect(page.locator("#upload-sum")).to_have_text("1 new or changed, 1 to cancel")
    assert "NEW" not in (await plant.state()).orders

    await page.get_by_role("button", name="Apply").click()
    await expect(page.get_by_role("heading", name="2 changes applied")).to_be_focused()
    await check_accessibility(page)
    state = await plant.settled()
    assert {code: each.wanted_kg for code, each in state.orders.items() if each.open} == {"NEWER": 11_000, "NEW": 7_000}
    assert {entry.origin.actor for entry in (await plant.log("input"))[-2:]} == {"ana"}
    assert (await plant.command("audit", "replay")).returncode == 0


async def test_the_api_applies_only_what_was_previewed_and_bounds_the_upload(plant):
    async with httpx.AsyncClient(base_url=f"{plant.url}/api", trust_env=False, timeout=90) as client:

        async def post(path, content, secret=SECRET, **data):
            headers = {"Authorization": f"Bearer {secret}"}
            return await client.post(path, files={"orders": ("o.csv", content)}, data=data, headers=headers)

        large = export(API=1) + b"\n" * 300_000
        assert (await post("/imports/preview", export(API=1), READER)).status_code == 403
        seen = (await post("/imports/preview", large)).json()["seen"]
        assert (await post("/imports", export(API=1))).status_code == 422
        assert (await post("/imports", export(API=2), seen=seen)).status_code == 409
        assert (await post("/imports", large, seen=seen)).json()["sent"] == 1
        assert (await post("/imports", large, seen=seen)).json()["sent"] == 1
        assert (
            len([entry for entry in await plant.log("input") if entry.data and entry.data.get("order") == "API"]) == 1
        )

        assert (await post("/imports/preview", bytes(20_000_001))).status_code == 413
        packed = io.BytesIO()
        with (
            zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped,
            zipped.open("xl/a", "w") as file,
        ):
            file.writelines([bytes(10**6)] * 201)
        assert "unzips to more than" in (await post("/imports/preview", packed.getvalue())).json()["errors"][0]


@pytest.mark.parametrize("path", ["/api/imports/preview", "/api/events"])
async def test_a_sender_that_writes_all_before_it_reads_is_told_that_its_body_is_too_large(plant, path):
    part = b'--cut\r\nContent-Disposition: form-data; name="orders"; filename="o.csv"\r\n\r\n'
    kind = "multipart/form-data; boundary=cut" if "imports" in path else "application/json"

    def post():
        headers = {"Authorization": f"Bearer {SECRET}", "Content-Type": kind}
        with closing(HTTPConnection(plant.url.removeprefix("http://"), timeout=90)) as connection:
            connection.request("POST", path, part + bytes(50_000_000), headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    status, words = await asyncio.to_thread(post)
    assert status == 413
    assert "above the limit" in words
