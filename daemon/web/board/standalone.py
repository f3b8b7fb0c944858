"""The board as one file, with every work order's sheet and reasons in it. It needs no server and no network."""

import base64
import hashlib
from collections.abc import Iterable

from heatplan.daemon.queries.file_plan import view_of_plan
from heatplan.daemon.web.board.chart import Chart
from heatplan.daemon.web.board.render import asset, render
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Problem
from heatplan.schemas.plan import Plan


def board_file(problem: Problem, plan: Plan, prescriptions: Iterable[Prescription] = ()) -> str:
    """`prescriptions` may add those that nobody has ordered, for sales to offer."""
    style, script = asset("board.css") + asset("chart.css"), asset("board.js")
    view, caster = view_of_plan(problem, plan, prescriptions), problem.caster
    day = caster and min(each.start for each in (caster, *problem.casters)).astimezone(caster.zone).date()
    return render(
        "standalone.html",
        live=False,
        view=view,
        chart=day and Chart.of(view, day),
        units=day and problem.shop.stages and Chart.of(view, day, units=True),
        style=style,
        script=script,
        icon=base64.b64encode(asset("icon.svg").encode()).decode(),
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}",
    )


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
