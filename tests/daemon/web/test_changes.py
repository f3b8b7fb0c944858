"""Changing the plan through the API of a real daemon. Every test leaves the plan as it found it."""

import asyncio
import signal

import httpx
import pytest
import pytest_asyncio

from heatplan.daemon.plant.entries import InputEntry
from tests.dry import cast, counted, started
from tests.running import LATER, Plant, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")

TOKENS = {"ana": "ana-0123456789abcdef", "bor": "bor-0123456789abcdef"}
CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60}
PLANNING = {"firm_hours": 0}
BOOK = [
    prescription("P", family="p"),
    prescription("Plow", (0.1, 0.2), family="p"),
    prescription("Q", family="q"),
    order("rush", 53, cast_by="2009-10-19T08:00:00+00:00"),
    order("a", 30, delivery_date="2009-10-20"),
    order("b", 30, delivery_date="2009-10-20"),
    order("low", 40, "Plow", "2009-10-21"),
    order("long", 318, "Q", "2009-10-23"),
    order("later", 20, "Plow", LATER),
]


class Planner:
    def __init__(self, plant, client, name):
        self.plant, self.client = plant, client
        self.key = {"Authorization": f"Bearer {TOKENS[name]}"}

    async def ask(self, kind, **fields):
        return await self.client.post("/changes/preview", json={"kind": kind, **fields}, headers=self.key)

    async def preview(self, kind, **fields):
        answer = await self.ask(kind, **fields)
        assert answer.status_code == 200, answer.text
        return answer.json()

    async def refusal(self, kind, **fields):
        answer = await self.ask(kind, **fields)
        assert answer.status_code in (404, 422), answer.text
        return answer.json()["detail"]

    async def send(self, seen, kind, *, confirmed=False, **fields):
        body = {"change": {"kind": kind, **fields}, "seen": seen, "confirmed": confirmed}
        return await self.client.post("/changes", json=body, headers=self.key)

    async def make(self, kind, **fields):
        """Returns the change's entry, once the plan has answered it."""
        answer = await self.send((await self.preview(kind, **fields))["seen"], kind, confirmed=True, **fields)
        assert answer.status_code == 200, answer.text
        await self.plant.settled()
        return answer.json()["entry"]

    async def undo(self, entry):
        await self.make("undo", entry=entry)


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    async with Plant(database_url, caster=CASTER, planning=PLANNING, http={"tokens": TOKENS}) as plant:
        await plant.send(*BOOK)
        plant.url = (await plant.start()).url
        await plant.settled(len(BOOK))
        async with httpx.AsyncClient(base_url=f"{plant.url}/api", timeout=120) as plant.client:
            yield plant


@pytest.fixture
def ana(plant):
    return Planner(plant, plant.client, "ana")


@pytest.fixture
def bor(plant):
    return Planner(plant, plant.client, "bor")


async def heats(plant):
    """The tonnes of each order in each planned heat, in casting order."""
    return {r.key: {line.order: line.quantity_t for line in r.sheet.lines} for r in (await plant.state()).planned()}


async def holding(plant, code):
    return [number for number, lines in (await heats(plant)).items() if code in lines]


async def locked(plant):
    return {record.key: record.locked_by for record in (await plant.state()).planned() if record.locked_by}


async def test_a_move_is_priced_without_a_trace_made_as_priced_and_undone(plant, ana):
    before, state = await heats(plant), await plant.state()
    [rush], last = await holding(plant, "rush"), list(before)[-1]
    preview = await ana.preview("move-heat", number=rush, after=last)
    assert await plant.state() is state
    assert preview["price"]["extra"]["late_t"] == 53
    assert [each["order"] for each in preview["price"]["delayed"]] == ["rush"]
    assert f"Heat {rush} would start on Mon 2009-10-19" in preview["notes"][0]

    entry = await ana.make("move-heat", number=rush, after=last)
    numbers = list(await heats(plant))
    assert numbers[numbers.index(last) + 1] == rush
    assert (await plant.state()).plan.score.late_t == 53
    assert await locked(plant) == {rush: "ana"}
    assert (await plant.log())[entry - 1].origin.actor == "ana"

    await ana.undo(entry)
    assert (await heats(plant), await locked(plant)) == (before, {})
    assert (await plant.state()).plan.score.late_t == 0
    assert "undone already" in await ana.refusal("undo", entry=entry)


