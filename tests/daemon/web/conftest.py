import httpx
import pytest_asyncio
from playwright.async_api import async_playwright

from tests.programs import chromium
from tests.services import needed


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def browser():
    program = needed(chromium)
    async with async_playwright() as playwright:
        yield await playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--in-process-gpu"])


@pytest_asyncio.fixture(loop_scope="session")
async def page(browser):
    """A tab of its own, in which no script may fail, no dialog open, and nothing break the content policy."""
    trouble = []
    async with await browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = await context.new_page()
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and trouble.append(message.text))
        yield page
    assert not trouble


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def api(plant):
    async with httpx.AsyncClient(base_url=f"{plant.url}/api", timeout=120) as client:
        yield client
