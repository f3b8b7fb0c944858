"""The metrics for Prometheus."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram
from prometheus_client.process_collector import ProcessCollector

from heatplan.daemon.monitoring.activity import awaits_a_plan
from heatplan.daemon.monitoring.backlog import Backlog
from heatplan.daemon.monitoring.health import Health
from heatplan.daemon.monitoring.lines import outcomes_of
from heatplan.daemon.monitoring.stalls import Work
from heatplan.daemon.plant.entries import alerts_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.plan import gap

_OUTCOMES = ("applied", "stale", "repeated", "rejected", "noted")
ALERT_KINDS = (
    *("made-twice", "made-for-nobody", "off-spec", "light-heat", "revision-mismatch", "solver-failed"),
    *("plan-too-large", "topic-reset", "output-adopted", "output-lost", "state-restored", "thin-heat"),
    *("order-late", "order-uncastable", "clock-skew", "stop-not-ended", "ladle-waits", "cancelled-under-way"),
    *("lot-short", "lot-unknown", "draw-unfit", "yard-resumed", "outside-internal-limits", "length-changed"),
    *("weight-implausible", "edit-overtaken", "amendment-overridden", "order-reopened", "plan-held"),
    *("source-missing", "source-conflict", "rows-missing", "prescription-incomplete", "unknown-field"),
    "lock-overruled",
)


class Metrics:
    def __init__(self, plant: str, health: Health) -> None:
        self.registry = CollectorRegistry()
        self._plant = plant
        self._health = health
        ProcessCollector(registry=self.registry)
        self._define_gauges()
        self._define_counters()

    def _define_gauges(self) -> None:
        plant, registry, health, started = self._plant, self.registry, self._health, time.time()

        def gauge(name: str, meaning: str, read: Callable[[], float]) -> None:
            Gauge(f"heatplan_{name}", meaning, ["plant"], registry=registry).labels(plant).set_function(read)

        def of_leader(name: str, meaning: str, read: Callable[[State], float]) -> None:
            gauge(name, meaning, lambda: read(health.activity.ledger.state) if health.activity else 0)

        def of_backlog(name: str, meaning: str, read: Callable[[Backlog], float]) -> None:
            gauge(name, meaning, lambda: read(health.backlog) if health.responsible else 0)

        def by_work(name: str, meaning: str, read: Callable[[Work], float]) -> None:
            family = Gauge(f"heatplan_{name}", meaning, ["plant", "work"], registry=registry)
            for work in get_args(Work):
                family.labels(plant, work).set_function(partial(read, work))

        gauge("start_time_seconds", "When the daemon started, in Unix time.", lambda: started)
        gauge("leader", "1 on the daemon that leads.", lambda: health.activity is not None)
        gauge("database_up", "1 while PostgreSQL answers.", lambda: health.database_up)
        gauge("broker_up", "1 while Kafka answers, or none is configured.", lambda: health.broker_up)
        gauge(
            "settings_differ", "1 on a standby that would not take over.", lambda: bool(health.succession.differences)
        )
        gauge("stale_groups", "Groups whose replan failed.", self._stale_groups)
        by_work("standstill_seconds", "How long this work has waited without advancing.", self._standstill)
        by_work("stalled", "1 once that is too long.", lambda work: any(q.work == work for q in health.stalled()))
        of_backlog("consumer_lag", "Input records not yet in the log.", lambda backlog: backlog.lag)
        of_backlog("held_back_records", "Those behind an open transaction.", lambda backlog: backlog.held_back)
        of_backlog("outbox_pending", "Output events not yet on Kafka.", lambda backlog: backlog.outbox_pending)
        of_backlog("outbox_age_seconds", "Age of the oldest of those.", lambda backlog: _age(backlog.outbox_oldest))
        of_leader("unplanned_age_seconds", "Age of the oldest change in no plan yet.", _unplanned_age)
        of_leader(
            "waiting_orders",
            "Orders without a prescription, or that no timetable can hold.",
            lambda state: len(state.waiting()),
        )
        of_leader("plan_held", "1 while a replan waits for a planner's approval.", lambda state: state.is_held)
        of_leader("plan_number", "The last plan.", lambda state: state.plan.number)
        of_leader("objective", "Its objective.", _objective)
        of_leader("late_tonnes", "What it casts after the cast-by time.", _late_tonnes)
        of_leader("yard_tonnes", "What lies in the yard, reserved or not.", lambda state: state.yard_kg() / 1000)
        of_leader("reserved_tonnes", "What of it is promised.", lambda state: sum(d.kg for d in state.draws()) / 1000)
        of_leader("gap", "Its proven gap, from 0 to 1.", lambda state: gap(_objective(state), state.plan.lower_bound))

    def _define_counters(self) -> None:
        plant, registry = self._plant, self.registry

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"heatplan_{name}", meaning, ["plant", *labels], registry=registry)

        # Each series starts at 0, or a rate over it would miss the first event.
        events = counter("events", "Input records by outcome.", "outcome")
        self._events = {outcome: events.labels(plant, outcome) for outcome in _OUTCOMES}
        self._alerts = counter("alerts", "Alerts by kind.", "kind")
        for kind in ALERT_KINDS:
            self._alerts.labels(plant, kind)
        self._dead_letters = counter("dead_letters", "Records rejected.").labels(plant)
        self._solver_failures = counter("solver_failures", "Replans of a group that failed.").labels(plant)
        self.terms = counter("terms", "Times that this daemon took the lead.").labels(plant)
        buckets = (0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120)
        self.replan_seconds = Histogram(
            "heatplan_replan_seconds",
            "From reading the state to the decision.",
            ["plant"],
            buckets=buckets,
            registry=registry,
        ).labels(plant)

    def count(self, batch: Batch) -> None:
        """Count what was committed."""
        outcomes = outcomes_of(batch)
        for outcome, count in outcomes.items():
            self._events[outcome].inc(count)
        self._dead_letters.inc(outcomes["rejected"])
        for entry in batch.entries.values():
            for alert in alerts_of(entry):
                self._alerts.labels(self._plant, alert.kind).inc()
                self._solver_failures.inc(alert.kind == "solver-failed")

    def _stale_groups(self) -> int:
        activity = self._health.activity
        return activity.searcher.failing if activity and activity.searcher else 0

    def _standstill(self, work: Work) -> float:
        return max((seconds for queue, seconds in self._health.waits().items() if queue.work == work), default=0)


def _age(moment: datetime | None) -> float:
    return max(0.0, (datetime.now(UTC) - moment).total_seconds()) if moment else 0.0


def _unplanned_age(state: State) -> float:
    return _age(state.plant.unplanned_since) if awaits_a_plan(state) else 0


def _late_tonnes(state: State) -> float:
    return state.plan.score.late_t if state.plan.score else 0.0


def _objective(state: State) -> float:
    return state.plan.score.objective if state.plan.score else 0.0
