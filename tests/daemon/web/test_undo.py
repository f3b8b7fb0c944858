"""Undo after other things have happened, requests that come twice, and the questions that a change raises."""

from tests.daemon.web.office import office
from tests.dry import cast, charged, counted, started
from tests.referee import plans_held
from tests.running import LATER, event, order, prescription

CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60, "notice_minutes": 0}
DATED = {"caster": CASTER, "planning": {"firm_hours": 0}}
STEELS = prescription("P", family="p"), prescription("Q", family="q")
BOOK = *STEELS, order("a", 30, "P", "2009-10-20"), order("b", 40, "P", "2009-10-24"), order("q", 106, "Q", "2009-10-22")
HEADER = "order,prescription,quantity_t,delivery_date\n"


def export(count, day="2009-10-30"):
    return HEADER + "".join(f"f{at},P,{10 + at % 7},{day}\n" for at in range(count))


def locks(own):
    return {record.key: (record.locked_by, record.after) for record in own.state.planned() if record.locked_by}


async def test_after_other_news_the_moved_steel_gets_its_place_back(database_url):
    async with office(database_url, *BOOK, **DATED) as own:
        before, source, target = own.heats(), own.number_of("a"), own.number_of("b")
        entry = await own.make("move-order", order="a", to=target, instead_of=["b"])
        await own.make("move-heat", "bor", number=own.number_of("q"), after=None)
        await own.plan(order("news", 53, "Q", "2009-10-29"))
        assert "has moved on" in (await own.ask("undo", entry=entry))["notes"][0]
        await own.make("undo", entry=entry)
        assert own.heats()[target] == before[target]
        assert own.heats()[own.number_of("a")] == before[source]
        assert list(own.heats()).index(own.number_of("a")) <= list(before).index(source) + 1
        assert [by for by, _ in locks(own).values()] == ["bor"]
        assert not own.state.plan.score.late_t
        assert list(plans_held(await own.plant.output()))


async def test_after_other_news_a_moved_heat_goes_back_and_keeps_the_lock_that_it_had(database_url):
    async with office(database_url, *BOOK, **DATED) as own:
        first, second, *_, last = own.heats()
        await own.make("lock", "bor", number=second)
        entry = await own.make("move-heat", number=second, after=last)
        await own.plan(order("news", 5, "Q", LATER))
        await own.make("undo", entry=entry)
        assert (list(own.heats())[:2], locks(own)) == ([first, second], {second: ("bor", None)})


async def test_no_undo_changes_what_the_shop_has_taken(database_url):
    async with office(database_url, *BOOK, **DATED) as own:
        entry = await own.make("move-heat", number=(last := list(own.heats())[-1]), after=None)
        await own.plan(charged(last))
        assert f"heat {last} was charged" in (await own.ask("undo", entry=entry))["detail"]


async def test_a_lock_by_its_own_route_is_a_change_with_an_undo(database_url):
    async with office(database_url, *BOOK) as own:
        number = own.number_of("a")
        for _ in range(2):
            await own.post(f"/api/work-orders/{number}/lock", method="PUT")
        await own.plan()
        [made] = (await own.get("/api/changes"))["items"]
        assert (made["words"], made["by"], made["has_undo"]) == (f"lock heat {number}", "ana", True)
        await own.make("undo", entry=made["entry"])
        assert locks(own) == {}


async def test_the_only_due_order_leaves_its_heat_which_is_then_cancelled(database_url):
    book = [*STEELS, order("a", 20, billet="x"), order("b", 53, billet="x"), order("later", 30, "P", LATER, billet="x")]
    async with office(database_url, *book, planning={"early_cost": 0}) as own:
        source, target = own.number_of("a"), own.number_of("b")
        assert own.heats()[source] == {"a": 20, "later": 30}
        move = {"order": "a", "to": target, "instead_of": ["b"]}
        assert "later orders only" in " ".join((await own.ask("move-order", **move))["notes"])
        await own.make("move-order", **move)
        assert (source in own.heats(), own.heats()[target]) == (False, {"a": 20, "b": 33})


