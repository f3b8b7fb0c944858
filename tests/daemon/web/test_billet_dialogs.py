"""The dialogs of a plant that counts billets, and those that reopen an order and end a stop, in Chromium."""

import pytest
from playwright.async_api import expect

from tests.daemon.web.planner import CASTER, TOKENS, Planner, holding
from tests.dry import cast, counted
from tests.running import Plant, event, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")

SETTINGS = {"billets": {"180": {"kg_per_m": 250, "length_m": 6}}, "stock": {"enabled": True}, "caster": CASTER}
BOOK = [
    prescription("P", family="p"),
    prescription("Dear", family="p", cost_per_t=50),
    order("a", 30, billet="180"),
    order("b", 45, "Dear", billet="180"),
    order("closed", 6, billet="180"),
    event("order.closed", order="closed"),
    counted("L", 6, billet="180", family="q", analysis={"C": 0.45}),
]


async def test_a_planner_moves_counts_and_corrects_in_whole_billets(database_url, page):
    async with Plant(database_url, http={"tokens": TOKENS}, **SETTINGS) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        [target], ana = holding(await plant.settled(len(BOOK)), "b"), Planner(plant, page)
        await ana.sign_in("ana")

        await ana.go("/order?code=a")
        await ana.press("Move to a heat…")
        await ana.dialog.get_by_label("To heat").select_option(target)
        await ana.fill({"Billets": "4"})
        await expect(ana.price.locator(".figures")).to_contain_text("Upgrade cost")
        await ana.look("billets")
        record = (await ana.apply("Move 4 billets (6 t) of order a")).work_orders[target]

        await ana.go("/order?code=a")
        await ana.press("Change…")
        for typed, is_clear in [("1,250", False), ("1,25", True), ("12,500", True), ("1250", True)]:
            await (field := ana.dialog.get_by_label("Quantity")).fill(typed)
            said = await field.evaluate("field => field.validationMessage")
            assert said == ("" if is_clear else "That can be read in two ways. Write 1.250 or 1250.")

        await ana.go("/lot?code=L")
        await ana.press("Count…")
        await ana.fill({"Billets": "3"})
        assert (await ana.apply("Count lot L at 3 billets (4.5 t), and not 4 billets (6 t)")).lots["L"].kg == 4500

        await plant.apply(cast(target, record.sheet.revision, billets=35, at="2009-10-19T08:00:00Z"))
        await ana.go(f"/work-order?number={target}")
        await ana.press("Correct the report…")
        await ana.fill({"Billets": "34", "Reason": "miscounted"})
        await ana.apply("billets from 35 to 34")

        await ana.go("/order?code=closed")
        await ana.press("Reopen…")
        assert (await ana.apply("Reopen order closed")).orders["closed"].open

        stop = {"stop": "crew-1", "revision": 1, "from": "2009-10-19T08:00:00Z", "reason": "a mould"}
        await plant.apply(event("caster.stopped", **stop))
        await ana.go("/changes")
        await ana.press("End now…")
        await ana.fill({"Until": "2009-10-19T08:30"})
        ended = (await ana.apply("until further notice at Mon 2009-10-19 08:30")).stops["crew-1"].data
        assert (f"{ended.end:%H:%M}", ended.reason, ana.faults) == ("08:30", "a mould", [])
