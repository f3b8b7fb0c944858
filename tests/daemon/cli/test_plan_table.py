from datetime import date

import pytest

from heatplan.daemon.cli.plan_table import plan_table, score_summary, work_orders_table
from heatplan.schemas.plan import GroupSummary, Limit, Plan, PlanScore, Shortfall, WorkOrder, WorkOrderLine

DAY = date(2009, 1, 30)
SCORE = PlanScore(
    extra_parts=0, non_planned_t=28, early_t=0, objective=28, short_t=1, leftover=28, heats=1, weight_t=53
)


def work_order(order="0000855022"):
    limits = {"C": (0.52, 0.54), "P": (0, 0.015), "Al": (0.02, 100), "H": (0, 0.00002), "Si": (0.25, 0.35)}
    return WorkOrder(
        number="0001019",
        revision=1,
        cover_prescription="732.59.2",
        weight_t=53,
        non_planned_t=28,
        limits={element: Limit(min=low, max=high) for element, (low, high) in limits.items()},
        chemical_limitations=["C", "P", "Al", "H"],
        lines=[WorkOrderLine(order=order, prescription="732.54.2", quantity_t=25, delivery_date=DAY)],
    )


def test_a_work_order_reads_like_the_papers():
    assert work_orders_table([work_order()]).splitlines() == [
        "Work order 0001019: 53 t, cover 732.59.2",
        "  Chemical limitations: C 0.52-0.54! P MAX 0.015! Al MIN 0.02! H MAX 0.00002!",
        "  order          prescription  tonnes  delivery",
        "  0000855022     732.54.2      25.000  2009-01-30",
        "  (non-planned)  732.59.2      28.000",
    ]


def test_a_code_cannot_steer_the_terminal():
    assert "\x1b" not in work_orders_table([work_order("\x1b[2J")])


@pytest.mark.parametrize(("bound", "verdict"), [(28, "optimal"), (27.9999, "gap 0.01%"), (21, "gap 25.00%")])
def test_only_a_plan_that_meets_its_bound_is_called_optimal(bound, verdict):
    assert score_summary(SCORE, bound).splitlines()[-1].endswith(f"  {verdict}")


def test_the_plan_shows_shortfalls_and_each_groups_gap():
    groups = [
        GroupSummary(prescriptions=["A", "B"], objective=20, lower_bound=10, gap=0.5, optimal=False),
        GroupSummary(prescriptions=["C"], objective=8, lower_bound=8, gap=0, optimal=True),
    ]
    plan = Plan(
        work_orders=[work_order()],
        score=SCORE,
        lower_bound=18,
        gap=10 / 28,
        optimal=False,
        deadline=DAY,
        shortfalls=[Shortfall(order="S1", ordered_t=26, short_t=1)],
        groups=groups,
    )
    lines = {" ".join(line.split()) for line in plan_table(plan).splitlines()}
    assert lines >= {
        "S1 26.000 1.000",
        "A and 1 more 20.000 10.000 gap 50.00%",
        "C 8.000 8.000 optimal",
        "lower bound 18.000 gap 35.72%",
    }
