"""Notices that an output topic has lost events that it had acknowledged, which a consumer may not have read."""

from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.plant.entries import AlertEntry, Position, PositionEntry
from heatplan.daemon.store.ledger import Batch, Ledger
from heatplan.schemas.outputs import Alert


class OutputContinuity:
    def __init__(self, ledger: Ledger, watch: BrokerWatch, name: str, topic: str, last_offset: int) -> None:
        """`name` is the topic's without the prefix, and `last_offset` is where it took the last event, or -1."""
        self._ledger = ledger
        self._watch = watch
        self._name = name
        self._topic = topic
        self._last_offset = last_offset

    async def check_id(self) -> None:
        known, now = self._ledger.state.position(self._topic, 0).topic_id, self._watch.topics[self._topic].id
        if now and now != known:
            async with self._ledger.batch() as batch:
                if known and self._last_offset >= 0:
                    self._alert(batch, "was made anew")
                    self._last_offset = -1
                batch.append(PositionEntry((Position(self._topic, 0, now, 0),)))

    async def acknowledged(self, offsets: range) -> None:
        """Offsets only grow, unless the log was cut short or is another. This needs no topic id."""
        if 0 <= offsets[0] <= self._last_offset:
            async with self._ledger.batch() as batch:
                self._alert(batch, "is shorter than before")
            self._last_offset = -1
        self._last_offset = max(self._last_offset, offsets[-1])

    def _alert(self, batch: Batch, cause: str) -> None:
        message = (
            f"{self._topic} {cause}, so its consumers may lack events."
            f" Send those again with `heatplan resend --topic {self._name} --from SEQUENCE`"
        )
        batch.append(AlertEntry((Alert(kind="topic-reset", message=message),)))