async def test_a_change_or_an_import_that_is_sent_again_gets_its_first_answer(database_url):
    async with office(database_url, *BOOK) as own:
        change = {"order": "a", "quantity_t": 35}
        seen = (await own.ask("change-order", **change))["seen"]
        first = await own.send(seen, "change-order", **change)
        await own.plan()
        assert (await own.send(seen, "change-order", **change)).json() == first.json()
        assert (await own.send(seen, "change-order", "bor", **change)).status_code == 409
        _, answer = await own.upload(orders=export(2))
        assert (await own.again()).json() == answer.json()
        assert len((await own.get("/api/changes"))["items"]) == 2


async def test_a_refusal_names_a_colleagues_move_however_many_plans_have_followed(database_url):
    async with office(database_url, *BOOK, **DATED) as own:
        first, second, third, *_ = own.heats()
        seen = (await own.ask("move-heat", number=first, after=second))["seen"]
        await own.make("move-heat", "bor", number=first, after=third)
        for at in range(5):
            await own.plan(order(f"news{at}", 5, "Q", LATER))
        refusal = (await own.send(seen, "move-heat", number=first, after=second)).json()["detail"]
        assert f"bor chose to move heat {first} after heat {third}; order news2 was placed" in refusal
        overruled = f"ana moves heat {first}, which bor had moved and locked"
        assert (await own.ask("move-heat", number=first, after=second))["doubts"] == [f"With this change, {overruled}."]
        await own.make("move-heat", number=first, after=second)
        assert overruled in [alert["words"] for alert in (await own.get("/api/alerts"))["items"]]


async def test_a_change_says_that_it_waits_behind_a_held_replan(database_url):
    async with office(
        database_url, *STEELS, order("a", 106), order("q", 212, "Q"), planning={"hold_above": 0.3}
    ) as own:
        before, move = own.heats(), {"number": own.number_of("a"), "after": list(own.heats())[-1]}
        assert (await own.ask("cancel-order", order="q"))["held"]
        cancelled = await own.make("cancel-order", order="q")
        preview = await own.ask("move-heat", **move)
        assert "A replan is held" in " ".join(preview["notes"])
        moved = (await own.send(preview["seen"], "move-heat", **move)).json()
        assert moved["held"]
        await own.plan()
        await own.make("undo", entry=moved["entry"])
        assert not (await own.ask("undo", entry=cancelled))["held"]
        await own.make("undo", entry=cancelled)
        assert (list(own.heats().items()), own.state.is_held, locks(own)) == (list(before.items()), False, {})


async def test_a_stop_asks_about_the_heat_on_the_caster_and_about_its_twin_and_ends_early(database_url):
    async with office(database_url, *BOOK, **DATED) as own:
        first, stop = next(iter(own.heats())), {"from": "2009-10-19T07:30", "to": "2009-10-19T15:00"}
        await own.plan(started(first, at="2009-10-19T07:00:00Z"))
        [doubt] = (await own.ask("add-stop", **stop))["doubts"]
        assert f"Heat {first} is being cast until Mon 2009-10-19 08:00" in doubt
        await own.make("add-stop", **stop)
        [doubt] = (await own.ask("add-stop", **stop | {"from": "2009-10-19T09:00"}))["doubts"]
        assert "07:30 to Mon 2009-10-19 15:00 already" in doubt
        assert (await own.ask("add-stop", **{"from": "2009-10-19T15:00", "to": "2009-10-19T16:00"}))["doubts"] == []
        await own.plan(cast(first, at="2009-10-19T08:00:00Z"))
        [code] = own.state.stops
        await own.make("end-stop", stop=code)
        assert (own.state.stops[code].data.end.hour, own.state.timetable()[0].start.hour) == (8, 9)


async def test_closed_and_cancelled_orders_are_reopened(database_url):
    async with office(database_url, *BOOK) as own:
        await own.plan(event("order.closed", order="a"), event("order.cancelled", order="b", revision=2))
        assert "has cancelled it" in (await own.ask("reopen-order", order="b"))["doubts"][0]
        await own.make("reopen-order", order="a")
        entry = await own.make("reopen-order", order="b")
        assert (own.heats()[own.number_of("a")], own.heats()[own.number_of("b")]) == ({"a": 30}, {"b": 40})
        await own.make("undo", entry=entry)
        assert (await own.records("order"))["b"].cancelled


