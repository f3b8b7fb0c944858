"""What axe-core finds on a page."""

from axe_playwright_python.base import AXE_SCRIPT

SERIOUS = ("serious", "critical")
# The whole result names every element that passed, and takes longer to build and to hand over than to find.
_RUN = """axe.run({reporter: "no-passes", resultTypes: ["violations"], selectors: false}).then(
    ({violations}) => violations.map(({id, impact, nodes}) => [impact, id, nodes[0].html]))"""


async def violations(page, impacts=None):
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(AXE_SCRIPT)
    return [found for found in await page.evaluate(_RUN) if impacts is None or found[0] in impacts]
