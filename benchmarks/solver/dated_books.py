"""The dated problems that are measured: the sample books with a caster, and public instances of weighted tardiness."""

import csv
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from heatplan.scheduling.caster import Caster, Transition
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem, Rules
from tests.books import DATED, DATED_REFERENCE, SHOP_REFERENCE

JOB_KG = 48_000
ONE_PER_MINUTE = Decimal(24 * 60 * 1000) / JOB_KG
"""The `late_cost` at which each minute costs 1 for such a heat."""


def references() -> dict[str, dict[str, str]]:
    rows = (row for path in (DATED_REFERENCE, SHOP_REFERENCE) for row in csv.DictReader(path.read_text().splitlines()))
    return {row["book"]: row for row in rows if row["book"] in DATED}


def prolonged(problem: Problem, times: int) -> Problem:
    """Its due orders come again for each such period up to the deadline. The later ones all stay beyond the last."""
    period = problem.deadline - problem.caster.start.date()
    orders = {}
    for order in problem.orders.values():
        for copy in range(times):
            shift = period * (copy if problem.is_due(order) else times - 1)
            dates = {"delivery_date": order.delivery_date + shift, "cast_by": order.cast_by and order.cast_by + shift}
            orders[f"{order.code}-{copy}"] = replace(order, code=f"{order.code}-{copy}", **dates)
    return replace(problem, orders=orders, deadline=problem.deadline + period * (times - 1))


def tardiness_optima(public: Path) -> dict[Path, int]:
    with (public / "tardiness/optima.csv").open(newline="") as file:
        return {public / "tardiness" / row["instance"]: int(row["optimum"]) for row in csv.DictReader(file)}


def tardiness_instance(path: Path) -> Problem:
    """One of Cicirello's instances, as a book whose objective is the weighted tardiness.

    A job is an order that fills a heat, in a family of its own, and a unit of time is a minute. Job -1 stands for the
    machine's state at the start.
    """
    sections: dict[str, list[list[int]]] = {}
    for line in path.read_text().splitlines():
        if line.strip().endswith(":"):
            rows = sections[line.strip()] = []
        elif sections and line.strip() and not line.startswith("End"):
            rows.append([int(word) for word in line.split()])

    start, deadline = datetime(2009, 10, 19, tzinfo=UTC), date(2009, 12, 31)
    jobs = zip(sections["Process Times:"], sections["Weights:"], sections["Duedates:"], strict=True)
    orders = [
        Order(
            f"J{job}",
            Prescription(f"P{job}", {}, family=f"F{job}", heat_minutes=minutes),
            JOB_KG,
            deadline,
            cast_by=start + timedelta(minutes=due),
            priority=Decimal(weight),
        )
        for job, ([minutes], [weight], [due]) in enumerate(jobs, 1)
    ]
    setups = {(f"F{a + 1}", f"F{b + 1}"): Transition(minutes=minutes) for a, b, minutes in sections["Setup Times:"]}
    return Problem(
        {order.code: order for order in orders},
        deadline,
        Rules(JOB_KG, JOB_KG, JOB_KG, Decimal(0), late_cost=ONE_PER_MINUTE, sequence_cost=Decimal(0)),
        caster=Caster(start, turnaround_minutes=0, ahead_days=365, transitions=setups, last_family="F0"),
    )
