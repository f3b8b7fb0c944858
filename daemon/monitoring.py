"""What the outside sees of a running daemon: log lines, metrics and the two probes."""

import asyncio
from collections import Counter as Tally
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NoReturn

import structlog
from fastapi import APIRouter
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.process_collector import ProcessCollector

from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.intake.kafka import KafkaIntake
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.plant.entries import DeadlineEntry, Entry, InputEntry, PlanEntry, SettingsEntry, alerts_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import CONNECT_SECONDS, OUTAGES, SQL, Database
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.plan import gap

log = structlog.get_logger()

_OUTCOMES = ("applied", "stale", "repeated", "rejected")
_ALERT_KINDS = (
    *("made-twice", "made-for-nobody", "off-spec", "light-heat", "revision-mismatch", "solver-failed"),
    *("plan-too-large", "topic-reset", "output-adopted", "output-lost"),
)
_LINES_PER_BATCH = 100
"""A backlog gets one line for each batch, not one for each event. The audit log has them all."""


class Monitoring:
    def __init__(self, database: Database, watch: BrokerWatch | None) -> None:
        self.state: State | None = None
        """The leader's. A standby has none, nor an intake or a searcher."""
        self.intake: KafkaIntake | None = None
        self.searcher: Searcher | None = None
        self.migrated = False
        self._database = database
        self._watch = watch
        self._database_up = False
        self._outbox_pending = 0
        self._outbox_oldest: datetime | None = None
        self._registry = CollectorRegistry()
        self._define_metrics()

    def _define_metrics(self) -> None:
        plant, registry = self._database.plant, self._registry
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str, read: Callable[[], float]) -> None:
            Gauge(f"heatplan_{name}", meaning, ["plant"], registry=registry).labels(plant).set_function(read)

        def of_leader(name: str, meaning: str, read: Callable[[State], float]) -> None:
            gauge(name, meaning, lambda: read(self.state) if self.state else 0)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"heatplan_{name}", meaning, ["plant", *labels], registry=registry)

        gauge("leader", "1 on the daemon that leads.", lambda: self.state is not None)
        gauge("database_up", "1 while PostgreSQL answers.", lambda: self._database_up)
        gauge("broker_up", "1 while Kafka answers, or none is configured.", lambda: not self._broker_trouble())
        gauge("consumer_lag", "Input records not yet in the log.", lambda: self.intake.lag() if self.intake else 0)
        gauge("stale_groups", "Groups whose replan failed.", lambda: self.searcher.failing if self.searcher else 0)
        of_leader("outbox_pending", "Output events not yet on Kafka.", lambda _: self._outbox_pending)
        of_leader("outbox_age_seconds", "Age of the oldest of those.", lambda _: _age(self._outbox_oldest))
        of_leader("unplanned_age_seconds", "Age of the oldest change in no plan yet.", _unplanned_age)
        of_leader("waiting_orders", "Orders without a prescription in force.", lambda state: len(state.waiting()))
        of_leader("plan_number", "The last plan.", lambda state: state.plan.number)
        of_leader("objective", "Its objective.", _objective)
        of_leader("gap", "Its proven gap, from 0 to 1.", lambda state: gap(_objective(state), state.plan.lower_bound))
        # Each series starts at 0, or a rate over it would miss the first event.
        events = counter("events", "Input records by outcome.", "outcome")
        self._events = {outcome: events.labels(plant, outcome) for outcome in _OUTCOMES}
        self._alerts = counter("alerts", "Alerts by kind.", "kind")
        for kind in _ALERT_KINDS:
            self._alerts.labels(plant, kind)
        self._dead_letters = counter("dead_letters", "Records rejected.").labels(plant)
        self._solver_failures = counter("solver_failures", "Replans of a group that failed.").labels(plant)
        buckets = (0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120)
        self.replan_seconds = Histogram(
            "heatplan_replan_seconds",
            "From reading the state to the decision.",
            ["plant"],
            buckets=buckets,
            registry=registry,
        ).labels(plant)

    def observe(self, batch: Batch) -> None:
        """Report a committed batch."""
        outcomes: Tally[str] = Tally()
        for number, entry in batch.entries.items():
            if isinstance(entry, InputEntry):
                outcomes[entry.outcome] += 1
                if len(batch.entries) <= _LINES_PER_BATCH or entry.outcome == "rejected":
                    _log_entry(number, entry)
            else:
                _log_entry(number, entry)
            for alert in alerts_of(entry):
                log.warning("alert", entry=number, kind=alert.kind, message=alert.message)
                self._alerts.labels(self._database.plant, alert.kind).inc()
                self._solver_failures.inc(alert.kind == "solver-failed")
        for outcome, count in outcomes.items():
            self._events[outcome].inc(count)
        self._dead_letters.inc(outcomes["rejected"])
        if len(batch.entries) > _LINES_PER_BATCH:
            log.info("events logged", entry=batch.head, **outcomes)

    async def watch_database(self) -> NoReturn:
        while True:
            try:
                async with self._database.connect("probe") as connection:
                    while True:
                        query = SQL["outbox_backlog"] if self.migrated else "SELECT 0, NULL"
                        row = (await connection.fetch(query, timeout=CONNECT_SECONDS))[0]
                        self._database_up, self._outbox_pending, self._outbox_oldest = True, *row
                        await asyncio.sleep(1)
            except OUTAGES:
                self._database_up = False
                await asyncio.sleep(1)

    def _broker_trouble(self) -> bool:
        return bool((self._watch and self._watch.trouble) or (self.intake and self.intake.trouble))

    def router(self) -> APIRouter:
        router = APIRouter(tags=["monitoring"])

        @router.get("/healthz")
        async def healthz() -> dict[str, str]:
            """The process runs and its event loop answers. An outage of the broker or database does not count."""
            return {"status": "ok"}

        @router.get("/readyz", responses={503: {"description": "The broker or the database does not answer."}})
        async def readyz() -> JSONResponse:
            """The database and the broker have just answered. A standby is ready too."""
            # Causes name hosts, so they go to the log and not to a probe that needs no token.
            checks = {
                "database": "up" if self._database_up and self.migrated else "down",
                "broker": "not configured" if not self._watch else "down" if self._broker_trouble() else "up",
            }
            ready = "down" not in checks.values()
            role = "leader" if self.state else "standby"
            return JSONResponse({"ready": ready, "role": role} | checks, 200 if ready else 503)

        @router.get("/metrics", response_class=Response)
        async def metrics() -> Response:
            """Prometheus metrics."""
            return Response(generate_latest(self._registry), media_type=CONTENT_TYPE_LATEST)

        return router


