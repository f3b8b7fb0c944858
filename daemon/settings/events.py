"""How to read the events of senders that spell them their own way."""

from heatplan.daemon.settings.section import Section


class EventSettings(Section):
    pass
