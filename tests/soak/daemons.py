"""How the soak starts its daemons."""

from tests.running import HEATPLAN, patched

# The plant lives through weeks in minutes, so the day that the deadline rolls with is read from a file.
_PLANTS_DAY = """
from datetime import datetime
from pathlib import Path
from heatplan.daemon.settings import Settings

deadline = Settings.deadline
Settings.deadline = lambda settings, _: deadline(settings, datetime.fromisoformat(Path({clock!r}).read_text()))
"""

# For a plant that follows the clock, that file is the clock. It is looked at every 5 s, and not once a minute.
_PLANTS_CLOCK = """
from datetime import datetime
from pathlib import Path
from heatplan.daemon.intake import rules
from heatplan.daemon.store.ledger import Batch

set_time = Batch.set_time
Batch.set_time = lambda batch, _: set_time(batch, datetime.fromisoformat(Path({clock!r}).read_text()))
rules._LOOKS_PER_STEP = 900
"""

# The relay marks events as sent before the broker has them.
_BROKEN_OUTBOX = """
from heatplan.daemon.outbox import relay

class Hasty:
    def __init__(self, connection): self.connection, self.execute = connection, connection.execute
    async def fetch(self, query, epoch, topic, limit):
        rows = await self.connection.fetch(query, epoch, topic, limit)
        await self.execute(relay.SQL["mark_sent"], epoch, topic, [row[0] for row in rows], [0] * len(rows))
        return rows

send_some = relay._send_some
relay._send_some = lambda producer, connection, *rest: send_some(producer, Hasty(connection), *rest)
"""


def command(clock, follows_the_clock, break_outbox):
    patches = (_PLANTS_CLOCK if follows_the_clock else _PLANTS_DAY).format(clock=str(clock)) if clock else ""
    patches += _BROKEN_OUTBOX if break_outbox else ""
    return patched(patches) if patches else HEATPLAN


def set_clock(clock, now):
    """In one step, so that no daemon reads half of it."""
    clock.with_suffix(".new").write_text(now.isoformat())
    clock.with_suffix(".new").replace(clock)