def _age(moment: datetime | None) -> float:
    return max(0.0, (datetime.now(UTC) - moment).total_seconds()) if moment else 0.0


def _unplanned_age(state: State) -> float:
    # Before the first order there is nothing to plan, however old the settings are.
    return _age(state.plant.unplanned_since) if state.plant.last_plan or len(state.waiting()) < len(state.orders) else 0


def _objective(state: State) -> float:
    return state.plan.score.objective if state.plan.score else 0.0


def _log_entry(number: int, entry: Entry) -> None:
    match entry:
        case InputEntry():
            report = log.warning if entry.outcome == "rejected" else log.info
            where = {"topic": entry.origin.topic, "offset": entry.origin.offset} if entry.origin.topic else {}
            event = {"event_id": entry.id, "source": entry.source, "type": entry.type}
            report(f"event {entry.outcome}", entry=number, detail=entry.words, **event, **where)
        case PlanEntry():
            log.info(
                "plan published",
                entry=number,
                plan=entry.plan,
                groups=[group.prescriptions[0] for group in entry.new_groups.values()][:20],
                event_ids=[cause.id for cause in entry.causes if cause.id],
                changed_work_orders=len(entry.changes),
                objective=entry.score.objective,
                lower_bound=entry.lower_bound,
            )
        case DeadlineEntry():
            log.info("deadline moved", entry=number, deadline=str(entry.deadline), cause=entry.cause)
        case SettingsEntry():
            log.info("settings changed", entry=number, changed=entry.changed)
