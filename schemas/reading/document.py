"""JSON text as a document in which nothing is dropped: not even the first of two values under one key."""

import codecs
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

from pydantic_core import from_json, to_json

MAX_DEPTH = 32


@dataclass(frozen=True, slots=True)
class Repeated:
    """The values of a key that an object has more than once. It is a fault only if the key matters."""

    values: tuple[object, ...]


def pairs(members: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name, value in members.items():
        for each in value.values if isinstance(value, Repeated) else (value,):
            yield name, each


def parse(text: bytes) -> object:
    text = text.removeprefix(codecs.BOM_UTF8)
    try:
        document = from_json(text, allow_inf_nan=False)
        # A repeated key loses its colon when the document is written again, unless an escaped colon makes up for it.
        is_whole = to_json(document).count(b":") == text.count(b":") and b"\\u003" not in text
    except ValueError as error:
        # Java and .NET cut text in the middle of a character, which only the slower parser lets through.
        if b"\\ud" not in text.lower():
            raise ValueError(f"not JSON in UTF-8: {error}") from None
        is_whole = False
    if not is_whole:
        document = _parse_slowly(text)
    if text.count(b"{") + text.count(b"[") > MAX_DEPTH and _is_deeper(document, MAX_DEPTH):
        raise ValueError(f"the JSON is nested more than {MAX_DEPTH} deep")
    return document


def _parse_slowly(text: bytes) -> object:
    try:
        return json.loads(text.decode(), object_pairs_hook=_members, parse_constant=_no_constant)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not JSON in UTF-8: {error}") from None


def _members(found: list[tuple[str, object]]) -> dict[str, object]:
    values: dict[str, list[object]] = {}
    for name, value in found:
        values.setdefault(name, []).append(value)
    return {
        name: each[0] if each.count(each[0]) == len(each) else Repeated(tuple(each)) for name, each in values.items()
    }


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is no number")


def _is_deeper(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        value = [each for _, each in pairs(value)]
    return isinstance(value, list) and (not depth or any(_is_deeper(each, depth - 1) for each in value))
