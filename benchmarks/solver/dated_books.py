"""The dated problems that are measured: the sample books with a caster, and public instances of weighted tardiness."""

import csv
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from heatplan.daemon.settings import load_settings
from heatplan.scheduling.caster import Caster, Transition
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.schemas.files import read_book
from tests.books import DATED, DATED_REFERENCE, reference_config

JOB_KG = 48_000


def references() -> dict[str, dict[str, str]]:
    with DATED_REFERENCE.open(newline="") as file:
        return {row["book"]: row for row in csv.DictReader(file) if row["book"] in DATED}


def stock_file(name: str) -> Path | None:
    path = DATED[name] / "stock.csv"
    return path if path.exists() else None


def book(name: str) -> Problem:
    settings = load_settings(reference_config(DATED[name]))
    found = read_book(DATED[name] / "prescriptions.csv", DATED[name] / "orders.csv", stock=stock_file(name))
    return found.problem(settings.planning.deadline, settings.planning.rules(), settings.caster_at(datetime.now(UTC)))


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
    one_per_minute = Decimal(24 * 60 * 1000) / JOB_KG
    return Problem(
        {order.code: order for order in orders},
        deadline,
        Rules(JOB_KG, JOB_KG, JOB_KG, Decimal(0), late_cost=one_per_minute, sequence_cost=Decimal(0)),
        caster=Caster(start, turnaround_minutes=0, ahead_days=365, transitions=setups, last_family="F0"),
    )
