import random
from dataclasses import replace
from datetime import timedelta

import pytest

from heatplan.scheduling.caster import Hours, Step, Stop
from heatplan.scheduling.reasons.filling import near_misses
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.room import room
from heatplan.scheduling.reasons.sharing import sharing
from heatplan.scheduling.reasons.sooner import alternatives, cast_first
from heatplan.scheduling.reasons.waiting import waiting
from heatplan.scheduling.rules.timetable_faults import timetable_faults
from heatplan.scheduling.shop import Shop, Stage
from tests.scheduling.test_dated_reasons import CASTER, ONE, THREE, TWO, at, dated, needed
from tests.scheduling.test_reasons import HIGH, LATER, LOW, order, why

EAF = Stage("EAF", ("EAF",), 60, transfer_minutes=0)
LF = Stage("LF", ("LF",), 30, transfer_minutes=0)
HOODS = Stage("hoods", ("H1", "H2"), 600, after_casting=True)
CASTERS = replace(CASTER, name="CC1"), replace(CASTER, name="CC2")


def in_shop(book, *stages, on=(), **shop):
    """`on` has each heat's caster."""
    heats = [replace(heat, caster=on[at]) for at, heat in enumerate(book.published)] if on else book.published
    return replace(book, published=tuple(heats), shop=Shop(stages, CASTERS if on else (), **shop))


def one_heat(hour=99):
    return dated([needed("A", 53, ONE, hour)], {"A": 53})


def two_steels(hour=99):
    return dated([needed("B", 106, TWO, 99), needed("A", 53, ONE, hour)], {"B": 53}, {"B": 53}, {"A": 53})


def one_steel(heats):
    return dated([needed("A", 53 * heats, ONE, 99)], *[{"A": 53}] * heats)


def waits(book, number):
    return " ".join(waiting(Layout(book).timing, number))


@pytest.mark.parametrize(
    ("book", "number", "said"),
    [
        (in_shop(two_steels(), EAF, HOODS), "3", "for hoods until Mon 2009-10-26 11:00: H1 and H2 are taken by other"),
        (
            in_shop(two_steels(), EAF, LF, on=["CC1", "CC1", "CC2"]),
            "3",
            "for EAF until Mon 2009-10-26 03:30: EAF is taken",
        ),
        (in_shop(one_heat(), EAF, LF), "1", "until Mon 2009-10-26 01:30: the steel has still to pass EAF and LF."),
        (
            in_shop(one_heat(), EAF, LF, stops={"LF": (Stop(at(0), at(5)),)}),
            "1",
            "waits for LF until Mon 2009-10-26 05:30: LF is stopped from Mon 2009-10-26 00:00 to Mon 2009-10-26 05:00.",
        ),
        (
            in_shop(one_heat(), replace(EAF, hours=(Hours(timedelta(hours=22), timedelta(days=2)),))),
            "1",
            "waits for EAF until Mon 2009-10-26 23:00: EAF is taken by other heats or outside working hours.",
        ),
        (in_shop(one_heat(), EAF, busy=(Step("EAF", "EAF", at(0), at(3)),)), "1", "for EAF until Mon 2009-10-26 04:00"),
        (
            in_shop(one_steel(2), replace(EAF, minutes=100)),
            "2",
            "Heat 2 cannot go on in the tundish of heat 1: EAF cannot keep up without a ladle waiting too long.",
        ),
        (in_shop(one_steel(3), HOODS), "3", "cannot go on in the tundish of heat 2: the units of hoods are too few."),
    ],
)
def test_a_sequence_that_the_shop_holds_up_names_the_stage_in_its_way(book, number, said):
    assert said in waits(book, number)


def test_a_plan_that_does_not_look_ahead_never_claims_to_wait_for_orders():
    book = in_shop(one_heat(), EAF)
    book = replace(book, published=(replace(book.published[0], not_before=at(9)),))
    assert "keeps its time until a replan gains" in waits(book, "1")


def test_a_late_order_hears_of_its_own_caster_and_of_the_stage_that_keeps_it_idle():
    said = why(in_shop(two_steels(3), EAF, LF, on=["CC1", "CC1", "CC2"]), "A")
    assert "Caster CC2 is free from Mon 2009-10-26 00:00. No planned heat stands before heat 3." in said
    assert "Caster CC2 waits 2 h 30 min for EAF until then." in said
    assert "would have it ready on time, on Mon 2009-10-26 02:30" in said


def test_an_order_is_ready_when_the_last_of_its_heats_ends_on_any_caster():
    book = dated([needed("B", 53, TWO, 99), needed("A", 106, ONE, 99)], {"B": 53}, {"A": 53}, {"A": 53})
    assert Layout(in_shop(book, on=["CC1", "CC1", "CC2"])).timing.ready["A"] == at(4).timestamp()


def test_a_frozen_heat_on_one_caster_does_not_freeze_an_earlier_one_on_another():
    book = in_shop(two_steels(), on=["CC1", "CC1", "CC2"])
    book = replace(book, orders={**book.orders, "B": needed("B", 106, TWO, 1)})
    book = replace(book, published=(*book.published[:2], replace(book.published[2], placed=True)))
    assert "keeps its place" not in why(book, "B")


@pytest.mark.parametrize("seed", range(8))
def test_every_alternative_in_a_shop_is_a_valid_timetable(seed):
    dice = random.Random(seed)
    orders = [needed(f"O{n}", 106, dice.choice([ONE, TWO, THREE]), dice.randint(0, 12)) for n in range(5)]
    book = dated(orders, *({each.code: 53} for each in dice.sample(orders * 2, 10)))
    book = in_shop(book, EAF, LF, replace(HOODS, minutes=150), on=dice.choices(["CC1", "CC2"], k=10))
    timing = Layout(book).timing
    late = [each for each in orders if timing.late_places(each)]
    assert late
    for each in late:
        for way in (*alternatives(timing, each), cast_first(timing, each)):
            assert not list(timetable_faults(book, way.timing.heats, way.timing.slots))
            assert sorted(heat.number for heat in way.timing.heats) == sorted(heat.number for heat in book.published)


@pytest.mark.parametrize(
    ("asks", "change"),
    [
        ({"extra_machinability": True}, "make heat 1 extra-machinability"),
        ({"minutes": {"VD": 25}}, "add VD to the route of heat 1"),
    ],
)
def test_a_later_order_that_would_change_a_heats_practice_is_told_so_and_is_no_filler(asks, change):
    orders = [order("A", 20), order("L", 9, replace(LOW, code="x", **asks), LATER)]
    near = order("near", 9, replace(HIGH, **asks), LATER)
    book = in_shop(dated([*orders, near], {"A": 20}), Stage("VD", ("VD",)))
    layout = Layout(book)
    assert f"It is left for later: it would {change}, and a later order never" in why(book, "L")
    assert f"may not {change}" in " ".join(sharing(layout, *orders)[1])
    assert "No later order is waiting" in " ".join(room(layout, "1"))
    assert near_misses(layout, "1") == []
