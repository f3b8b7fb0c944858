"""How to read the events of senders that spell them their own way."""

from heatplan.daemon.settings.section import Section
from heatplan.schemas.reading.dialect import Dialect, OrderBy
from heatplan.schemas.spelling import plain


class EventSettings(Section):
    type_prefix: tuple[str, ...] | str = ()
    order_by: OrderBy = "revision"
    ignored_fields: tuple[str, ...] | str = ()

    def dialect(self) -> Dialect:
        ignored = frozenset(map(plain, _listed(self.ignored_fields)))
        return Dialect(type_prefixes=_listed(self.type_prefix), order_by=self.order_by, ignored=ignored)


def _listed(setting: tuple[str, ...] | str) -> tuple[str, ...]:
    """A list, or text with commas, which is easier to write in a variable."""
    return tuple(item.strip() for item in (setting.split(",") if isinstance(setting, str) else setting) if item.strip())
