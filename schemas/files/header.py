"""Finds the header: below any title, and one to three rows high."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from heatplan.schemas.files.cells import Row, column_letter
from heatplan.schemas.files.names import Heading, is_qualifier, words
from heatplan.schemas.files.options import JOINED, ReadOptions
from heatplan.schemas.files.report import quoted
from heatplan.schemas.reading.elements import BOUNDS, OWNERS
from heatplan.schemas.spelling import key

MAX_TITLE_ROWS = 50
_MAX_HEIGHT = 3
_MAX_NAME_LENGTH = 200
_VALUE = re.compile(r"[<≤]?[\d.,/: –-]*\d")


class Column(NamedTuple):
    place: int
    title: str = ""
    field: str = ""
    figure: str = ""
    rank: int = 0
    """These three are its `Heading`, if it has one."""
    alias: str = ""
    """The name that the user has given it, or # to have it ignored."""
    part_of: tuple[str, ...] = ()
    """The fields whose codes the user has it go into."""

    @property
    def name(self) -> str:
        return self.alias or self.title

    @property
    def letter(self) -> str:
        return column_letter(self.place)

    @property
    def label(self) -> str:
        return f"column {self.letter}" + (f" ({quoted(self.title)[1:-1]})" if self.title else "")

    def answers_to(self, title: str) -> bool:
        return key(title) in (key(self.title) or None, key(f"column {self.letter}"))

    def says(self, find: Callable[[str], str]) -> str:
        """What a title says of the unit still holds when the user gives the column a name."""
        return find(self.alias) or find(self.title)


class Header(NamedTuple):
    columns: list[Column]
    rows: Sequence[Row] = ()
    start: int = 0
    """How many of the sheet's rows stand above it."""

    @property
    def fields(self) -> set[str]:
        return {name for column in self.columns for name in (column.field, *column.part_of) if name}

    @property
    def fitness(self) -> int:
        return len(self.fields) + len({(column.field, column.figure) for column in self.columns if column.figure})


@dataclass(frozen=True)
class Layout:
    """What one kind of file looks like."""

    kind: str
    example: str
    recognise: Callable[[str], Heading | None]
    needs: Mapping[str, Collection[str]]
    """What the file cannot be read without, each with the fields that will do for it."""
    offers: Mapping[str, str]
    """The names that a user is offered for a column, each with its meaning."""
    options: ReadOptions = ReadOptions()  # noqa: RUF009

    def told(self, option: str, default: Any = ()) -> Any:
        return getattr(self.options, f"{self.kind}_{option}", default)

    def missing(self, fields: Collection[str]) -> list[str]:
        return [name for name, any_of in self.needs.items() if not any(field in fields for field in any_of)]

    def column(self, place: int, title: str) -> Column:
        is_it = Column(place, title).answers_to
        aliases = [*self.told("column", {}).items(), *((ignored, "#") for ignored in self.told("ignore"))]
        alias = next((name for told, name in reversed(aliases) if is_it(told)), "")
        joined = {name: getattr(self.options, option) for option, name in JOINED.items() if self.kind in option}
        part_of = tuple(name for name, titles in joined.items() if any(map(is_it, titles)))
        heading = (None if (alias or title).startswith("#") else self.recognise(alias or title)) or Heading()
        return Column(place, title, heading.field, heading.figure, -1 if alias else heading.rank, alias, part_of)


def find_header(rows: Sequence[Row], layout: Layout) -> Header:
    """The first of the headers that name most columns; a whole one goes before any that lacks a column."""
    untitled = [layout.column(place, "") for place in range(max((len(row.cells) for row in rows), default=0))]
    if not (layout.told("has_header", True) and rows):
        return Header(untitled)
    found = []
    for start in range(min(len(rows), MAX_TITLE_ROWS + 1)):
        end = start + 1
        while end < min(len(rows), start + _MAX_HEIGHT) and _continues(rows[end], rows[end - 1], layout):
            end += 1
        # A ruled line is no part of it, or a title above would make the shorter header.
        while end - 1 > start and not any(cell.text.strip("-=:+ ") for cell in rows[end - 1].cells):
            end -= 1
        header = Header(_columns(rows[start:end], layout), rows[start:end], start)
        found.append(((header.fitness > 1 and not layout.missing(header.fields), header.fitness, -end, start), header))
    best = max(found, key=lambda candidate: candidate[0])[1]
    # Taking a later, wider header would turn the first table's rows into a title and lose them.
    first = next((header for (whole, *_), header in found if whole), best)
    between = [cell.text for row in rows[first.start + len(first.rows) : best.start] for cell in row.cells]
    if len(first.fields & best.fields) * 2 > len(best.fields) and re.search(r"\d", "".join(between)):
        return first
    if best.fitness > 1 or (best.fitness and len(untitled) == 1):
        return best
    # Where no name is known, it is the first row that is about as wide as the table, unless that holds values.
    widths = [len({cell for cell in row.cells if cell.text.strip("-=*")}) for row in rows[: 2 * MAX_TITLE_ROWS]]
    wide = [start for start, width in enumerate(widths) if width * 3 >= max(widths) * 2]
    for start in wide[:_MAX_HEIGHT]:
        if not any(_VALUE.fullmatch(cell.text) for cell in rows[start].cells):
            return Header(_columns(rows[start : start + 1], layout), rows[start : start + 1], start)
    return Header(untitled, (), wide[0])


def _continues(row: Row, above: Row, layout: Layout) -> bool:
    """Whether the row is a lower line of a header."""
    texts = [cell.text for place, cell in enumerate(row.cells) if cell.text and cell.text != above.cell(place).text]
    if any(len(text) > _MAX_NAME_LENGTH or any(map(str.isdigit, text)) for text in texts):
        return False
    if all(map(is_qualifier, texts)):
        return True
    if len(texts) > 1 and all(layout.recognise(f"{above.cell(p).text} {c.text}") for p, c in enumerate(row.cells)):
        return True
    # Names under a banner such as "Composition" stand where the row above has a gap.
    named = [place for place, cell in enumerate(row.cells) if cell.text in texts and layout.recognise(cell.text)]
    return len(named) > 1 and any(not above.cell(place).text or above.cell(place).merged for place in named)


def _columns(rows: Sequence[Row], layout: Layout) -> list[Column]:
    columns = []
    left = [""] * len(rows)
    for place in range(max(len(row.cells) for row in rows)):
        texts = [" ".join(row.cell(place).text[:_MAX_NAME_LENGTH].split()) for row in rows]
        # Saved as CSV, a merged "C" stands above "min" and leaves a gap above "max".
        first = next((line for line, text in enumerate(texts) if text), 0)
        if first and is_qualifier(texts[first]) and {*BOUNDS, *OWNERS} & set(words(texts[first])):
            texts[:first] = left[:first]
        left = texts
        lines = list(dict.fromkeys(text for text in texts if text.strip("-=:+ ")))
        titles = [" ".join(lines[line:]) for line in range(len(lines))] or [""]
        # A banner may be left out, but then the name is not merely "max": that would drop "Hardness" from above it.
        titles = [t for n, t in enumerate(titles) if not (n and is_qualifier(t)) or "limits" in lines[n - 1].lower()]
        readings = [layout.column(place, title) for title in titles]
        columns.append(next((c for c in readings if c.alias or c.part_of or c.field), readings[0]))
    return columns
