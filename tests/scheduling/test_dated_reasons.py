import random
import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from heatplan.daemon.queries.promises import delivery_date, forecast
from heatplan.scheduling.caster import Caster, Hours, Stop, Tundish
from heatplan.scheduling.model import Rules
from heatplan.scheduling.reasons.filling import near_misses
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.sharing import sharing
from heatplan.scheduling.reasons.sooner import alternatives, cast_first
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable_faults import timetable_faults
from heatplan.scheduling.solve import solve
from heatplan.scheduling.words import span
from tests.scheduling.test_reasons import HIGH, LATER, LOW, order, problem, steel, why, with_orders

MONDAY = datetime(2009, 10, 26, tzinfo=UTC)
CASTER = Caster(MONDAY, heat_minutes=60)
ONE, TWO, THREE = (steel(f"P{family}", family, C="0.4-0.5") for family in "123")


def at(hour):
    return MONDAY + timedelta(hours=hour)


def needed(code, tonnes, prescription, hour, **more):
    return replace(order(code, tonnes, prescription), cast_by=at(hour), **more)


def sized(each, billet):
    return replace(each, billet=billet)


def dated(orders, *heats, placed=0, rules=None, **caster):
    book = problem(orders, *heats, rules=rules)
    published = tuple(replace(heat, placed=place < placed) for place, heat in enumerate(book.published))
    return replace(book, published=published, caster=replace(CASTER, **caster))


def queue(hour, other_hour=99, **more):
    """B is cast from 1 to 3 o'clock, and A from 4 to 5."""
    orders = [needed("A", 48, ONE, hour), needed("B", 106, TWO, other_hour)]
    return dated(orders, {"B": 53}, {"B": 53}, {"A": 48}, **more)


@pytest.mark.parametrize(
    ("book", "said"),
    [
        (queue(2), "48 t of it are planned late, which costs 3 at 0.5 a tonne and day."),
        (
            queue(2),
            "Before heat 3 it casts 2 heats in 1 sequence, for 2 h. Steel that is needed as soon or sooner is in none",
        ),
        (queue(2), "before heat 1 would have it ready on time, on Mon 2009-10-26 02:00."),
        (queue(2), "would save 3; the search has not found that. No order would turn late, or later."),
        (queue(2, 3), "It would delay B by 2 h (then 2 h late)."),
        (
            queue(1.5),
            "Casting heat 3 first would not have it on time: it would be ready on Mon 2009-10-26 02:00, 30 min late",
        ),
        (queue(-1), "when its cast-by time has already passed"),
        (queue(2, placed=2), "Frozen heats keep their places before it: 1 and 2."),
        (queue(2, placed=3), "Heat 3 is frozen, so it keeps its place."),
        (
            queue(2, placed=2, tundish=Tundish(1, (TWO,)), last_family="2", last_billet=""),
            "The sequence that has begun is finished first, with 2 more heats.",
        ),
        (queue(6, stops=(Stop(at(3), at(9)),)), "stopped from Mon 2009-10-26 03:00 to Mon 2009-10-26 09:00"),
        (
            queue(6, hours=(Hours(timedelta(0), timedelta(hours=4)), Hours(timedelta(hours=10), timedelta(days=5)))),
            "6 h of the time until then lie outside working hours",
        ),
        (queue(6, 48, ahead_days=1), "The sequence of heat 1 waits until Tue 2009-10-27 00:00"),
        (
            dated([needed("A", 53, ONE, 2), needed("B", 53, ONE, 99)], {"B": 53}, {"A": 53}),
            "Casting heat 2 just before heat 1 would have it ready on time",
        ),
    ],
)
def test_a_late_order_is_told_what_stands_before_it_and_what_casting_it_sooner_would_cost(book, said):
    assert said in why(book, "A")


def test_an_order_that_is_on_time_hears_nothing_of_lateness():
    assert "late" not in why(queue(5), "A")


def test_a_move_between_heats_is_priced_with_the_timetable():
    orders = [needed("A", 12, ONE, 2, priority=Decimal(4)), needed("B", 40, ONE, 99), needed("C", 40, ONE, 99)]
    book = dated(orders, {"A": 12, "B": 40}, {"C": 40})
    assert "to heat 2, which has room, would raise the objective by 1 (the timetable's cost would rise by 1" in why(
        book, "A"
    )
    assert "would leave the objective as it is" in why(replace(book, caster=None), "A")


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_every_alternative_is_a_valid_timetable_that_leaves_the_placed_heats_first(seed):
    dice = random.Random(seed)
    steels = [ONE, TWO, THREE]
    orders = [
        needed(f"O{n}", 106, dice.choice(steels), dice.randint(0, 30), billet=dice.choice("aab")) for n in range(7)
    ]
    heats = [{each.code: 53} for each in dice.sample(orders * 2, 14)]
    book = dated(orders, *heats, placed=dice.randint(0, 3), tundish_heats=3, stops=(Stop(at(8), at(11)),))
    timing = Layout(book).timing
    late = [each for each in orders if (timing.late_places(each) or [-1])[-1] >= timing.head]
    assert late
    for each in late:
        ways = [*alternatives(timing, each), cast_first(timing, each)]
        for way in ways:
            numbers = [heat.number for heat in way.timing.heats]
            assert not list(timetable_faults(book, way.timing.heats, way.timing.slots))
            assert sorted(numbers, key=int) == [heat.number for heat in book.published]
            assert numbers[: timing.head] == [heat.number for heat in book.published if heat.placed]
        in_time = any(way.timing.ready[each.code] <= timing.cast_by(each) for way in ways)
        assert bool(re.search("would have it ready on time", why(book, each.code))) == in_time


