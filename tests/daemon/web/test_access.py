"""The application in this process, so that no test listens on an address that other machines can reach."""

import asyncio
import re
import socket
from contextlib import asynccontextmanager
from itertools import combinations, product

import httpx
import pytest
from fastapi import APIRouter
from fastapi.routing import iter_route_contexts
from prometheus_client.parser import text_string_to_metric_families

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.monitoring import Monitoring
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.web import bodies, writing
from heatplan.daemon.web.access import Access
from heatplan.daemon.web.app import create_app
from heatplan.schemas.inputs import INPUTS
from tests.running import Plant, event, order

SECRET = "ana-0123456789abcdef"
TOKEN = {"Authorization": f"Bearer {SECRET}"}
KINDS = "tokens", "reporting_tokens", "read_only_tokens"
READ = "/api/alerts"
OPEN = "/healthz", "/readyz", "/metrics", "/static/{name}"


@asynccontextmanager
async def client_of(plant):
    monitoring = Monitoring(plant.database, None, plant.settings).router(Access(plant.settings).may_see_figures)
    app = create_app(plant.settings, plant.database, monitoring)
    async with (
        app.router.lifespan_context(app),
        httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost:8080") as client,
    ):
        client.app = app
        yield client


@pytest.fixture
async def plant(database_url):
    async with Plant(database_url, http={"tokens": {"ana": SECRET}}) as plant:
        yield plant


@pytest.fixture
async def client(plant):
    async with client_of(plant) as client:
        yield client


@pytest.mark.parametrize("host", ["127.0.0.1", "0.0.0.0"])
@pytest.mark.parametrize("kind", KINDS)
async def test_once_any_token_is_set_every_route_needs_one_from_every_address(database_url, host, kind):
    async with Plant(database_url, http={"host": host, kind: {"ana": SECRET}}) as plant, client_of(plant) as client:
        routes = {(method, route.path) for route in iter_route_contexts(client.app.routes) for method in route.methods}
        assert {("GET", "/report"), ("GET", "/pulse"), ("GET", "/api/openapi.json"), ("POST", "/what-if")} < routes
        for method, path in routes - {("DELETE", "/session"), *(("GET", path) for path in OPEN)}:
            assert (await client.request(method, path)).status_code == 401, path
        assert (await client.get(READ, headers={"Authorization": f"Bearer {SECRET}x"})).status_code == 401
        assert (await client.get(READ, headers=TOKEN)).status_code == 200


async def test_a_browser_may_keep_a_static_file_under_its_version_and_nothing_else(client):
    page = await client.get("/", headers=TOKEN)
    (address,) = re.findall(r"/static/board\.css\?v=\w+", page.text)
    answers = [await client.get(path) for path in (address, f"{address}0", "/static/board.css")]
    kept = [answer.headers["Cache-Control"] for answer in (*answers, page)]
    assert kept == ["max-age=31536000, immutable", "no-store", "no-store", "no-store"]


async def test_metrics_tell_of_the_daemons_health_to_anyone_and_of_the_plants_business_only_with_a_token(client):
    async def names(headers=None):
        families = text_string_to_metric_families((await client.get("/metrics", headers=headers)).text)
        return {family.name.removeprefix("heatplan_") for family in families if "_created" not in family.name}

    business = {"objective", "gap", "late_tonnes", "yard_tonnes", "reserved_tonnes", "waiting_orders", "alerts"}
    assert await names(TOKEN) - await names() == business
    assert (await client.get("/metrics", headers={"Authorization": f"Bearer {SECRET}x"})).status_code == 401


def test_another_address_without_tokens_is_refused_at_start(database_url):
    plant = Plant(database_url, http={"host": "0.0.0.0"})
    with pytest.raises(BadInputError, match=r"http\.tokens must name at least one token"):
        create_app(plant.settings, plant.database, APIRouter())


