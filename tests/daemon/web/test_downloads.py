"""The export and the report of a real daemon, through the command, the API and Chromium."""

import csv
import io
from datetime import datetime

import pytest
import pytest_asyncio
from openpyxl import load_workbook
from playwright.async_api import expect

from tests.daemon.web.accessibility import violations
from tests.dry import cast, counted, started
from tests.running import Plant, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")

CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60}
CUSTOMER, GRADE = '=HYPERLINK("<b>Müller")', "+42CrMo4"
FIRST_COLUMNS = ["work_order", "cover_prescription", "weight_t", "non_planned_t", "chemical_limitations"]
FIRST_COLUMNS += ["order", "prescription", "quantity_t", "delivery_date"]


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    sections = {"caster": CASTER, "stock": {"enabled": True}, "plant": {"time_zone": "Europe/Ljubljana"}}
    async with Plant(database_url, **sections) as plant:
        plant.url = (await plant.start()).url
        state = await plant.apply(prescription(grade=GRADE), order("first", 53, delivery_date="2009-10-20"))
        (row,) = state.timetable()
        await plant.apply(
            started(row.number, at=row.start.isoformat()),
            cast(row.number, at=row.end.isoformat(), weight_t=54),
            prescription("Q", (0.1, 0.2)),
            counted("007", 10, analysis={"C": 0.15}),
            order("0042", 54, delivery_date="2009-10-18", customer=CUSTOMER, billet="180"),
            order("drawn", 10, "Q", customer="Stahl AG"),
        )
        yield plant


async def test_the_csv_has_the_columns_of_a_plan_and_then_times_grades_customers_and_draws(plant, api):
    answer = (await api.get("/plan.csv")).raise_for_status()
    line, draw = csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig")))
    assert list(line)[: len(FIRST_COLUMNS)] == FIRST_COLUMNS
    assert (line["order"], line["grade"], line["customer"]) == ("0042", f"'{GRADE}", f"'{CUSTOMER}")
    assert datetime.fromisoformat(line["start"]) == (await plant.state()).timetable()[0].start
    assert line["revision"] == "1" and float(line["late_hours"]) > 0
    assert (draw["work_order"], draw["lot"], draw["quantity_t"], draw["customer"]) == ("", "007", "10.0", "Stahl AG")

    assert (await plant.command("export", "--output", plant.folder / "plan.csv")).returncode == 0
    assert (plant.folder / "plan.csv").read_bytes() == answer.content


async def test_the_board_downloads_a_workbook_in_which_text_stays_text(plant, page):
    await page.goto(plant.url)
    async with page.expect_download() as waiting:
        await page.get_by_role("link", name="Export xlsx").click()
    download = await waiting.value
    assert download.suggested_filename == f"{plant.name}-plan-{(await plant.state()).plan.number}.xlsx"
    workbook = load_workbook(io.BytesIO((await download.path()).read_bytes()))
    cells = {name.value: cell for name, cell in zip(*workbook["Work orders"].rows, strict=True)}
    assert [(cells[name].value, cells[name].data_type) for name in ("order", "cover_grade", "customer")] == [
        ("0042", "s"),
        (GRADE, "s"),
        (CUSTOMER, "s"),
    ]
    assert isinstance(cells["start"].value, datetime)
    assert list(workbook["Shortfalls"].values)[1] == ("0042", 54, 1, CUSTOMER)
    assert list(workbook["Draws"].values)[1][:4] == ("007", "drawn", "Q", 10)


async def test_there_is_nothing_to_export_before_the_first_plan(database_url):
    async with Plant(database_url) as plant:
        result = await plant.command("export")
    assert (result.returncode, result.stdout, result.stderr) == (1, "", "heatplan: there is no plan yet\n")


async def test_the_api_reports_what_was_cast_and_refuses_odd_days(api):
    figures = (await api.get("/report", params={"from": "2009-10-01", "to": ""})).json()["figures"]
    assert [figures[name] for name in ("heats", "weight_t", "on_time_t", "yard_t")] == [1, 54, 53, 11]
    for query in "from=2009-11-01&to=2009-10-01", "from=1.10.2009", "to=9999-12-31", "by=day":
        assert (await api.get(f"/report?{query}")).status_code == 422


@pytest.mark.parametrize("width", [390, 1440])
async def test_the_report_page_shows_it_by_month_and_passes_axe(plant, page, width):
    await page.set_viewport_size({"width": width, "height": 900})
    await page.goto(f"{plant.url}/report")
    await page.get_by_role("combobox", name="By").select_option("month")
    await page.get_by_role("button", name="Show").click()
    await expect(page.get_by_role("heading", name="By month")).to_be_visible()
    await expect(page.get_by_role("row", name="melted")).to_contain_text("54.0 t")
    await page.locator("figure summary").first.click()
    assert await violations(page) == []
    assert await page.evaluate("document.documentElement.scrollWidth") <= width

    await page.get_by_label("From").fill("2030-01-01")
    await page.get_by_role("button", name="Show").click()
    await expect(page.locator("main .refusal")).to_contain_text("is after the last")
