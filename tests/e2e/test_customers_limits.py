"""A heat that only misses its internal limits is good wherever it is shown."""

import json

from heatplan.daemon.web.board.render import url
from tests.books import ROOT
from tests.dry import cast
from tests.running import Plant, order

CASE = ROOT / "tests/data/cases/inside-the-customers-limits"
FIRST = "0000001"


async def test_the_board_the_api_and_the_report_agree_that_it_is_good(database_url):
    async with Plant(database_url, stock={"enabled": True}) as plant:
        assert (await plant.command("import", "--prescriptions", CASE / "prescriptions.csv")).returncode == 0
        daemon = await plant.start()
        await plant.apply(order("A", 40, "SPR"))
        state = await plant.apply(cast(FIRST, analysis={"C": 0.53}))
        assert state.planned() == []

        page = (await daemon.get(url("/work-order", number=FIRST))).text
        assert ("outside internal limits" in page, "off-spec" in page.lower()) == (True, False)
        report = (await daemon.get(f"/api/work-orders/{FIRST}")).json()["cast"]
        assert (report["off_spec"], report["lines"]) == ([], [{"order": "A", "quantity_t": 40}])
        figures = json.loads((await plant.command("report", "--from=2000-01-01", "--format=json")).stdout)["figures"]
        assert (figures["heats"], figures["off_spec_heats"]) == (1, 0)