async def test_without_tokens_nothing_can_be_written(database_url):
    async with Plant(database_url) as plant, client_of(plant) as client:
        assert (await client.get(READ)).status_code == 200
        refusal = await client.post("/api/events", json=order("A", 1), headers={"Authorization": "Bearer"})
        assert (refusal.status_code, await plant.fetch("SELECT * FROM inbox")) == (403, [])
        assert "http.tokens" in refusal.json()["detail"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "[::1]:8080"}, 200),
        ({"Host": "other.test:8080"}, 403),
        ({"Host": "localhost.other.test"}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 403),
        ({"Origin": "http://localhost:9090"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
    ],
)
async def test_without_tokens_reading_is_free_under_a_loopback_name_only(database_url, headers, status):
    async with Plant(database_url) as plant, client_of(plant) as client:
        response = await client.get(READ, headers=headers)
    assert response.status_code == status
    assert "frame-ancestors 'none'" in response.headers["content-security-policy"]
    assert "access-control-allow-origin" not in response.headers


async def test_a_session_cookie_only_reads_and_a_session_cannot_outlast_its_time(client, monkeypatch):
    monkeypatch.setattr(writing, "WAIT_SECONDS", 0)
    signed_in = await client.post("/session", headers=TOKEN)
    assert SECRET not in signed_in.text + signed_in.headers["set-cookie"]
    (name, cookie), key = *signed_in.cookies.items(), signed_in.json()["key"]
    expired = client.app.state.context.access.session_key("ana", "write", until=1)

    async def write(credential, path="/api/events"):
        return (
            await client.post(path, json=order("A", 1), headers={"Authorization": f"Bearer {credential}"})
        ).status_code

    assert (await client.get(READ, headers={"Host": "plant.test", "Cookie": f"{name}={cookie}"})).status_code == 200
    assert [await write(credential) for credential in ("none", cookie, expired, f"9{key}")] == [401] * 4
    assert (await write(key), await write(key, "/session")) == (202, 401)


async def test_a_read_only_token_reads_and_is_refused_on_every_route_that_is_not_marked_as_only_reading(database_url):
    http = {"host": "0.0.0.0", "tokens": {"ana": SECRET[::-1]}, "read_only_tokens": {"sales": SECRET}}
    async with Plant(database_url, http=http) as plant, client_of(plant) as client:
        careless = APIRouter()
        careless.post("/api/careless")(lambda: "written")
        client.app.include_router(careless)
        routes = {(method, path) for path, methods in client.app.openapi()["paths"].items() for method in methods}
        writing = {route for route in routes if route[0] != "get" and not route[1].endswith(("what-if", "preview"))}
        assert {("post", "/api/events"), ("post", "/api/careless")} < writing
        assert (await client.get(READ, headers=TOKEN)).status_code == 200
        assert (await client.post("/api/what-if", json={"cancel": ["A"]}, headers=TOKEN)).status_code == 404
        key = (await client.post("/session", headers=TOKEN)).json()["key"]
        for (method, path), credential in product(writing, (SECRET, key)):
            refusal = await client.request(method, path, json={}, headers={"Authorization": f"Bearer {credential}"})
            assert (refusal.status_code, refusal.json()["detail"]) == (403, "the token of sales may only read"), path
        assert not await plant.fetch("SELECT * FROM inbox")


async def test_a_reporting_token_reports_and_cannot_plan_by_any_route(database_url, monkeypatch):
    monkeypatch.setattr(writing, "WAIT_SECONDS", 0)
    http = {"tokens": {"ana": SECRET[::-1]}, "reporting_tokens": {"crew": SECRET}}
    async with Plant(database_url, http=http) as plant, client_of(plant) as client:
        key = (await client.post("/session", headers=TOKEN)).json()["key"]
        routes = {(method, route.path) for route in iter_route_contexts(client.app.routes) for method in route.methods}
        reading = ("/session", "/what-if", "/preview", "/change")
        planning = {(method, path) for method, path in routes if method != "GET" and not path.endswith(reading)}
        planning -= {("POST", "/api/events"), ("POST", "/crew/report")}
        assert {("POST", "/api/changes"), ("PUT", "/api/work-orders/{number}/lock")} < planning
        for (method, path), credential in product(planning, (SECRET, key)):
            refusal = await client.request(method, path, json={}, headers={"Authorization": f"Bearer {credential}"})
            assert (refusal.status_code, "cannot plan" in refusal.text) == (403, True), path

        async def send(body, **headers):
            return (await client.post("/api/events", json=body, headers=TOKEN | headers)).status_code

        stop = {"revision": 2, "from": "2009-10-19T06:00:00Z"}
        binary = {"ce-specversion": "1.0", "ce-id": "1", "ce-source": "mes", "ce-type": "order.placed"}
        assert await send(order("A", 1)) == await send(order("A", 1) | {"type": "OrderPlaced"}) == 403
        assert await send(order("A", 1)["data"], **binary) == 403
        assert await send(event("heat.corrected", number="0000001", reason="a slip", weight_t=50)) == 403
        assert await send(event("caster.stopped", stop="desk-7", **stop)) == 403
        assert await send(order("A", 1), **binary | {"ce-type": "heat.cast"}) == 422
        assert await send([event("heat.aborted", number="0000001"), order("A", 1)]) == 422
        for type in INPUTS.keys() - writing.REPORTS:
            assert await send(event(type, number="0000001")) in (403, 422), type
        assert not await plant.fetch("SELECT * FROM inbox")

        assert await send(event("caster.stopped", stop="S1", **stop)) == 202
        assert [row["actor"] for row in await plant.fetch("SELECT actor FROM inbox")] == ["crew"]


