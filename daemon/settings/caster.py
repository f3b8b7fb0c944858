"""The caster. With this section, plans are dated."""

from pydantic import Field

from heatplan.daemon.settings.section import Section


class CasterSettings(Section):
    heat_minutes: int = Field(66, ge=1, le=10_080)
