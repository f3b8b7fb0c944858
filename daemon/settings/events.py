"""How to read the events of senders that spell them their own way."""

from zoneinfo import ZoneInfo

from heatplan.daemon.settings.section import Section
from heatplan.schemas.reading.dialect import Dialect


class EventSettings(Section):
    def dialect(self, time_zone: str) -> Dialect:
        return Dialect(ZoneInfo(time_zone))
