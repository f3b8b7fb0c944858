"""An alert closes by itself when a later entry settles it."""

import pytest

from heatplan.daemon.plant.entries import alerts_of
from tests.dry import DryPlant, amended, cancelled, cast, corrected, counted, drawn, started
from tests.running import event, order, prescription

FIRST = "0000001"
CASTER = {"start": "2009-10-26T06:00:00"}


def still_open(plant):
    answers = plant.batch.stored | plant.state.unsaved
    return [
        alert.kind
        for number, entry in plant.batch.entries.items()
        for at, alert in enumerate(alerts_of(entry))
        if not ((own := answers.get(("acknowledgement", str(number)))) and (own.acknowledged or at in own.settled))
    ]


def stopped(revision, until):
    return event("caster.stopped", stop="S", revision=revision, **{"from": "2009-10-26T06:00:00", "to": until})


CASES = [
    (
        "weight-implausible",
        [cast(FIRST, weight_t=530)],
        corrected(FIRST, analysis={"C": 0.45}),
        corrected(FIRST, weight_t=53),
    ),
    (
        "weight-implausible",
        [cast(FIRST, weight_t=70)],
        cast(FIRST, analysis={"C": 0.45}),
        corrected(FIRST, weight_t=70),
    ),
    (
        "weight-implausible",
        [cast(FIRST, weight_t=5.3)],
        cast(FIRST, analysis={"C": 0.45}),
        corrected(FIRST, weight_t=53),
    ),
    ("light-heat", [cast(FIRST, weight_t=35)], cast(FIRST, analysis={"C": 0.45}), corrected(FIRST, weight_t=52)),
    (
        "off-spec",
        [cast(FIRST, analysis={"C": 0.54})],
        corrected(FIRST, weight_t=52),
        corrected(FIRST, analysis={"C": 0.45}),
    ),
    ("made-for-nobody", [cast(FIRST), cancelled("A")], amended("A", 40), amended("A", 50)),
    ("made-for-nobody", [cancelled("A"), cast(FIRST)], amended("A", 40), amended("A", 50)),
    ("made-for-nobody", [started(FIRST), amended("A", 50, "Q")], cast(FIRST), amended("A", 50)),
    ("made-twice", [cast(FIRST), drawn(FIRST, "A", 2)], amended("A", 51), amended("A", 52)),
    ("lot-unknown", [drawn("Y", "A", 2)], counted("Z", 0), counted("Y", 0)),
    (
        "lot-short",
        [counted("Y", 1, analysis={"C": 0.45}), drawn("Y", "A", 2)],
        cast(FIRST, weight_t=48),
        counted("Y", 0, 2),
    ),
    ("order-uncastable", [order("S", 60, single_heat=True)], amended("S", 59, single_heat=True), amended("S", 53)),
    ("thin-heat", [order("T", 5, "Q")], amended("T", 6, "Q"), order("U", 30, "Q")),
]


@pytest.mark.parametrize(("kind", "trouble", "not_yet", "remedy"), CASES, ids=[case[0] for case in CASES])
async def test_an_alert_is_open_until_its_remedy(kind, trouble, not_yet, remedy):
    plant = DryPlant(yard=True, hold_cancelling_above=1)
    await plant.plan(prescription(), prescription("Q", (0.1, 0.2)), order("A", 50))
    await plant.plan(*trouble)
    await plant.plan(not_yet)
    assert kind in still_open(plant)
    plant.put_history_away()
    await plant.plan(remedy)
    assert kind not in still_open(plant)
    plant.check_replay()


async def test_a_late_order_closes_its_alert_while_it_is_on_time_and_keeps_it_once_it_is_cast_late():
    plant = DryPlant(caster=CASTER)
    await plant.plan(prescription(), order("A", 50, cast_by="2009-10-27T06:00:00"))
    for revision, (until, kinds) in enumerate([(28, ["order-late"]), (26, []), (28, ["order-late"])], 1):
        await plant.plan(stopped(revision, f"2009-10-{until}T06:00:00"))
        assert still_open(plant) == kinds
    await plant.plan(cast(FIRST, at="2009-10-28T09:00:00"))
    await plant.plan(order("B", 50))
    assert (still_open(plant), plant.state.plant.watched) == (["order-late"], ())
    plant.check_replay()


async def test_the_alerts_of_one_entry_close_one_by_one_and_a_persons_word_ends_the_watch():
    plant = DryPlant(caster=CASTER)
    await plant.plan(prescription(), *(order(code, 50, cast_by="2009-10-26T06:00:00") for code in "ABC"))
    (key,) = plant.state.plant.watched
    await plant.plan(amended("A", 50))
    assert still_open(plant) == ["order-late"] * 2
    await plant.plan(event("alert.acknowledged", entry=int(key)), amended("B", 50))
    assert (plant.state.acknowledgements[key].by, plant.state.plant.watched) == ("planner", ())
    plant.check_replay()
