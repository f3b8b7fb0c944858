"""Whether the servers answer, and whether the work that waits advances."""

import asyncio
import time
from typing import NoReturn, get_args

import structlog

from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.monitoring.activity import Activity
from heatplan.daemon.monitoring.backlog import Backlog
from heatplan.daemon.monitoring.stalls import Failures, Queue, Stalls, Work
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import CONNECT_SECONDS, OUTAGES, Database
from heatplan.daemon.store.succession import Succession

log = structlog.get_logger()

_LOOK_SECONDS = 1.0
_LONGEST_STEP_SECONDS = 5.0
"""A longer time between two looks is an outage or a frozen process, and says nothing about the work."""


class Health:
    def __init__(self, database: Database, watch: BrokerWatch | None, settings: Settings) -> None:
        self.activity: Activity | None = None
        """The leader's. A standby has none."""
        self.migrated = False
        self.database_up = False
        self.backlog = Backlog()
        self.failures = Failures()
        self.succession = Succession(database, settings)
        self._database = database
        self._watch = watch
        self._stalls = Stalls()
        self._limits: dict[Work, float] = dict.fromkeys(get_args(Work), settings.health.stall_seconds)
        self._limits["planner"] += settings.solver.max_settle_seconds + settings.solver.settle_seconds
        self._looked = time.monotonic()
        self._reported: set[Queue] = set()

    @property
    def broker_up(self) -> bool:
        return not (self._watch and self._watch.trouble)

    @property
    def responsible(self) -> bool:
        """It leads, or keeps trying to. A standby times the backlog too, but answers for it only once it takes over."""
        return self.activity is not None or self.failures.going_on(time.monotonic())

    def waits(self) -> dict[Queue, float]:
        """How long each queue has stood still."""
        return (
            self._stalls.seconds | {Queue("lead"): self.failures.seconds(time.monotonic())} if self.responsible else {}
        )

    def stalled(self) -> list[Queue]:
        return sorted(queue for queue, seconds in self.waits().items() if seconds >= self._limits[queue.work])

    async def watch(self) -> NoReturn:
        while True:
            try:
                async with self._database.connect("probe") as connection:
                    while True:
                        if self.migrated:
                            self.backlog = await Backlog.read(connection, self._watch)
                            self._look()
                        else:
                            await connection.fetch("SELECT 1", timeout=CONNECT_SECONDS)
                        self.database_up = True
                        await asyncio.sleep(_LOOK_SECONDS)
            except OUTAGES:
                # An outage shows as such, and must not keep the daemon red once it is over.
                self.database_up = False
                self.failures.forget()
                await asyncio.sleep(_LOOK_SECONDS)

    def _look(self) -> None:
        before, self._looked = self._looked, time.monotonic()
        elapsed = min(self._looked - before, _LONGEST_STEP_SECONDS) if self.broker_up else 0
        if self.activity:
            self._stalls.note(elapsed, self.backlog.heads | self.activity.heads(), self.activity.excused())
        else:
            self._stalls.note(elapsed, self.backlog.heads)
        stalled = set(self.stalled())
        for work, name in sorted(stalled - self._reported):
            log.error("standing still; run `heatplan doctor`", work=work, where=name)
        if self._reported and not stalled:
            log.info("no longer standing still")
        self._reported = stalled