@pytest.mark.parametrize("kinds", list(combinations(KINDS, 2)))
@pytest.mark.parametrize("other", [{"ana": SECRET[::-1]}, {"sales": SECRET}])
def test_no_name_or_secret_is_of_two_kinds(kinds, other):
    with pytest.raises(BadInputError, match="a name or a secret in common") as refusal:
        load_settings(None, {f"http.{kinds[0]}": {"ana": SECRET}, f"http.{kinds[1]}": other})
    assert SECRET not in str(refusal.value)


async def test_an_event_that_no_leader_takes_stays_queued(plant, client, monkeypatch):
    monkeypatch.setattr(writing, "WAIT_SECONDS", 0)
    response = await client.post("/api/events", json=order("A", 1), headers=TOKEN)
    assert (response.status_code, response.json()["outcome"]) == (202, "queued")
    assert [row["actor"] for row in await plant.fetch("SELECT actor FROM inbox")] == ["ana"]
    assert (await client.get("/pulse", headers=TOKEN)).json()["led"] is False


@pytest.mark.parametrize("path", ["/api/events", "/api/what-if"])
async def test_a_body_is_bounded_in_size_and_time(plant, client, monkeypatch, path):
    async def large():
        for _ in range(100):
            yield b" " * 10_000

    async def stalled():
        yield b"{"
        await asyncio.sleep(30)

    assert (await client.post(path, content=large(), headers=TOKEN)).status_code == 413
    monkeypatch.setattr(bodies, "BODY_SECONDS", 0.1)
    assert (await client.post(path, content=stalled(), headers=TOKEN)).status_code == 408
    assert not await plant.fetch("SELECT * FROM inbox")


async def test_a_database_outage_is_a_503_in_words():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        async with client_of(Plant(f"postgresql://u:hunter2@127.0.0.1:{unanswered.getsockname()[1]}/d")) as client:
            for response in (await client.get("/api/plan"), await client.get("/", headers={"Accept": "text/html"})):
                assert response.status_code == 503
                assert "database does not answer" in response.text and "hunter2" not in response.text


@pytest.mark.parametrize(
    "value",
    ["hunter2-hunter2-hunter2", '{"hunter2-hunter2-hunter2": "ana"}', '["hunter2"]', '{"a": "hunter2 hunter2 hunter2"}',
     '{"a": "hunter2-hunter2-hunter2", "b": "hunter2-hunter2-hunter2"}', '{"": "hunter2-hunter2-hunter2"}'],
)  # fmt: skip
def test_malformed_tokens_are_refused_without_being_shown(monkeypatch, value):
    monkeypatch.setenv("HEATPLAN_HTTP__TOKENS", value)
    with pytest.raises(BadInputError, match=r"http\.tokens") as refusal:
        load_settings()
    assert "hunter2" not in str(refusal.value)


async def test_every_page_opens_before_the_first_event(client):
    client.headers.update(TOKEN)
    for path in (
        "/",
        "/?q=%00",
        "/orders?page=9",
        "/yard",
        "/crew",
        "/sheets",
        "/attention",
        "/what-if",
        "/sharing?first=a&second=b",
        "/api/plan",
    ):
        assert (await client.get(path)).status_code == 200, path
    assert "No orders have arrived yet" in (await client.get("/")).text