async def test_a_sequence_moves_and_is_unlocked_as_one(plant, ana):
    long = await holding(plant, "long")
    moved = await ana.make("move-heat", number=long[2], sequence=True, after=None)
    assert list(await heats(plant))[:6] == long
    assert "one of its own" in await ana.refusal("move-heat", number=long[0], sequence=True, after=long[3])
    unlocked = await ana.make("unlock", number=long[0], sequence=True)
    assert await locked(plant) == {}
    await ana.undo(unlocked)
    assert (list(await heats(plant))[:6], list(await locked(plant))) == (long, long)
    await ana.undo(moved)
    assert (next(iter((await heats(plant)).values())), await locked(plant)) == ({"rush": 53}, {})


async def test_part_of_an_order_moves_in_place_of_another_and_a_broken_rule_is_named(plant, ana):
    before, [rush], [low] = await heats(plant), await holding(plant, "rush"), await holding(plant, "low")
    part = {"order": "a", "from": max(before, key=lambda number: before[number].get("a", 0)), "quantity_t": 10}
    assert "53 t" in await ana.refusal("move-order", to=rush, **part)
    assert "C" in (await ana.refusal("move-order", to=low, **part)).replace(",", " ").replace(":", " ").split()
    assert "only" in await ana.refusal("move-order", to=rush, **part | {"quantity_t": 31})
    entry = await ana.make("move-order", to=rush, instead_of=["rush"], **part)
    assert (await heats(plant))[rush] == {"rush": 43, "a": 10}
    assert await locked(plant) == {rush: "ana"}
    await ana.undo(entry)
    assert ((await heats(plant))[rush], await locked(plant)) == ({"rush": 53}, {})


async def test_of_two_planners_who_change_one_heat_at_once_one_is_told_why_not(plant, ana, bor):
    numbers = list(await heats(plant))
    moves = {ana: {"number": numbers[0], "after": numbers[1]}, bor: {"number": numbers[0], "after": numbers[-1]}}
    seen = {planner: (await planner.preview("move-heat", **move))["seen"] for planner, move in moves.items()}
    answers = await asyncio.gather(*(each.send(seen[each], "move-heat", **move) for each, move in moves.items()))
    assert sorted(answer.status_code for answer in answers) == [200, 409]
    won = 0 if answers[0].status_code == 200 else 1
    name, after = ("ana", "bor")[won], list(moves.values())[won]["after"]
    assert f"{name} chose to move heat {numbers[0]} after heat {after}" in answers[1 - won].json()["detail"]
    state = await plant.settled()
    assert (state.work_orders[numbers[0]].locked_by, state.work_orders[numbers[0]].after) == (name, after)
    await ana.undo(answers[won].json()["entry"])


async def test_undo_steps_back_through_changes_but_never_over_a_later_word(plant, ana, bor):
    first = await ana.make("change-order", order="low", quantity_t=45, customer="Müller")
    second = await bor.make("change-order", order="low", quantity_t=50)
    assert "bor chose to change order low: quantity from 45 t to 50 t" in await ana.refusal("undo", entry=first)
    await bor.undo(second)
    await ana.undo(first)
    data = (await plant.state()).orders["low"].data
    assert (data.quantity_t, data.customer) == (40, None)
    newest = (await plant.client.get("/changes", params={"limit": 4}, headers=ana.key)).json()["items"]
    assert [(each["by"], each["undoes"], each["undone"]) for each in newest] == [
        ("ana", first, False),
        ("bor", second, False),
        ("bor", None, True),
        ("ana", None, True),
    ]


async def test_a_planners_change_leaves_the_senders_next_revision_free(plant, ana):
    entry = await ana.make("cancel-order", order="b")
    assert await holding(plant, "b") == []
    await plant.apply(order("b", 30, delivery_date="2009-10-20", revision=2))
    assert await holding(plant, "b")
    assert "cannot be undone" in await ana.refusal("undo", entry=entry)


