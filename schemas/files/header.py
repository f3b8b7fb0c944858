"""Finds the header: below any title, and one to three rows high."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from heatplan.schemas.files.cells import Row, column_letter
from heatplan.schemas.files.headings import Heading, is_qualifier, names_a_figure
from heatplan.schemas.files.options import Told
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.vocabulary import key

MAX_TITLE_ROWS = 50
_MAX_HEIGHT = 3
_MAX_NAME_LENGTH = 200
_VALUE = re.compile(r"[<≤]?[\d.,/: –-]*\d")


class Column(NamedTuple):
    place: int
    title: str
    heading: Heading | None
    alias: str = ""
    """The name that the user has given it, or # to have it ignored."""
    part_of: tuple[str, ...] = ()
    """The fields whose codes the user has it go into."""

    @property
    def name(self) -> str:
        return self.alias or self.title

    @property
    def ignored(self) -> bool:
        return self.name.startswith("#")

    def answers_to(self, title: str) -> bool:
        return key(title) in (key(self.title) or None, key(f"column {column_letter(self.place)}"))

    @property
    def label(self) -> str:
        title = f" ({quoted(self.title)[1:-1]})" if self.title else ""
        return f"column {column_letter(self.place)}{title}"


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    rows: Sequence[Row]
    start: int
    """How many of the sheet's rows stand above it."""

    @property
    def row(self) -> int:
        return self.rows[0].number if self.rows else 0

    @property
    def fields(self) -> set[str]:
        return {name for name, _ in self._named}

    @property
    def fitness(self) -> int:
        return len(self._named)

    @property
    def _named(self) -> set[tuple[str, str]]:
        joined = {(name, "") for column in self.columns for name in column.part_of}
        return joined | {(column.heading.field, column.heading.figure) for column in self.columns if column.heading}


@dataclass(frozen=True)
class Layout:
    """What the header of one kind of file looks like."""

    noun: str
    example: str
    recognise: Callable[[str], Heading | None]
    missing: Callable[[Header], list[str]]
    """The columns that the file cannot be read without, and that this header lacks."""
    told: Told = Told()  # noqa: RUF009
    has_flags: bool = True
    """Whether flags can name its sheet and its columns."""

    def column(self, place: int, title: str) -> Column:
        column = Column(place, title, None)
        alias = next((name for told, name in reversed([*self.told.aliases.items()]) if column.answers_to(told)), "")
        part_of = tuple(name for name, titles in self.told.joined.items() if any(map(column.answers_to, titles)))
        heading = None if (alias or title).startswith("#") else self.recognise(alias or title)
        if heading and alias and not heading.stands_in:
            heading = heading._replace(rank=-1)
        return Column(place, title, heading, alias, part_of)


def find_header(rows: Sequence[Row], layout: Layout) -> Header | None:
    """The first of the headers that name most columns; a whole one goes before any that lacks a column."""
    if not layout.told.has_header:
        width = max((len(row.cells) for row in rows), default=0)
        return Header([layout.column(place, "") for place in range(width)], (), 0)
    candidates = []
    for start in range(min(len(rows), MAX_TITLE_ROWS + 1)):
        end = start + 1
        while end < min(len(rows), start + _MAX_HEIGHT) and _continues(rows[end], rows[end - 1], layout):
            end += 1
        # A ruled line is no part of it, or a title above would make the shorter header.
        while end - 1 > start and not any(cell.text.strip("-=:+ ") for cell in rows[end - 1].cells):
            end -= 1
        header = Header(_columns(rows[start:end], layout), rows[start:end], start)
        if header.fitness:
            candidates.append(
                ((header.fitness > 1 and not layout.missing(header), header.fitness, -end, start), header)
            )
    if not candidates:
        return None
    best = max(candidates, key=lambda candidate: candidate[0])[1]
    # Taking a later, wider header would turn the first table's rows into a title and lose them.
    first = next((header for (whole, *_), header in candidates if whole), best)
    return first if first.start + len(first.rows) < best.start and _holds_data(rows, first, best) else best


def likely_header(rows: Sequence[Row], layout: Layout, found: Header | None) -> Header:
    """Where no header will do: the one that was `found`, or else the first row that is about as wide as the table.

    If that holds values, the table has none.
    """
    if found and (found.fitness > 1 or not found.rows):
        return found
    widths = [len({cell for cell in row.cells if cell.text.strip("-=*")}) for row in rows[: 2 * MAX_TITLE_ROWS]]
    wide = [start for start, width in enumerate(widths) if width * 3 >= max(widths) * 2]
    # A title may be wide too, but it has a date or a page number in it.
    for start in wide[:_MAX_HEIGHT]:
        if not any(_VALUE.fullmatch(cell.text) for cell in rows[start].cells):
            above = rows[start : start + 1]
            return Header(_columns(above, layout), above, start)
    return Header([layout.column(place, "") for place in range(max(len(row.cells) for row in rows))], (), wide[0])


def _holds_data(rows: Sequence[Row], first: Header, second: Header) -> bool:
    between = rows[first.start + len(first.rows) : second.start]
    return len(first.fields & second.fields) * 2 > len(second.fields) and any(map(_has_digits, between))


def _has_digits(row: Row) -> bool:
    return any(character.isdigit() for cell in row.cells for character in cell.text)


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
        if is_qualifier(texts[first]) and names_a_figure(texts[first]):
            texts[:first] = left[:first]
        left = texts
        lines = list(dict.fromkeys(text for text in texts if text.strip("-=:+ ")))
        titles = [" ".join(lines[line:]) for line in range(len(lines))]
        # A banner may be left out, but then the name is not merely "max": that would drop "Hardness" from above it.
        readings = [title for line, title in enumerate(titles) if not line or not _belongs(lines[line - 1], title)]
        known = (
            c for title in readings if (c := layout.column(place, title)).alias or c.part_of or layout.recognise(title)
        )
        columns.append(next(known, None) or layout.column(place, titles[0] if titles else ""))
    return columns


def _belongs(above: str, title: str) -> bool:
    return is_qualifier(title) and "limits" not in above.lower()
