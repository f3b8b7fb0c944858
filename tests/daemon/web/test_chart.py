"""The timetable as a wall chart."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from heatplan.daemon.queries.file_plan import view_of_plan
from heatplan.daemon.web.board.chart import Bar, Chart
from heatplan.scheduling.caster import Stop
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from heatplan.schemas.plan import Plan
from tests.scheduling.test_dated_reasons import ONE, TWO, at, dated, needed


def chart_of(problem, since=None, **more):
    view = view_of_plan(problem, Plan.of(problem, solve(problem, budget=Budget(iterations=1))))
    return Chart.of(view, since or problem.caster.start.date(), **more)


def drawn(day):
    return [(item.kind, *item.span) for item in day.lanes[0].items]


def test_a_day_holds_its_sequences_and_all_that_lies_between_them():
    orders = [needed("A", 106, ONE, 3, billet="140"), needed("B", 53, TWO, 30, billet="180")]
    chart = chart_of(dated(orders, stops=(Stop(at(10), at(12)),)), now=at(1.5))
    assert drawn(chart.days[0]) == [
        ("turnaround", 0, 60),
        ("sequence", 60, 180),
        ("billet-change", 180, 300),
        ("sequence", 300, 360),
        ("stop", 600, 720),
    ]
    assert [day.now for day in chart.days[:2]] == [(90, 90), None]


def test_a_heat_over_midnight_is_drawn_on_both_days_and_counted_on_the_first():
    first, second = chart_of(dated([needed("A", 53, ONE, 30)], start=at(22.75))).days[:2]
    assert (drawn(first)[-1], drawn(second)) == (("sequence", 1425, 1440), [("sequence", 0, 45)])
    assert (len(first.heats), len(second.heats)) == (1, 0)


def test_the_hour_that_comes_twice_runs_forwards():
    zone = ZoneInfo("Europe/Ljubljana")
    problem = dated([needed("A", 265, ONE, 30)], start=datetime(2009, 10, 25, tzinfo=zone), zone=zone)
    [bar] = (item for item in chart_of(problem).days[0].lanes[0].items if isinstance(item, Bar))
    assert [block.span for block in bar.blocks] == [(60, 120), (120, 150), (150, 180), (180, 240), (240, 300)]


def test_a_long_wait_is_left_out_and_explained_and_the_next_page_leaves_no_day_out():
    problem = replace(dated([needed("A", 53, ONE, 24 * 37)]), deadline=date(2010, 1, 1))
    chart = chart_of(problem)
    assert (chart.days[-1].date, chart.days[-1].skipped, chart.later) == (date(2009, 11, 25), 23, None)
    assert "caster.ahead_days" in chart.waits[0]
    assert chart_of(problem, most_days=21).later == date(2009, 11, 16)


def test_one_thing_ends_in_the_minute_in_which_the_next_begins():
    problem = dated([needed("A", 53, ONE, 3)], start=at(0) + timedelta(seconds=30))
    assert drawn(chart_of(problem).days[0]) == [("turnaround", 0, 60), ("sequence", 60, 120)]