@pytest.mark.parametrize(
    ("kind", "fields", "doubt"),
    [
        ("move-deadline", {"deadline": "2008-10-31"}, "It would cancel"),
        ("change-order", {"order": "a", "quantity_t": 3}, "decimal point"),
        ("change-order", {"order": "a", "delivery_date": "2010-10-20"}, "Is the year right"),
        ("change-order", {"order": "a", "billet": "108"}, "Order a is for billet 108. The others are for no named"),
        ("add-stop", {"from": "2009-10-19T12:00", "to": "2009-11-19T14:00"}, "Is its end right"),
        ("add-stop", {"from": "2008-10-19T12:00", "to": "2008-10-19T14:00"}, "Is its day right"),
        ("close-order", {"order": "a"}, "no steel"),
    ],
)
async def test_what_may_be_a_slip_is_not_made_unless_confirmed(plant, ana, kind, fields, doubt):
    state, preview = await plant.state(), await ana.preview(kind, **fields)
    assert doubt in " ".join(preview["doubts"])
    assert (await ana.send(preview["seen"], kind, **fields)).status_code == 428
    assert await plant.state() is state


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("move-heat", {"number": "0000999", "after": None}, "not in the plan"),
        ("move-heat", {"number": "0000001"}, "after"),
        ("enter-order", {"order": "a", "prescription": "P", "quantity_t": 1, "delivery_date": LATER}, "already"),
        ("change-order", {"order": "a", "prescription": "X"}, "no prescription X"),
        ("change-order", {"order": "a", "quantity": 5}, "quantity"),
        ("change-order", {"order": "a", "quantity_t": None}, "quantity_t"),
        ("change-order", {"order": "a", "quantity_t": 30}, "so already"),
        ("cancel-order", {"order": "nobody"}, "no order nobody"),
        ("what-if", {"orders": [{"prescription": "P", "quantity_t": 5}]}, "needs a code"),
        ("add-stop", {"from": "2009-10-20T12:00", "to": "2009-10-20T11:00"}, "end after"),
        ("correct-cast", {"number": "0000001", "reason": "typed", "weight_t": 53}, "no cast report"),
        ("acknowledge", {"entries": [1]}, "holds no alert"),
        ("approve-replan", {}, "no replan"),
        ("undo", {"entry": 1}, "none of the last"),
    ],
)
async def test_a_change_that_makes_no_sense_is_refused_in_words(ana, kind, fields, cause):
    assert cause in await ana.refusal(kind, **fields)


async def test_a_change_needs_a_token_and_its_preview(plant, ana):
    assert (await ana.send(None, "cancel-order", order="a")).status_code == 422
    seen = (await ana.preview("cancel-order", order="a"))["seen"]
    body = {"change": {"kind": "cancel-order", "order": "a"}, "seen": seen}
    assert (await plant.client.post("/changes", json=body)).status_code == 401


async def test_a_what_if_and_a_stop_are_made_and_undone(plant, ana):
    new = {"order": "new", "prescription": "Q", "quantity_t": 53, "delivery_date": "2009-11-01"}
    entry = await ana.make("what-if", orders=[new], cancel=["a"], deadline="2009-11-02")
    assert (len(await holding(plant, "new")), await holding(plant, "a")) == (1, [])
    await ana.undo(entry)
    assert (await holding(plant, "new"), bool(await holding(plant, "a"))) == ([], True)
    assert str((await plant.state()).plant.deadline) == "2009-10-31"

    async def first_hour():
        return (await plant.state()).timetable()[0].start.hour

    added = await ana.make("add-stop", **{"from": "2009-10-19T06:00", "to": "2009-10-19T10:00"})
    assert await first_hour() >= 10
    called_off = await ana.make("call-off-stop", stop=next(iter((await plant.state()).stops)))
    assert await first_hour() == 7
    await ana.undo(called_off)
    assert await first_hour() >= 10
    await ana.undo(added)
    assert await first_hour() == 7


