"""Alerts once to each field that heatplan does not read. The entry that told of it is filed under the field's name."""

from collections.abc import Collection, Iterable
from typing import Self

from heatplan.daemon.store.archive import Archive
from heatplan.daemon.store.log import subject
from heatplan.schemas.outputs import Alert

Fields = tuple[str, Collection[str]]
"""Whose they are, such as `order.placed` or `sources.orders`, and their names."""

_MOST_AT_ONCE = 200


class UnknownFields:
    def __init__(self, told: set[str]) -> None:
        self._told = told

    @classmethod
    async def among(cls, archive: Archive, seen: Iterable[Fields]) -> Self:
        subjects = {name for fields in seen for name in _subjects(fields)}
        return cls({name for row in (await archive.taken_about(subjects) if subjects else ()) for name in row.subjects})

    def tell(self, fields: Fields) -> tuple[tuple[Alert, ...], list[str]]:
        """The alert, if any is new, and the subjects for its entry. That must be one that uses up its event's id."""
        if not (new := {key: name for key, name in _subjects(fields).items() if key not in self._told}):
            return (), []
        self._told.update(new)
        message = (
            f"{fields[0]} has fields that are not read: {', '.join(new.values())}. If one changes a weight, a date, a"
            " limit or whether something counts, have it mapped or sent under heatplan's name. This is told only once"
        )
        return (Alert(kind="unknown-field", message=message),), list(new)


def _subjects(fields: Fields) -> dict[str, str]:
    owner, names = fields
    return {subject("field", f"{owner}:{name}"): name for name in sorted(names)[:_MOST_AT_ONCE]}
