"""When a daemon counts as standing still, and when a leader counts as gone."""

from pydantic import Field

from heatplan.daemon.settings.section import Seconds, Section


class HealthSettings(Section):
    stall_seconds: Seconds = 30
    silence_seconds: int = Field(12, ge=4, le=3600)
    """The database ends the session of a leader that has been silent this long, which frees the lead."""
