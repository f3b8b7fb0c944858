"""One real daemon for the module. Each test keeps to a family of its own."""

import asyncio
import json
from urllib.parse import quote

import httpx
import pytest
import pytest_asyncio

from heatplan.daemon.queries.trials import MAX_QUEUED
from tests.running import LATER, Plant, event, order, prescription

pytestmark = pytest.mark.asyncio(loop_scope="session")

SECRET = "ana-0123456789abcdef"


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def plant(database_url):
    async with Plant(database_url, http={"tokens": {"ana": SECRET}}) as plant:
        await plant.start()
        await plant.apply(
            prescription("P", family="p", grade="C45"),
            prescription("Q", (0.51, 0.6), family="p"),
            order("P1", 40, customer="Žiga & Söhne"),
            order("Q1", 120, "Q"),
            order("Q2", 100, "Q", LATER),
        )
        yield plant


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def api(plant):
    headers = {"Authorization": f"Bearer {SECRET}"}
    async with httpx.AsyncClient(base_url=f"{plant.daemons[0].url}/api", headers=headers, timeout=120) as client:
        yield client


async def get(api, path, **query):
    return (await api.get(path, params=query)).raise_for_status().json()


async def heat_of(api, code):
    return (await get(api, f"/orders/{quote(code, safe='')}"))["parts"][0]["number"]


async def test_the_pages_of_work_orders_are_the_published_plan(plant, api):
    found, offset = [], 0
    while offset is not None:
        page = await get(api, "/work-orders", offset=offset, limit=3)
        found, offset = found + page["items"], page["next_offset"]
    output = await plant.output()
    published = output[-1]["data"]
    sent = {each["data"].get("number"): each["data"] for each in output}
    assert [sheet["number"] for sheet in found] == published["casting_order"]
    assert all(sheet.items() >= sent[sheet["number"]].items() for sheet in found)
    assert (await get(api, "/plan"))["score"] == published["score"]
    groups = (await get(api, "/groups"))["items"]
    assert sum(group["objective"] for group in groups) == pytest.approx(published["score"]["objective"])


async def test_search_finds_customers_and_grades_in_any_case(api):
    assert [found["order"] for found in (await get(api, "/orders", q="žIGA c45"))["items"]] == ["P1"]
    assert [found["number"] for found in (await get(api, "/work-orders", q="söhne"))["items"]] == [
        await heat_of(api, "P1")
    ]


@pytest.mark.parametrize("code", ["9010000873/1", "a/history", "50% ?#&+"])
async def test_any_order_code_can_be_asked_about(plant, api, code):
    await plant.apply(order(code, 7, "unknown"))
    assert (await get(api, f"/orders/{quote(code, safe='')}"))["status"] == "waiting"
    assert "unknown has not been published" in (await get(api, "/reasons/placement", order=code))["reasons"][0]
    assert code in (await get(api, "/history", order=code))["items"][0]["words"]


async def test_events_in_either_mode_go_into_the_log_once_under_the_tokens_name(plant, api):
    structured = prescription("R", family="r")
    binary = {"ce-specversion": "1.0", "ce-id": "caf%C3%A9", "ce-source": "erp", "ce-type": '"order.placed"'}
    receipts = [
        await api.post("/events", json=structured),
        await api.post("/events", json=structured),
        await api.post("/events", json=order("R1", 9, "R")["data"], headers=binary),
        await api.post("/events", content=b"\x00\xff"),
    ]
    outcomes = [(receipt.status_code, receipt.json()["outcome"]) for receipt in receipts]
    assert outcomes == [(200, "applied"), (200, "repeated"), (200, "applied"), (422, "rejected")]
    overlong = await api.post("/events", json=order("R1", 9, "R")["data"], headers=binary | {"ce-id": "%C0%A0"})
    assert (overlong.status_code, "ce-id" in overlong.text) == (400, True)
    await plant.settled()
    logged = [entry for entry in await plant.log("input") if entry.origin.via == "http"][-4:]
    assert ({entry.origin.actor for entry in logged}, logged[2].id) == ({"ana"}, "café")
    assert (await get(api, "/rejected-events"))["items"][0]["entry"] == receipts[3].json()["entry"]


async def test_a_lock_holds_only_the_revision_that_was_seen_and_names_its_owner(plant, api):
    await plant.apply(prescription("L", family="l"), order("L1", 20, "L"))
    path = f"/work-orders/{await heat_of(api, 'L1')}"
    assert (await api.put(f"{path}/lock", params={"revision": 7})).status_code == 409
    assert (await api.put(f"{path}/lock", params={"revision": 1})).json()["outcome"] == "applied"
    assert (await get(api, path))["locked_by"] == "ana"
    await api.delete(f"{path}/lock")
    await plant.settled()
    told, before = [], {}
    while None not in before.values():
        page = await get(api, "/history", work_order=path.split("/")[-1], limit=1, **before)
        told, before = told + [item["words"] for item in page["items"]], {"before": page["next_before"]}
    assert len(told) == 3
    assert "was unlocked by ana" in told[0] and "was locked by ana" in told[1]


