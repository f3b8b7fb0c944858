"""What the outside sees of a running daemon: log lines, metrics and the two probes."""

from fastapi import APIRouter
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.monitoring.health import Health
from heatplan.daemon.monitoring.metrics import Metrics
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Database


class Monitoring:
    def __init__(self, database: Database, watch: BrokerWatch | None, settings: Settings | None = None) -> None:
        self.health = Health(database, watch, settings or Settings())
        self.metrics = Metrics(database.plant, self.health)
        self._has_broker = watch is not None

    def router(self) -> APIRouter:
        router = APIRouter(tags=["monitoring"])
        health = self.health

        @router.get("/healthz")
        async def healthz() -> dict[str, str]:
            """The process runs and its event loop answers. An outage of the broker or database does not count."""
            return {"status": "ok"}

        @router.get("/readyz", responses={503: {"description": "A server does not answer, or work stands still."}})
        async def readyz() -> JSONResponse:
            """The database and the broker have just answered, and waiting work advances. A standby is ready too."""
            # Causes name hosts, so they go to the log and not to a probe that needs no token.
            checks = {
                "database": "up" if health.database_up and health.migrated else "down",
                "broker": "not configured" if not self._has_broker else "up" if health.broker_up else "down",
            }
            stalled = sorted({queue.work for queue in health.stalled()})
            ready = "down" not in checks.values() and not stalled
            role = "leader" if health.activity else "standby"
            # A daemon that holds a replan must stay ready, or no planner could reach the board to approve it.
            held = {"plan": "held"} if health.activity and health.activity.ledger.state.is_held else {}
            body = {"ready": ready, "role": role, **checks, "stalled": stalled, **held}
            return JSONResponse(body, 200 if ready else 503)

        @router.get("/metrics", response_class=Response)
        async def metrics() -> Response:
            """Prometheus metrics."""
            return Response(generate_latest(self.metrics.registry), media_type=CONTENT_TYPE_LATEST)

        return router
