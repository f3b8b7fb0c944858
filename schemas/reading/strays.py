"""The fields of an event that have none of its model's names, taken apart into words."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from heatplan.schemas.fields import MAX_CODE_LENGTH
from heatplan.schemas.reading.connect import variable_scale
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.values import FieldError, is_empty
from heatplan.schemas.spelling import words


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PAST = vocabulary("previous prev old before original former last history")
FILLER = vocabulary("""
    is has was the of in for order heat value flag flags indicator ind code data meta metadata header attributes
    properties details extra custom fields result results report
""")
"""Words that add nothing to a name, so that `is_cancelled` and `flags.cancelled` are `cancelled`."""


@lru_cache(maxsize=4096)
def _cached_words(name: str) -> tuple[str, ...]:
    return tuple(words(name))


def words_of(name: str) -> tuple[str, ...]:
    """A sender uses the same few names in every event."""
    return _cached_words(name[: 2 * MAX_CODE_LENGTH])


def plain_of(name: str) -> str:
    return "".join(words_of(name))


class Stray(NamedTuple):
    """One value that is not empty, at any depth."""

    path: tuple[str, ...]
    words: tuple[str, ...]
    value: object

    @property
    def name(self) -> str:
        return ".".join(self.path)[:MAX_CODE_LENGTH]

    def core(self, filler: frozenset[str] = FILLER) -> str:
        return "".join([word for word in self.words if word not in filler])

    def refusal(self, doubt: str) -> FieldError:
        return FieldError(f"{self.name}: {doubt}. If the field means nothing here, list it in events.ignored_fields")


def is_ignored(name: str, dialect: Dialect) -> bool:
    return bool(dialect.ignored) and plain_of(name) in dialect.ignored


def strays_in(name: str, value: object, dialect: Dialect, above: tuple[str, ...] = ()) -> Iterator[Stray]:
    path = (*above, name)
    if is_ignored(name, dialect) or is_ignored(".".join(path), dialect) or not _PAST.isdisjoint(words_of(name)):
        return
    if isinstance(value := variable_scale(value), dict):
        for inner, each in pairs(value):
            yield from strays_in(inner, each, dialect, path)
    elif isinstance(value, list):
        for each in value:
            is_tag = isinstance(each, str) and plain_of(name) in ("flags", "tags")
            yield from strays_in(each, True, dialect, ("flags",)) if is_tag else strays_in(name, each, dialect, above)
    elif not is_empty(value):
        yield Stray(path, words_of(" ".join(path)), value)
