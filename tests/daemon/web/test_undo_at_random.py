"""Random changes of every kind are made and undone. The plan, the steel and the report are then as they were."""

import os
import random
from datetime import UTC, datetime, timedelta

import pytest

from heatplan.daemon.audit.replay import differences, replay
from heatplan.daemon.store.database import transaction
from tests.daemon.planner.shops import CASTERS, STAGES
from tests.daemon.web.office import office
from tests.dry import cast, counted, started
from tests.referee import plans_held
from tests.running import order, prescription

CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60, "tundish_heats": 3}
PLANTS = {
    "undated": {},
    "billets": {
        "caster": CASTER,
        "billets": {"180": {"kg_per_m": 250, "length_m": 6}},
        "planning": {"deadline": None, "horizon_days": 14},
    },
    "shop": {"caster": CASTER, "stages": STAGES, "casters": CASTERS},
}
STEELS = [
    prescription("P", family="p"),
    prescription("Pnarrow", (0.42, 0.48), family="p"),
    prescription("Q", family="q"),
]
CHURN = ("issued", "revised", "cancelled", "changes_per_day", "changes_per_heat")
KINDS = (
    *("move-heat", "lock", "move-order", "unlock", "enter-order", "change-order", "cancel-order", "close-order"),
    *("reopen-order", "move-deadline", "what-if", "add-stop", "end-stop", "call-off-stop", "correct-cast", "count-lot"),
    *("move-order", "import", "cancel-cast"),
)


def _order(dice):
    day = dice.choice(["2009-10-20", "2009-10-22", "2009-10-27", "2009-11-12"])
    tonnes = dice.choice([3, 8, 14, 22, 31, 47, 70])
    return {
        "quantity_t": tonnes,
        "prescription": dice.choice(["P", "Pnarrow", "Q"]),
        "delivery_date": day,
        "billet": "180",
    }


def _fields(dice, own, kind, codes):
    heats, code = own.heats() or {"0000001": {"none": 0}}, dice.choice(codes)
    number, other = dice.choice(list(heats)), dice.choice(list(heats))
    stop, day = dice.choice(list(own.state.stops) or ["none"]), own.day + timedelta(days=dice.randrange(2))
    new = _order(dice) | {"order": f"new{dice.randrange(10**6)}"}
    return {
        "move-heat": {"number": number, "after": dice.choice([other, other, None]), "sequence": dice.random() < 0.3},
        "lock": {"number": number},
        "unlock": {"number": dice.choice([r.key for r in own.state.planned() if r.locked_by] or [number])},
        "move-order": {
            "order": dice.choice(list(heats[number])),
            "from": number,
            "to": other,
            "instead_of": list(heats[other]),
        },
        "enter-order": new,
        "change-order": {"order": code} | dict(dice.sample(sorted(_order(dice).items()), 2)),
        "reopen-order": {"order": "closed"},
        "move-deadline": {"deadline": dice.choice(["2009-10-21", "2009-11-15"])},
        "what-if": {"orders": [new], "cancel": [code]},
        "add-stop": {"from": f"{day}T{dice.randrange(9, 14):02}:00", "to": f"{day}T19:00"},
        "end-stop": {"stop": stop, "to": f"{day}T16:00"},
        "call-off-stop": {"stop": stop},
        "correct-cast": {"number": own.cast.key, "reason": "a slip", "weight_t": dice.choice([30, 45, 58])},
        "count-lot": {"lot": "L", "quantity_t": dice.choice([0, 3, 30])},
    }.get(kind, {"order": code})


async def _change(dice, own, kind, codes):
    """Its entry, or None if a few tries find no such change that the plant allows."""
    if kind == "import":
        rows = [{"order": code} | _order(dice) for code in ["filed", *dice.sample(codes, 2)]]
        text = "\n".join(",".join(map(str, cells)) for cells in [rows[0], *(row.values() for row in rows)])
        await own.upload(orders=text, stock="lot,quantity_t,billet,family,C\nM,12,180,p,0.45", tick=dice.random() < 0.5)
        return (await own.last_change())["entry"]
    if kind == "cancel-cast":
        kind, codes = "cancel-order", list(own.cast.lines)
    for _ in range(6):
        if "seen" in await own.ask(kind, **(fields := _fields(dice, own, kind, codes))):
            return await own.make(kind, **fields)
    return None


async def _picture(own):
    """Without the numbers of heats, since one that was cancelled comes back under a new one."""
    state, orders, lots = own.state, await own.records("order"), await own.records("lot")
    assert not state.plant.cause_count or state.is_held
    report = (await own.get(f"/api/report?from={own.day}&to={own.day + timedelta(days=6)}"))["figures"]
    return {
        "heats": [
            (r.sheet.model_dump(exclude={"number", "revision"}), r.locked_by, r.after is None, r.edit)
            for r in state.planned()
        ],
        "times": [row.model_dump(exclude={"number", "sequence"}) for row in state.timetable()],
        "score": dict(state.plan.score),
        "draws": state.draws(),
        "deadline": (state.plant.deadline, state.plant.deadline_override),
        "orders": {
            code: (
                r.data,
                r.cancelled,
                r.closed_by,
                r.amended and r.amended.file,
                {n: p.kg for n, p in r.pours.items()},
                r.drawn,
            )
            for code, r in orders.items()
            if r.data
        },
        "yard": {code: lot.kg for code, lot in lots.items() if lot.kg},
        # The replans did happen, and the report goes on counting them.
        "report": {name: value for name, value in report.items() if name not in CHURN},
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("UNDO_SEEDS", "1"))))
@pytest.mark.parametrize("name", PLANTS)
async def test_undo_finds_the_plan_the_steel_and_the_report_as_they_were(database_url, name, seed):
    dice, codes = random.Random(f"{name}{seed}"), [f"o{at}" for at in range(12)]
    book = [*STEELS, *(order(code, **_order(dice)) for code in [*codes, "closed"])]
    book += [counted("L", 9, family="p", billet="180", analysis={"C": 0.45})]
    async with office(database_url, *book, stock={"enabled": True}, **PLANTS[name]) as own:
        own.cast, rows = own.state.planned()[0], own.state.timetable()
        own.day = rows[0].end.date() if rows else datetime.now(UTC).date()
        begin, end = ({"at": at.isoformat()} for at in (rows[0].start, rows[0].end)) if rows else ({}, {})
        await own.plan(started(own.cast.key, **begin), cast(own.cast.key, weight_t=52, **end))
        await own.make("close-order", order="closed")
        await own.make("move-heat", "bor", number=list(own.heats())[-1], after=list(own.heats())[-3:][0])
        if rows:
            start, end = (str(rows[0].end + timedelta(hours=hours)) for hours in (3, 12))
            await own.make("add-stop", **{"from": start, "to": end})

        kinds, made = dice.sample(KINDS, len(KINDS)), set()
        while kinds:
            stack = []
            for kind in [kinds.pop() for _ in range(min(len(kinds), dice.randint(1, 3)))]:
                before = await _picture(own)
                if not own.state.is_held and (entry := await _change(dice, own, kind, codes)):
                    stack.append((kind, entry, before))
            for kind, entry, before in reversed(stack):
                await own.make("undo", entry=entry)
                for part, now in (await _picture(own)).items():
                    assert now == before[part], f"{part} after {kind}, among {[each[0] for each in stack]}"
                made.add(kind)

        assert len(made) >= 12
        assert list(plans_held(await own.plant.output()))
        async with own.plant.database.connect() as connection, transaction(connection, snapshot=True):
            assert await differences(connection, await replay(connection)) == []