async def test_a_cast_report_is_corrected_and_its_alert_acknowledged(plant, ana, bor):
    record = (await plant.state()).planned()[0]
    name = record.key, record.sheet.revision
    await plant.apply(started(*name), cast(*name, weight_t=5.3, analysis={"C": 0.45, "S": "<0.001"}))
    assert await holding(plant, "rush")
    correction = {"number": record.key, "reason": "typed wrongly"}
    assert "cannot weigh 530 t" in await ana.refusal("correct-cast", weight_t=530, **correction)
    assert "Did it weigh 35 t" in (await ana.preview("correct-cast", weight_t=35, **correction))["doubts"][0]
    for carbon, limit in {4.5: "at most 0.50", 0.045: "at least 0.40", 0.55: None}.items():
        doubts = (await ana.preview("correct-cast", analysis={"C": carbon}, **correction))["doubts"]
        assert [doubt.split(" %")[0] for doubt in doubts] == [f"The work order asks for {limit}"] * bool(limit)
    entry = await ana.make("correct-cast", weight_t=53, analysis={"Mn": 0.7}, **correction)
    assert await holding(plant, "rush") == []
    report = (await plant.client.get(f"/history?work_order={record.key}", headers=ana.key)).json()["items"][0]
    assert "typed wrongly" in report["words"]
    for only_open, expected in {"false": [(entry, "heatplan")], "true": []}.items():
        alerts = (await plant.client.get(f"/alerts?open={only_open}", headers=ana.key)).json()["items"]
        doubts = [alert for alert in alerts if alert["kind"] == "weight-implausible"]
        assert [(alert["settled_by"], alert["acknowledged_by"]) for alert in doubts] == expected
    await ana.undo(entry)
    assert await holding(plant, "rush")

    alert = (await plant.client.get("/alerts", headers=ana.key)).json()["items"][0]
    receipt = await ana.send(None, "acknowledge", entries=[alert["entry"]])
    assert (await plant.client.get("/alerts", headers=ana.key)).json()["items"][0]["acknowledged_by"] == "ana"
    assert "ana has acknowledged" in await bor.refusal("acknowledge", entries=[alert["entry"]])
    await ana.undo(receipt.json()["entry"])
    assert (await plant.client.get("/alerts", headers=ana.key)).json()["items"][0]["acknowledged_by"] is None


async def test_a_change_that_waited_for_a_leader_is_refused_whole_if_the_plan_has_moved_on(plant, ana):
    standby = await plant.start("started")
    async with httpx.AsyncClient(base_url=f"{standby.url}/api", timeout=120) as ana.client:
        seen = (await ana.preview("what-if", cancel=["low", "long"]))["seen"]
        leader = plant.daemons[0].process
        leader.send_signal(signal.SIGSTOP)
        try:
            await plant.send(order("first", 5))
            answer = await ana.send(seen, "what-if", cancel=["low", "long"], confirmed=True)
        finally:
            leader.send_signal(signal.SIGCONT)
    assert answer.status_code == 202
    state = await plant.settled()
    assert (state.orders["low"].open, state.orders["long"].open) == (True, True)
    inputs = [entry for entry in await plant.log() if isinstance(entry, InputEntry)]
    assert [(entry.outcome, entry.origin.actor) for entry in inputs[-2:]] == [("rejected", "ana")] * 2
    assert (await plant.command("audit", "replay")).returncode == 0


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def rolling(database_url):
    """The planner of another plant, which has a yard and a deadline that moves on with the days."""
    sections = {"stock": {"enabled": True}, "planning": {"deadline": None}, "http": {"tokens": TOKENS}}
    async with Plant(database_url, caster=CASTER, **sections) as plant:
        book = [prescription(family="p"), counted("L", 4, family="p", analysis={"C": 0.45})]
        book += [order("big", 53, delivery_date="2009-10-20"), order("small", 4, delivery_date="2009-10-20")]
        await plant.send(*book)
        url = (await plant.start()).url
        await plant.settled(len(book))
        async with httpx.AsyncClient(base_url=f"{url}/api", timeout=120) as client:
            yield Planner(plant, client, "ana")


async def test_an_order_moves_from_the_yard_into_a_heat_and_back(rolling):
    plant = rolling.plant
    [number], reserved = await heats(plant), {"small": {"L": 4000}}
    assert (await plant.state()).reserved == reserved
    move = {"order": "small", "to": number, "instead_of": ["big"]}
    words = (await rolling.preview("move-order", **move))["words"]
    assert words == f"move 4 t of order small from the yard to heat {number}, in place of 4 t of big"
    entry = await rolling.make("move-order", **move)
    assert await heats(plant) == {number: {"big": 49, "small": 4}}
    assert (await plant.state()).reserved == {"big": {"L": 4000}}
    await rolling.undo(entry)
    assert (await heats(plant), (await plant.state()).reserved) == ({number: {"big": 53}}, reserved)


async def test_a_deadline_that_is_fixed_where_it_stands_is_told_to_end_the_look_ahead(rolling):
    deadline = str((await rolling.plant.state()).plant.deadline)
    preview = await rolling.preview("move-deadline", deadline=deadline)
    assert preview["words"] == f"fix the deadline at {deadline}"
    assert "does not look ahead" in preview["notes"][1]
