"""What a released version stored, read and sent holds in this one."""

import json

import pytest

from heatplan.daemon.plant.entries import InputEntry
from heatplan.schemas.cloudevents import decode
from heatplan.schemas.inputs import INPUTS
from heatplan.schemas.outputs import OUTPUTS
from tests.e2e.record_release import RELEASED, load, plant_name, sent_by, settings_of
from tests.referee import plans_held
from tests.running import Plant, order, prescription, sheets

releases = pytest.mark.parametrize("folder", sorted(RELEASED.iterdir()), ids=lambda folder: folder.name)


def holds_all_of(new, old):
    if isinstance(old, dict):
        return all(name in new and holds_all_of(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == old


@releases
def test_every_field_that_a_release_sent_is_still_sent(folder):
    events = sent_by(folder)
    assert {event["type"] for event in events} >= {"work-order.revised", "work-order.cancelled", "event.rejected"}
    for event in events:
        again = OUTPUTS[event["type"]][1].model_validate(event["data"]).model_dump(mode="json")
        assert holds_all_of(again, event["data"])


@releases
async def test_a_released_database_opens_whole_and_the_daemon_goes_on_from_it(folder, database_url):
    load(folder, database_url)
    sent = [event for event in sent_by(folder) if event["type"] != "event.rejected"]
    async with Plant(database_url, name=plant_name(folder), **settings_of(folder)) as plant:
        for action in ("verify", "replay"):
            result = await plant.command("audit", action)
            assert result.returncode == 0, result.stdout + result.stderr
        held = {number: sheet.model_dump(mode="json") for number, sheet in list(plans_held(sent))[-1][2].items()}
        assert sheets(await plant.state()) == held

        rows = await plant.rows()
        assert {row.kind for row in rows} >= {"input", "deadline", "settings", "plan", "adoption", "alert"}
        understood = [(row.raw, e) for row in rows if isinstance(e := row.read(), InputEntry) and e.type]
        for raw, entry in (each for each in understood if not each[1].mapped):
            again = decode(raw, entry.headers, plant.settings.dialect()).data
            assert again == INPUTS[entry.type][1].model_validate(entry.data)

        reported = json.loads((await plant.command("report", "--from=2000-01-01", "--format=json")).stdout)["figures"]
        cast = [e.data for _, e in understood if (e.type, e.outcome) == ("heat.cast", "applied")]
        issued = {event["data"]["number"] for event in sent if event["type"] == "work-order.issued"}
        assert (reported["heats"], reported["issued"]) == (len({data["number"] for data in cast}), len(issued))
        assert reported["on_time_t"] + reported["late_t"] + reported["non_planned_t"] == pytest.approx(
            reported["weight_t"] + reported["drawn_t"]
        )

        await plant.start()
        state = await plant.apply(prescription("NEW", family="new"), order("NEW", 10, "NEW"))
        first = sheets(state)
        if plant.settings.caster:
            # Its timetable is searched once under today's rules, which leaves the frozen heats alone.
            order_then = [e for e in sent if e["type"] == "plan.published"][-1]["data"]["casting_order"]
            frozen = order_then[: plant.settings.planning.frozen_heats]
            assert frozen
            assert [first[number] for number in frozen] == [held[number] for number in frozen]
        else:
            assert held.items() < first.items()
        state = await plant.apply(prescription("NEXT", family="next"), order("NEXT", 10, "NEXT"))
        assert first.items() < sheets(state).items()
        assert list(plans_held(await plant.output()))[-1][2].keys() == sheets(state).keys()
