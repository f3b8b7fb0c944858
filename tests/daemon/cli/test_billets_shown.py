"""A plan from files shows its billets and the orders that wait, in the terminal and on the one-file board."""

from heatplan.daemon.cli.plan_table import plan_table
from heatplan.daemon.queries.file_plan import view_of_plan
from heatplan.daemon.queries.orders import order_state
from heatplan.daemon.web.board.standalone import board_file
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from heatplan.schemas.plan import Plan
from tests.scheduling.test_billet_reasons import RULES, cut
from tests.scheduling.test_reasons import problem


def test_the_table_and_the_board_count_billets_and_name_the_order_that_waits():
    book = problem([cut("A", 30, ordered_kg=40_000), cut("heavy", 50, single_heat=True)], rules=RULES)
    plan = Plan.of(book, solve(book, budget=Budget(2)))
    rows = [" ".join(line.split()) for line in plan_table(plan).splitlines()]
    assert {"A low 45.000 2009-10-30 30 x 6 m", "(non-planned) low 7.500 5 x 6 m", "(scrap) low 0.500"} < set(rows)
    assert "A 40.000 45.000 30 x 6 m" in rows
    assert rows[rows.index("Orders that wait") + 1].startswith("heavy: it must come from a single heat")

    view, board = view_of_plan(book, plan), board_file(book, plan)
    made, heavy = (order_state(view, view.state.orders[code]) for code in ("A", "heavy"))
    assert (made.quantity_t, made.needed_t, made.billets, made.status, heavy.status) == (
        40,
        45,
        30,
        "planned",
        "waiting",
    )
    assert "Cut 35 billets" in board and "It must come from a single heat and needs 75 t" in board