async def test_changes_work_in_whole_billets_and_undo_restores_an_orders_terms(database_url):
    book = [*STEELS, order("a", 30, billet="180", tolerance=0), order("b", 45, billet="180")]
    book += [counted("L", 6, billet="180", family="q", analysis={"C": 0.45})]
    sections = {"billets": {"180": {"kg_per_m": 250, "length_m": 6}}, "stock": {"enabled": True}}
    async with office(database_url, *book, **sections) as own:
        was, terms = (
            own.state.orders["a"].data,
            {"billet_length_m": 4, "yield": 0.9, "tolerance": None, "single_heat": True},
        )
        assert (await own.ask("change-order", order="a", **terms))["words"] == (
            "change order a: billet length from none to 4 m, yield from none to 0.9, tolerance from 0 to none,"
            " single heat from no to yes"
        )
        entry = await own.make("change-order", order="a", **terms)
        assert own.heats()[own.number_of("a")] == {"a": 34}
        await own.make("undo", entry=entry)
        assert own.state.orders["a"].data == was

        move = {"order": "a", "to": (target := own.number_of("b"))}
        assert (
            "move 3 billets (4.5 t) or 4 billets (6 t)" in (await own.ask("move-order", quantity_t=5, **move))["detail"]
        )
        await own.make("move-order", billets=7, instead_of=["b"], **move)
        assert own.heats()[target] == {"a": 10.5, "b": 42}

        await own.make("count-lot", lot="L", billets=3)
        assert own.state.lots["L"].kg == 4500
        await own.plan(cast(target, own.state.work_orders[target].sheet.revision, billets=35))
        entry = await own.make("correct-cast", number=target, billets=33, reason="miscounted")
        assert (await own.records("work_order"))[target].report.billets == 33
        await own.make("undo", entry=entry)
        report = (await own.records("work_order"))[target].report
        assert (report.billets, report.weight_t) == (35, None)


async def test_a_first_import_of_any_size_is_undone_and_can_be_made_again(database_url):
    steel = "code,C min,C max\nP,0.4,0.5\n"
    async with office(database_url, planning={"deadline": "2009-01-01"}) as own:
        await own.upload(orders=export(1100), prescriptions=steel)
        made = await own.last_change()
        assert (made["words"], made["by"]) == ("import prescriptions.csv and orders.csv: 1,101 new", "ana")
        await own.make("undo", entry=made["entry"])
        assert (own.state.open_orders, own.state.prescriptions["P"].withdrawn) == (0, True)
        preview, _ = await own.upload(orders=export(3), prescriptions=steel)
        assert [row["status"] for row in preview["rows"]] == ["new"] * 4


async def test_the_undo_of_an_import_leaves_what_has_changed_since(database_url):
    async with office(database_url, *STEELS) as own:
        await own.upload(orders=export(2))
        entry = (await own.last_change())["entry"]
        await own.plan(order("f1", 20))
        assert "stays as it is: order f1" in (await own.ask("undo", entry=entry))["notes"][0]
        await own.make("undo", entry=entry)
        assert list(own.heats().values()) == [{"f1": 20}]


async def test_a_change_that_was_undone_blocks_no_file(database_url):
    async with office(database_url, *STEELS) as own:
        await own.upload(orders=export(3))
        new = {"order": "f3", "prescription": "P", "quantity_t": 5, "delivery_date": LATER, "customer": "a slip"}
        changes = [("change-order", {"order": "f0", "quantity_t": 20}), ("cancel-order", {"order": "f1"})]
        for kind, fields in [*changes, ("close-order", {"order": "f2"}), ("enter-order", new)]:
            await own.make("undo", entry=await own.make(kind, **fields))
        preview, _ = await own.upload(orders=export(4, "2009-10-29"))
        assert [row["status"] for row in preview["rows"]] == ["changed"] * 3 + ["new"]
        assert own.state.orders["f3"].data.customer is None


async def test_an_import_that_may_be_a_slip_is_not_made_unless_confirmed(database_url):
    async with office(database_url, *STEELS, *(order(f"o{at}", 20) for at in range(8))) as own:
        entry = own.state.plant.entry
        _, answer = await own.upload(orders=export(1), tick=True, confirmed=False)
        assert (answer.status_code, own.state.plant.entry) == (428, entry)
        assert "It would cancel or close 8 of the plant's 8 orders." in answer.json()["detail"]
