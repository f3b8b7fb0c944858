"""The public instances of steelmaking and continuous casting by Hong et al. (2021), as problems of heatplan.

A charge is an order that fills a heat, in a family of its own, and only the next charge of its cast may follow it in a
tundish. A minute of lateness costs 1 and a tundish 10,000, so a good plan breaks no cast. The instances give no
transfer, waiting or setup times: 10, 30 and 30 minutes are our choice, so the authors' results do not compare.
"""

import csv
import json
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.solver.dated_books import JOB_KG, ONE_PER_MINUTE
from heatplan.scheduling.caster import Caster, Transition
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.scheduling.shop import Shop, Stage

_START, _DEADLINE = datetime(2009, 10, 19, tzinfo=UTC), date(2009, 12, 31)
_RULES = Rules(JOB_KG, JOB_KG, JOB_KG, Decimal(0), late_cost=ONE_PER_MINUTE, sequence_cost=Decimal(10_000))


class MeltShop(NamedTuple):
    problem: Problem
    casts: list[list[str]]
    """The orders of each, in the order in which they are cast."""


def melt_shops(public: Path) -> dict[str, MeltShop]:
    names = sorted(path.name.removesuffix("_pt.csv") for path in (public / "melt-shops").glob("*_pt.csv"))
    return {name: _instance(public / "melt-shops", name) for name in names}


def _instance(folder: Path, name: str) -> MeltShop:
    units, listed, due = (json.loads((folder / f"{name}_{x}.json").read_text()) for x in ("mc_env", "cast", "duedate"))
    minutes: dict[str, dict[str, int]] = defaultdict(dict)
    with (folder / f"{name}_pt.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            minutes[row["ch_id"]][row["mc_id"]] = int(row["pt"])
    orders = {}
    for charge, by in due.items():
        steel = Prescription(charge, {}, family=charge, minutes=minutes[charge])
        orders[charge] = Order(charge, steel, JOB_KG, _DEADLINE, cast_by=_START + timedelta(minutes=by))
    casts = [listed[cast] for cast in listed["cast_seq"]]
    joins = {pair: Transition(same_tundish=True) for cast in casts for pair in pairwise(cast)}
    common = {"tundish_heats": 12, "turnaround_minutes": 30, "ahead_days": 365, "transitions": joins}
    *stages, casting = units["stage_seq"]
    shop = Shop(
        tuple(Stage(stage, tuple(units[stage]), transfer_minutes=10, max_wait_minutes=30) for stage in stages),
        tuple(Caster(_START, name=caster, **common) for caster in units[casting]),
    )
    return MeltShop(Problem(orders, _DEADLINE, _RULES, caster=Caster(_START, **common), shop=shop), casts)
