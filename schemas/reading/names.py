"""The names of an event's fields, and which of the unknown ones hold anything."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from heatplan.schemas.fields import MAX_CODE_LENGTH, printable
from heatplan.schemas.reading.connect import variable_scale
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.values import is_empty
from heatplan.schemas.spelling import words

_cached_words = lru_cache(maxsize=4096)(lambda name: tuple(words(name)))


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


def words_of(name: str) -> tuple[str, ...]:
    """A sender uses the same few names in every event."""
    return _cached_words(name[: 2 * MAX_CODE_LENGTH])


def plain_of(name: str) -> str:
    return "".join(words_of(name))


def is_ignored(name: str, dialect: Dialect) -> bool:
    return bool(dialect.ignored) and plain_of(name) in dialect.ignored


def leaves(name: str, value: object, dialect: Dialect) -> Iterator[tuple[str, object]]:
    """Each value that is not empty and not ignored, at any depth, with its dotted path."""
    if dialect.ignored and (is_ignored(name, dialect) or is_ignored(name.rpartition(".")[2], dialect)):
        return
    if isinstance(value := variable_scale(value), dict):
        for inner, each in pairs(value):
            yield from leaves(f"{name}.{inner}", each, dialect)
    elif isinstance(value, list):
        for each in value:
            yield from leaves(name, each, dialect)
    elif not is_empty(value):
        yield name, value


def with_values(members: Iterable[tuple[str, object]], dialect: Dialect) -> set[str]:
    """The names of those that hold anything, fit for a message."""
    return {printable(name[:MAX_CODE_LENGTH]) for name, value in members if any(leaves(name, value, dialect))}