@pytest.mark.parametrize(
    ("book", "said"),
    [
        (
            problem([sized(order("A", 9), "140"), sized(order("B", 9), "180")], {"A": 9}, {"B": 9}),
            "of its family and billet is planned. The chemistry of heat 2 would suit it, but not the billet.",
        ),
        (
            problem([sized(order("A", 9, LOW, LATER), "140"), sized(order("B", 9), "180")], {"B": 9}),
            "no planned heat of billet 140 can be melted to low",
        ),
        (problem([order("A", 9, LOW, LATER), order("B", 52.8)], {"B": 52.8}), "no part may be under 0.5 t"),
        (problem([order("A", 53.5)], {"A": 53}, {"A": 0.5}), "Its part in heat 2 is as small as a part may be"),
        (
            problem([order("A", 55)], {"A": 53}, rules=Rules(shortfall_cost=Decimal("0.5"))),
            "That costs 1 at 0.5 a tonne",
        ),
    ],
)
def test_billets_smallest_parts_and_the_price_of_a_shortfall_are_reasons(book, said):
    assert said in why(book, "A")


def test_orders_of_two_billets_cannot_share_and_are_no_near_miss():
    orders = [sized(order("A", 9), "140"), order("B", 9), order("far", 9, HIGH), sized(order("near", 9, HIGH), "140")]
    layout = Layout(problem(orders, {"A": 9}))
    assert sharing(layout, *orders[:2]) == (
        False,
        [
            "A is for billet 140 and B is for no named billet; a heat is cast to one size.",
            "Their chemistry would allow it.",
        ],
    )
    assert [miss.order.code for miss in near_misses(layout, "1")] == ["near"]


def test_a_delivery_date_is_the_first_whose_cast_by_time_is_met_on_the_plants_clock():
    caster = replace(CASTER, zone=ZoneInfo("Europe/Ljubljana"), lead_days=7)
    midnight = hours.seconds(at(23))
    assert [delivery_date(caster, midnight + more) for more in (0, 1)] == [date(2009, 11, 2), date(2009, 11, 3)]


@pytest.mark.parametrize(
    ("seconds", "words"), [(1, "1 min"), (3600, "1 h"), (90_060, "25 h 1 min"), (180_000, "2 days 2 h")]
)
def test_a_span_never_reads_as_none(seconds, words):
    assert span(seconds) == words


def busy(**caster):
    """Six heats of eight hours, of which the caster is bound to the first four."""
    orders = [needed("A", 212, ONE, 33), needed("B", 106, TWO, 50)]
    return dated(orders, *[{"A": 53}] * 4, *[{"B": 53}] * 2, placed=4, heat_minutes=480, **caster)


@pytest.mark.parametrize("lead_days", [0, 2])
def test_a_promised_date_is_one_that_a_replan_keeps_and_the_day_before_is_not(lead_days):
    before = busy(lead_days=lead_days)
    new = order("N", 53, THREE)
    found = forecast(before, with_orders(before, new), ["N"], ["N"], solve)
    promised = found.earliest["N"]
    for day, kept in [(promised, True), (promised - timedelta(days=1), False)]:
        placed = with_orders(before, replace(new, delivery_date=day))
        result = solve(placed)
        ready = max(
            slot.end for heat, slot in zip(result.heats, result.timetable, strict=True) if "N" in dict(heat.lines)
        )
        assert (hours.seconds(ready) <= hours.cast_by(before.caster, placed.orders["N"])) == kept
    assert found.comparison.with_change.score.heats == 7
    assert found.comparison.disturbed == ()


def test_a_what_if_names_whom_an_urgent_order_would_delay():
    before = busy()
    found = forecast(before, with_orders(before, needed("N", 53, THREE, 42, priority=Decimal(100))), ["N"], [], solve)
    assert found.timing.ready["N"] == hours.seconds(at(42))
    assert [(delay.order, delay.seconds, delay.was_late) for delay in found.delays] == [("B", 9 * 3600, False)]


def test_where_every_date_delays_somebody_the_first_that_delays_the_fewest_is_offered():
    def replan(asked):
        """Any replan with the new order finds a stop, which makes A and B late. C is late only if N goes first."""
        return solve(replace(asked, caster=stopped) if "N" in asked.orders else asked)

    orders = [needed("A", 53, ONE, 9), needed("B", 53, ONE, 17), needed("C", 53, TWO, 30)]
    before = dated(orders, {"A": 53}, {"B": 53}, {"C": 53}, heat_minutes=480)
    stopped = replace(before.caster, stops=(Stop(at(0), at(2)),))
    found = forecast(before, with_orders(before, order("N", 53, THREE)), ["N"], ["N"], replan)
    assert (found.earliest, found.harmless, found.gentlest) == ({"N": at(0).date()}, {}, {"N": at(24).date()})


def test_no_date_is_promised_where_every_sequence_must_wait_until_it_is_late():
    before = dated([], ahead_days=0)
    assert forecast(before, with_orders(before, order("N", 53, ONE)), ["N"], ["N"], solve).earliest == {}
