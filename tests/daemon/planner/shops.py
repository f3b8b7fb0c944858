"""A melt shop in memory, for tests. Every day here is Monday, 19 October 2009."""

from datetime import datetime

from heatplan.daemon.plant.entries import alerts_of
from tests.dry import DryPlant, cast, entered, started
from tests.running import event, order, prescription

CASTER = {"heat_minutes": 60, "tundish_heats": 3}
STAGES = {
    "EAF": {"units": ["EAF-1", "EAF-2"], "minutes": 50},
    "LF": {"units": ["LF-1", "LF-2"], "minutes": 30},
    "hoods": {"units": ["H1", "H2", "H3", "H4", "H5", "H6"], "minutes": 120, "after_casting": True},
}
CASTERS = {"CC1": {"billets": ["140", "180"]}, "CC2": {"billets": ["180"]}}
STEELS = prescription("P", family="p"), prescription("Q", family="q")


def at(clock):
    return f"2009-10-19T{clock}:00+00:00"


def until(clock):
    return datetime.fromisoformat(at(clock))


def stopped(unit, start, end=None, revision=1):
    return event("caster.stopped", stop="S", revision=revision, unit=unit, **{"from": at(start), "to": end and at(end)})


async def shop(caster=CASTER, **options):
    """Three heats of A on CC1 and three of B on CC2, all from 07:40. Returns the numbers on each caster too."""
    plant = DryPlant(caster=caster, stages=STAGES, casters=CASTERS, now=at("06:00"), **options)
    await plant.plan(
        *STEELS, order("A", 159, "P", "2009-10-18", billet="140"), order("B", 159, "Q", "2009-10-18", billet="180")
    )
    assert starts(plant, "CC1") == starts(plant, "CC2") == ["07:40", "08:40", "09:40"]
    return plant, on(plant, "CC1"), on(plant, "CC2")


def rows(plant):
    return {row.number: row for row in plant.state.plan.timetable}


def on(plant, caster):
    return [row.number for row in rows(plant).values() if row.caster == caster]


def starts(plant, caster):
    return [f"{row.start:%H:%M}" for row in rows(plant).values() if row.caster == caster]


def route(plant, number):
    return [f"{step.stage} {step.start:%H:%M}-{step.end:%H:%M}" for step in rows(plant)[number].steps]


def unit(plant, number, stage="EAF"):
    return next(step.unit for step in rows(plant)[number].steps if step.stage == stage)


def alerts(plant, kind):
    return [a.message for entry in plant.batch.entries.values() for a in alerts_of(entry) if a.kind == kind]


def check(plant):
    assert not alerts(plant, "solver-failed")
    plant.check()
    plant.check_replay()


async def report(plant, clock, *events):
    plant.wait(until=until(clock))
    return await plant.plan(*events)


def reports(timetable, with_steps):
    """All that a shop says if it keeps to the timetable, in order of time."""
    found = []
    for row in timetable:
        found += [(row.start, 1, started(row.number, at=row.start.isoformat()))]
        found += [(row.end, 0, cast(row.number, at=row.end.isoformat()))]
        for step in row.steps if with_steps else ():
            found += [(step.start, 2, entered(row.number, step.stage, unit=step.unit, at=step.start.isoformat()))]
    return [(time, report) for time, _, report in sorted(found, key=lambda each: each[:2])]