async def test_what_is_cast_or_cancelled_can_still_be_looked_up(plant, api):
    await plant.apply(prescription("C", family="c"), order("C1", 30, "C"), order("C2", 23, "C"))
    number = await heat_of(api, "C1")
    await plant.apply(event("heat.cast", number=number, revision=1, weight_t=51))
    await plant.apply(order("C3", 5, "C"), event("order.cancelled", order="C4", revision=1))
    assert (await get(api, f"/work-orders/{number}"))["status"] == "cast"
    assert [(await get(api, f"/orders/{code}"))["status"] for code in ("C2", "C4")] == ["cast", "cancelled"]
    assert [alert["kind"] for alert in (await get(api, "/alerts"))["items"][:2]] == ["thin-heat", "light-heat"]
    for path in (f"/work-order?number={number}", "/order?code=C2", "/order?code=C4", f"/?q={number}", "/attention"):
        page = await api.get(plant.daemons[0].url + path)
        assert page.status_code == 200
        assert number in page.text or "C4" in path


async def test_reasons_name_the_clash_and_what_would_fill_a_heat(api):
    clash = "C: P allows at most 0.50, Q needs at least 0.51"
    assert (await get(api, "/reasons/sharing", order=["P1", "Q1"]))["reasons"] == [clash]
    assert (await get(api, "/reasons/sharing", order="P1", prescription="P"))["can_share"]
    filling = await get(api, "/reasons/filling", work_order=await heat_of(api, "P1"))
    assert filling["offers"] == [{"prescription": "P", "grade": "C45", "quantity_t": 13, "narrows": []}]
    assert {(miss["order"], miss["clash"]["words"]) for miss in filling["near_misses"]} == {
        ("Q1", clash),
        ("Q2", clash),
    }


@pytest.mark.parametrize(
    ("question", "heats", "non_planned_t"),
    [
        ({"orders": [{"prescription": "P", "quantity_t": 13}]}, 0, -13),
        ({"orders": [{"order": "P1", "quantity_t": 60}]}, 1, 33),
        ({"cancel": ["P1"]}, -1, -13),
        ({"deadline": "2009-11-01"}, 0, 0),
    ],
)
async def test_a_what_if_gives_the_cost_and_leaves_plan_and_log_alone(plant, api, question, heats, non_planned_t):
    before = await plant.settled()
    extra = (await api.post("/what-if", json=question)).raise_for_status().json()["extra"]
    assert (extra["heats"], extra["non_planned_t"]) == (heats, non_planned_t)
    assert await plant.settled() is before


async def test_a_later_deadline_costs_the_heats_of_the_orders_that_become_due(api):
    answer = (await api.post("/what-if", json={"deadline": LATER})).json()
    assert (answer["without"]["heats"], answer["with_change"]["early_t"]) == (3, 0)
    assert answer["extra"]["heats"] > 0


async def test_explain_reads_the_daemons_database_and_answers_as_the_api_does(plant, api):
    await plant.settled()
    told = await plant.command("explain", "order", "Q2", "--format", "json")
    assert json.loads(told.stdout) == await get(api, "/reasons/placement", order="Q2")


async def test_questions_beyond_the_queue_are_turned_away(api):
    question = {"orders": [{"prescription": "Q", "quantity_t": 7.3 * n} for n in range(1, 30)]}
    answers = await asyncio.gather(*(api.post("/what-if", json=question) for _ in range(3 * MAX_QUEUED)))
    assert {answer.status_code for answer in answers} == {200, 429}


@pytest.mark.parametrize(
    ("request_line", "body", "status", "cause"),
    [
        ("GET /orders/nobody", None, 404, "there is no order nobody"),
        ("GET /orders/a%00b", None, 422, "control character"),
        ("GET /work-orders/9999999", None, 404, "there is no work order"),
        ("GET /orders?limit=501", None, 422, "limit"),
        ("GET /alerts?before=99999999999999999999", None, 422, "before"),
        ("GET /history", None, 422, "name either"),
        ("GET /reasons/sharing?order=P1", None, 422, "name two"),
        ("POST /what-if", "{}", 422, "name an order"),
        ("POST /what-if", "{", 422, "must be JSON"),
        ("POST /what-if", '{"order": "P1"}', 422, "order: is not a known field"),
        ("POST /what-if", '{"cancel": ["\\ud800"]}', 422, "cancel.0"),
        ("POST /what-if", '{"orders": [{"order": "P1", "quantity_t": NaN}]}', 422, "quantity_t"),
        ("POST /what-if", '{"orders": [{"order": "P1", "quantity_t": 1e9}]}', 422, "between 0 and 10,000 t"),
        ("POST /what-if", '{"orders": [{"order": "P9", "quantity_t": 1}]}', 422, "there is no order P9"),
        ("POST /what-if", '{"orders": [{"prescription": "X", "quantity_t": 1}]}', 404, "no prescription X"),
    ],
)
async def test_a_bad_request_is_refused_with_its_cause(api, request_line, body, status, cause):
    response = await api.request(*request_line.split(), content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == status
    assert cause in response.json()["detail"]


async def test_openapi_describes_the_routes_and_the_token(api):
    document = await get(api, "/openapi.json")
    assert document["paths"]["/api/events"]["post"]["security"] == [{"token": []}]
    assert "lines" in document["components"]["schemas"]["WorkOrderState"]["properties"]
