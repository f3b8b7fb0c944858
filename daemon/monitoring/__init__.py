"""What the outside sees of a running daemon: log lines, metrics and the two probes."""

from collections.abc import Callable, Iterator
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, Metric, generate_latest
from prometheus_client.registry import Collector

from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.monitoring.health import Health
from heatplan.daemon.monitoring.metrics import Metrics
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Database

_OF_THE_DAEMON = (
    *("start_time_seconds", "leader", "terms", "database_up", "broker_up", "standstill_seconds", "stalled"),
    "settings_differ",
    *("consumer_lag", "held_back_records", "outbox_pending", "outbox_age_seconds", "events", "dead_letters"),
    *("plan_number", "plan_held", "unplanned_age_seconds", "replan_seconds", "stale_groups", "solver_failures"),
)
"""These say how the daemon is doing, and nothing of orders, tonnes or quality. A new metric is closed until listed."""


class _OfTheDaemon(Collector):
    def __init__(self, registry: Collector) -> None:
        self._registry = registry

    def collect(self) -> Iterator[Metric]:
        for family in self._registry.collect():
            name = family.name.removeprefix("heatplan_")
            if name in _OF_THE_DAEMON or name.startswith("process_"):
                yield family


class Monitoring:
    def __init__(self, database: Database, watch: BrokerWatch | None, settings: Settings | None = None) -> None:
        self.health = Health(database, watch, settings or Settings())
        self.metrics = Metrics(database.plant, self.health)
        self._has_broker = watch is not None

    def router(self, may_see_figures: Callable[[Request], bool]) -> APIRouter:
        router = APIRouter(tags=["monitoring"])
        health = self.health

        @router.get("/healthz")
        async def healthz() -> dict[str, str]:
            """The process runs and its event loop answers. An outage of the broker or database does not count."""
            return {"status": "ok"}

        @router.get("/readyz", responses={503: {"description": "A server does not answer, or work stands still."}})
        async def readyz(only: Literal["database"] | None = None) -> JSONResponse:
            """The database and the broker have just answered, and waiting work advances.

            A standby is ready too, unless its settings keep it from taking over. With `only=database`, it is
            ready whenever it can serve the board.
            """
            # Causes name hosts, so they go to the log and not to a probe that needs no token.
            checks = {
                "database": "up" if health.database_up and health.migrated else "down",
                "broker": "not configured" if not self._has_broker else "up" if health.broker_up else "down",
            }
            stalled = sorted({queue.work for queue in health.stalled()})
            differs = {"settings": "differ"} if health.succession.differences else {}
            ready = "down" not in checks.values() and not stalled and not differs
            if only:
                ready = checks[only] == "up"
            role = "leader" if health.activity else "standby"
            # A daemon that holds a replan must stay ready, or no planner could reach the board to approve it.
            held = {"plan": "held"} if health.activity and health.activity.ledger.state.is_held else {}
            body = {"ready": ready, "role": role, **checks, "stalled": stalled, **held, **differs}
            return JSONResponse(body, 200 if ready else 503)

        @router.get("/metrics", response_class=Response)
        async def metrics(request: Request) -> Response:
            """Prometheus metrics. Once a token is set, those of the plant's business take one."""
            registry = self.metrics.registry
            shown = registry if may_see_figures(request) else _OfTheDaemon(registry)
            return Response(generate_latest(shown), media_type=CONTENT_TYPE_LATEST)

        return router
