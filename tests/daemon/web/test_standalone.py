from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from playwright.async_api import expect

from heatplan.daemon.web.board.standalone import board_file
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from heatplan.scheduling.yard import Lot
from heatplan.schemas.files import read_book
from heatplan.schemas.plan import Plan
from tests.books import OCTOBER
from tests.scheduling.test_dated_reasons import ONE, TWO, dated, needed

pytestmark = pytest.mark.asyncio(loop_scope="session")

DEADLINE = date(2009, 10, 31)


async def show(page, folder, problem):
    plan = Plan.of(problem, solve(problem, budget=Budget(iterations=1, seconds=2)))
    (folder / "board.html").write_text(board_file(problem, plan), encoding="utf-8")
    await page.goto((folder / "board.html").as_uri())
    return plan


async def test_one_file_holds_the_board_its_sheets_and_a_search(page, tmp_path):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    problem = read_book(OCTOBER / "prescriptions.csv", OCTOBER / "orders.csv").problem(DEADLINE, Rules())
    plan = await show(page, tmp_path, problem)
    assert await page.locator(".heat h3").all_text_contents() == [sheet.number for sheet in plan.work_orders]
    await page.get_by_role("searchbox").fill("r0048")
    await expect(page.locator(".heat:visible")).to_have_count(1)
    await page.locator(".heat:visible h3 a").click()
    await expect(page.locator("#board")).to_be_hidden()
    await expect(page.locator(".page:visible")).to_contain_text("What would fill it")
    assert asked == [(tmp_path / "board.html").as_uri()]


async def test_due_early_and_non_planned_differ_in_pattern_and_in_words(page, tmp_path):
    due = Order("A", Prescription("P", {}), 26_500, DEADLINE)
    later = replace(due, code="B", kg=13_250, delivery_date=date(2009, 12, 1))
    await show(page, tmp_path, Problem({"A": due, "B": later}, DEADLINE))
    layers = await page.locator(".heat rect").evaluate_all(
        "all => all.map(layer => [getComputedStyle(layer).fill.startsWith('url'), layer.height.baseVal.value])"
    )
    assert layers == [[True, 34.5], [True, 34.5], [False, 69]]
    assert [text.split()[0] for text in await page.locator(".heat li").all_text_contents()] == [
        "non-planned13.2",
        "Bearly13.2",
        "A26.5",
    ]


async def test_a_crowded_heat_accounts_for_the_orders_that_it_cannot_name(page, tmp_path):
    orders = {str(n): Order(str(n), Prescription("P", {}), 1000, DEADLINE) for n in range(53)}
    await show(page, tmp_path, Problem(orders, DEADLINE))
    await expect(page.locator(".heat rect")).to_have_count(53)
    await expect(page.locator(".heat .rest")).to_have_text("45 more orders45.0")


@pytest.mark.parametrize("code", ["</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "=CMD(1)"])
async def test_users_text_stays_text_in_the_file(page, tmp_path, code):
    await show(
        page, tmp_path, Problem({code: Order(code, Prescription(code, {}, grade=code), 60_000, DEADLINE)}, DEADLINE)
    )
    await expect(page.locator(".heat li a").first).to_have_text(code)
    assert await page.locator("body script, body img").count() == 0


async def test_a_dated_plan_with_a_stock_file_has_a_timetable_and_a_yard(page, tmp_path):
    book = dated([needed("Müller 1", 53, ONE, 9), needed("B", 20, TWO, 9)])
    await show(page, tmp_path, replace(book, lots={"L": Lot("L", 30_000, {"C": Decimal("0.45")}, family="2")}))
    await page.get_by_role("searchbox").fill("muller")
    await expect(page.locator(".heat:visible")).to_have_count(1)
    await page.get_by_role("link", name="Timetable").click()
    await expect(page.locator(".block")).to_contain_text("01:00")
    assert (await page.locator(".bar").bounding_box())["width"] == pytest.approx(53, abs=2)
    await page.get_by_role("link", name="Yard", exact=True).click()
    await expect(page.locator(".lots")).to_contain_text("B 20 t")


async def test_an_empty_plan_says_why(page, tmp_path):
    await show(page, tmp_path, Problem({}, DEADLINE))
    await expect(page.get_by_text("No order is due")).to_be_visible()
