"""What order and prescription files leave open."""

from heatplan.daemon.settings.section import Section


class FileSettings(Section):
    pass
