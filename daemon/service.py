"""Wires the daemon together: what runs always, and what runs for as long as it leads."""

import asyncio
import signal
import time
from functools import partial
from importlib.metadata import version
from typing import NoReturn

import structlog

from heatplan.daemon.backoff import Backoff
from heatplan.daemon.bus.clients import tls_context
from heatplan.daemon.bus.registry import Registry
from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.clock import follow_the_clock
from heatplan.daemon.intake.inbox import CatchUp, InboxIntake
from heatplan.daemon.intake.kafka import KafkaIntake
from heatplan.daemon.intake.mapped.settling import Settling
from heatplan.daemon.intake.rules import log_deadline, log_settings
from heatplan.daemon.monitoring import Monitoring
from heatplan.daemon.monitoring.activity import Activity
from heatplan.daemon.monitoring.lines import log_batch
from heatplan.daemon.outbox.adopt import adopt_output
from heatplan.daemon.outbox.relay import relay
from heatplan.daemon.planner.loop import Planner
from heatplan.daemon.planner.search import Searcher, solve_through
from heatplan.daemon.planner.worker import Worker, WorkerError
from heatplan.daemon.plant.needs import touched_by_settings
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import OUTAGES, Database
from heatplan.daemon.store.leadership import DeposedError, Term, lead
from heatplan.daemon.store.ledger import Ledger
from heatplan.daemon.store.migrate import migrate
from heatplan.daemon.tasks import Tasks, until_one_ends
from heatplan.daemon.web.access import Access
from heatplan.daemon.web.app import create_app
from heatplan.daemon.web.server import listen, serving
from heatplan.schemas.outputs import OUTPUT_TOPICS

log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._database = Database(settings)
        tls_context(settings.kafka)  # A certificate that cannot be read is a bad setting, not an outage.
        self._registry = Registry(settings.registry)
        self._watch = (
            BrokerWatch(settings.kafka, settings.source_topics()) if settings.kafka.bootstrap_servers else None
        )
        self._monitoring = Monitoring(self._database, self._watch, settings)
        self._succession = self._monitoring.health.succession
        self._worker = Worker()

    async def run(self) -> None:
        """Run until SIGTERM or SIGINT. Whatever is cut short was not committed, and is done again at the next start."""
        stop = asyncio.Event()
        for signum in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(signum, stop.set)
        app = create_app(
            self._settings, self._database, self._monitoring.router(Access(self._settings).may_see_figures)
        )
        listener = listen(self._settings.http)
        log.info("started", version=version("heatplan"), host=self._settings.http.host, port=listener.getsockname()[1])
        if not self._watch:
            log.warning(
                "kafka.bootstrap_servers is not set: events enter by import or HTTP, and the outbox keeps its own"
            )
        try:
            async with serving(app, listener) as http:
                work: Tasks = {
                    "signals": stop.wait(),
                    "http": asyncio.wait([http]),
                    "candidate": self._stand_for_leader(),
                    "health": self._monitoring.health.watch(),
                    "solver start": self._load_solver(),
                }
                await until_one_ends(work | ({"broker watch": self._watch.run()} if self._watch else {}))
        finally:
            await self._worker.close()
            self._database.close()
        if not stop.is_set():
            raise RuntimeError("the HTTP server stopped")
        log.info("stopped")

    async def _load_solver(self) -> None:
        """A standby too, so that its first replan as leader is as quick as any other."""
        try:
            await self._worker.start()
        except WorkerError as error:
            log.error("the solver did not start; it is tried again at each replan", cause=str(error))
        await asyncio.Future()

    async def _stand_for_leader(self) -> NoReturn:
        backoff = Backoff("reaching the database")
        while True:
            try:
                async with self._database.connect() as connection:
                    await migrate(self._database, connection)
                self._monitoring.health.migrated = True
                log.info("standing by")
                async with lead(self._database, may_lead=self._succession.allows) as term:
                    await until_one_ends({"heartbeat": term.keep(), "term": self._serve(term, backoff)})
            except DeposedError as error:
                self._monitoring.health.failures.add(time.monotonic())
                log.warning("no longer leading", cause=str(error))
            except OUTAGES as error:
                self._monitoring.health.failures.add(time.monotonic())
                await backoff.wait(error)

    async def _serve(self, term: Term, backoff: Backoff) -> None:
        settings, monitoring = self._settings, self._monitoring
        ledger = await Ledger.open(settings.plant.name, term)
        await self._succession.begin(term)
        ledger.observers += [log_batch, monitoring.metrics.count]
        monitoring.metrics.terms.inc()
        log.info("leading", epoch=term.epoch, entry=ledger.head, plan=ledger.state.plan.number)
        try:
            activity = monitoring.health.activity = Activity(ledger, self._worker)
            if self._watch:
                await adopt_output(ledger, settings, self._watch, activity.read_back)
            async with ledger.batch() as batch:
                await batch.fetch(touched_by_settings(batch.state))
                log_settings(batch, settings)
                log_deadline(batch, settings)
            backoff.succeeded()
            await until_one_ends(self._leaders_work(ledger, activity))
        finally:
            monitoring.health.activity = None

    def _leaders_work(self, ledger: Ledger, activity: Activity) -> Tasks:
        settings, timed = self._settings, self._monitoring.metrics.replan_seconds.observe
        inbox = InboxIntake(ledger, settings)
        work: Tasks = {"clock": follow_the_clock(ledger, settings)}
        topics: CatchUp | None = None
        if watch := self._watch:
            intake = activity.intake = KafkaIntake(ledger, settings, watch, self._registry, inbox)
            topics = intake.catch_up
            work |= {"intake": intake.run(), "offsets": intake.mirror_offsets()}
            work |= {topic: relay(ledger, settings, self._database, watch, topic) for topic in OUTPUT_TOPICS}
            if settings.sources:
                work["settling"] = Settling(ledger, settings).run(intake.catch_up, lambda: watch.generation)
        work["inbox"] = inbox.run(topics)
        catch_ups: list[CatchUp] = [partial(inbox.catch_up, topics), *([topics] if topics else [])]
        searcher = activity.searcher = Searcher(solve_through(self._worker.call), settings.solver)
        planner = Planner(ledger, searcher, settings.solver, list(map(activity.watched, catch_ups)), timed)
        return work | {"planner": planner.run(), "ledger watch": activity.watch_ledger()}
