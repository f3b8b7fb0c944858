"""When a daemon counts as standing still."""

from heatplan.daemon.settings.section import Seconds, Section


class HealthSettings(Section):
    stall_seconds: Seconds = 30
