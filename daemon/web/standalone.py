"""The board as one file, with every work order's sheet and reasons in it. It needs no server and no network."""

import base64
import hashlib
from collections.abc import Iterable

from heatplan.daemon.web.desk import Desk
from heatplan.daemon.web.render import asset, render
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Problem
from heatplan.schemas.plan import Plan


def board_file(problem: Problem, plan: Plan, prescriptions: Iterable[Prescription] = ()) -> str:
    """`prescriptions` may add those that nobody has ordered, for sales to offer."""
    style, script = asset("board.css"), asset("board.js")
    return render(
        "standalone.html",
        live=False,
        desk=Desk.of_plan(problem, plan, prescriptions),
        style=style,
        script=script,
        icon=base64.b64encode(asset("icon.svg").encode()).decode(),
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}",
    )


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
