"""The rows under a header: which of them are records, and which column holds which field."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from heatplan.schemas.files.cells import Cell, Kind, Row, Sheet, column_letter
from heatplan.schemas.files.header import Column, Header, Layout
from heatplan.schemas.files.headings import Heading, mass_unit, words
from heatplan.schemas.files.options import JOINED
from heatplan.schemas.files.report import Report, Unreadable, quoted
from heatplan.schemas.files.vocabulary import Hints
from heatplan.schemas.files.vocabulary import key as name_key

T = TypeVar("T")

_RULE = re.compile(r"[-=_+:|*`\s]*")
TOTAL = Hints(
    """total totals subtotal* sum summe zwischensumme gesamt* insgesamt ergebnis skupaj vsota ukupno razem suma celkem
    totale totaal toplam summa somme összesen итого итог всего сумма σ 合计 总计 合計 average avg mean median mittelwert
    durchschnitt povprečje moyenne promedio średnia průměr среднее 平均"""
)
# SUM 22 is a free-cutting steel.
_CODE = re.compile(r"\bSUM[- ]?\d|\b[^\W\d]+\d")
_FRACTION = re.compile(r"(?i:[<≤>≥]|max|min)?[=. ]*\d*[.,]\d+( ?[-–] ?\d*[.,]?\d+)?")
_QUOTE_IT = "put quotation marks around a value that holds the delimiter, or name the column"


@dataclass
class Table:
    sheet: Sheet
    header: Header
    report: Report
    layout: Layout
    columns: dict[tuple[str, str], Column] = field(init=False)
    """The columns in use, by field and figure."""
    taken: set[Column] = field(default_factory=set)
    """Further columns that are read or refused, such as a status."""
    parts: dict[Column, list[Column]] = field(default_factory=dict)
    """For a column in use whose code the user has put together: all the columns that make it up."""

    def __post_init__(self) -> None:
        self.columns = {}
        self._join()
        named = [(column.heading, column) for column in self.header.columns if column.heading]
        for heading, column in sorted(named, key=lambda pair: pair[0].rank):
            rival = self.columns.setdefault((heading.field, heading.figure), column)
            is_other = rival.place != column.place
            if is_other and rival.heading and rival.heading.rank == heading.rank and heading.rank < 2:
                self.refuse(column, f"means the same as {rival.label}", f"remove one, {self.or_ignore(column)}")
        for title, alias in self.layout.told.aliases.items():
            if alias != "#":
                self.titled(title, "column")

    def _join(self) -> None:
        for name, titles in self.layout.told.joined.items():
            option = next(option for option, code in JOINED.items() if code == name).partition("_")[2]
            parts = []
            for title in titles:
                found = self.titled(title, option)
                parts += found[:1]
                for twin in found[1:]:
                    remedy = f"name the one that is meant by its letter, as in column {column_letter(twin.place)}"
                    self.refuse(twin, f"has the same title as {found[0].label}, which is part of a code", remedy)
            if parts:
                first = self.columns[name, ""] = parts[0]._replace(heading=Heading(name, rank=-1))
                self.parts[first] = parts
                self.taken.update(parts)

    def code_text(self, row: Row, column: Column) -> str:
        """Unchecked, for a row that does not count."""
        return "/".join(filter(None, (row.cell(part.place).text for part in self.parts.get(column, [column]))))

    @property
    def last_row(self) -> Row | None:
        return next((row for row in reversed(self.below) if not _is_rule(row)), None)

    @property
    def above(self) -> list[Row]:
        return self.sheet.rows[: self.header.start]

    @property
    def below(self) -> list[Row]:
        return self.sheet.rows[self.header.start + len(self.header.rows) :]

    def column(self, name: str) -> Column | None:
        return self.columns.get((name, ""))

    def unused(self) -> list[Column]:
        used = {column.place for column in (*self.columns.values(), *self.taken)}
        return [column for column in self.header.columns if column.place not in used]

    def unknown(self) -> list[Column]:
        """The unused columns that the user has not asked to have ignored."""
        return [column for column in self.unused() if not column.ignored]

    def titled(self, title: str, option: str) -> list[Column]:
        """The columns that an option speaks of. Were the export to rename them, the option must not just lapse."""
        if not (found := [column for column in self.header.columns if column.answers_to(title)]):
            remedy = f"correct --{self.layout.noun}-{option} or its setting"
            self.report.error(f"has no column {quoted(title)}", remedy, self.header.row)
        return found

    def flag(self, option: str, column: Column, value: str | None = None) -> str:
        """A flag about the column, ready to be typed."""
        is_clear = name_key(column.title) and sum(other.answers_to(column.title) for other in self.header.columns) == 1
        title = column.title if is_clear and re.match(r"[^=-][^=]*$", column.title) else ""
        title = title or f"column {column_letter(column.place)}"
        return f"--{self.layout.noun}-{option} {shlex.quote(title if value is None else f'{title}={value}')}"

    def flag_for_weight(self, column: Column, name: str) -> str:
        """The new name keeps the unit that the title gives."""
        return self.flag("column", column, f"{name}_{unit}" if (unit := mass_unit(column.name)) else name)

    def or_ignore(self, column: Column) -> str:
        if not self.layout.has_flags:
            return "or put # before its title"
        return f"or have it ignored with {self.flag('ignore', column)}"

    def refuse(self, column: Column, cause: str, remedy: str) -> None:
        self.report.error(cause, remedy, self.header.row, column.label)

    def read(self, row: Row, column: Column | None, convert: Callable[[Cell], T]) -> T | None:
        """The cell's value. None where there is no such column, or where an error was reported."""
        if column is None:
            return None
        cell = row.cell(column.place)
        try:
            if cell.kind is Kind.FAULT:
                raise Unreadable(cell.text, "type the value in, or mend the cell in a spreadsheet and save again")
            if cell.struck and cell.text:
                raise Unreadable(f"{quoted(cell.text)} is struck through", "delete it, or remove the strikethrough")
            return convert(cell)
        except Unreadable as error:
            self.report.error(error.cause, error.remedy, row.number, column.label)
            return None

    def mention(self, terms: Iterable[str], records: Iterable[Row]) -> Row | None:
        """The first title, banner or remark that holds one of the words."""
        wanted, numbers = set(terms), {row.number for row in records}
        names = {word for column in self.header.columns for word in words(column.title)}
        for row in self.sheet.rows:
            found = set() if row.number in numbers else {word for cell in row.cells for word in words(cell.text)}
            if found & (wanted - names if row in self.header.rows else wanted):
                return row
        return None

    def records(self, key: Column, is_total: Callable[[Row], bool], is_record: Callable[[Row], bool]) -> list[Row]:
        """The rows that hold an order, a prescription or a lot. A note names those that are passed over."""
        self._check_header_is_one(is_record)
        for row in self.above:
            # Sorting a sheet by a column can move the header down among the records.
            if row.cell(key.place).text and is_record(row):
                self.report.error("stands above the header", "move the header to the top", row.number)
            else:
                self.report.note("ignored, being above the header", row.number)
        rows = list(self._without_furniture())
        lone = {row.number for row in rows if _count(row) == 1}
        codes = {row.cell(key.place).text for row in rows if row.number not in lone}
        shapes = set(map(_shape, codes)) if lone or any(code.startswith("#") for code in codes) else set()
        records = []
        for row in rows:
            code = row.cell(key.place).text
            if row.number not in lone and code.startswith("#") and _shape(code.lstrip("# ")) in shapes:
                cause = f"{quoted(code)} may be a code, or a row that is commented out"
                self.report.error(cause, "delete the row, or the #", row.number, key.label)
            elif self._is_remark(row, key, shapes) if row.number in lone else self._is_footer(row):
                self.report.note("ignored as a remark", row.number)
            elif is_total(row):
                self.report.note("ignored as a total", row.number)
            elif (row.number not in lone or self._is_divided(row)) and self._lines_up(row):
                records.append(row)
                if row.number in self.sheet.hidden_rows:
                    self.report.note("hidden or filtered out, and read all the same", row.number)
        self._check_end(records)
        return records

    def name_ignored(self, records: list[Row]) -> None:
        width = max((len(row.cells) for row in records), default=0)
        beyond = [Column(place, "", None) for place in range(len(self.header.columns), width)]
        for column in self.unknown():
            if column.alias:
                self.refuse(column, f"cannot be read as {quoted(column.alias)}", f"correct --{self.layout.noun}-column")
        ignored = [c for c in self.unused() + beyond if c.title or any(row.cell(c.place).text for row in records)]
        if ignored:
            self.report.note(f"ignored {', '.join(column.label for column in ignored)}")
        for (name, _), column in self.columns.items():
            if column.heading and column.heading.rank > 0:
                self.report.note(f"taken as {name}", column=column.label)

    def _check_header_is_one(self, is_record: Callable[[Row], bool]) -> None:
        """Columns that are named by their letters fit any row, and the first record must not pass for their header."""
        is_told = self.layout.told.aliases or self.layout.told.joined
        has_figures = any(_FRACTION.fullmatch(column.title) for column in self.columns.values())
        if is_told and self.header.rows and (has_figures or is_record(self.header.rows[0])):
            remedy = f"put one above it, or give --no-{self.layout.noun}-has-header"
            self.report.error("holds values, and is no header", remedy, self.header.row)

    def _without_furniture(self) -> Iterator[Row]:
        """Leaves out ruled lines, and the header where a page break or joining two files has repeated it."""
        headers = [_texts(row) for row in self.header.rows]
        starts = {row.cell(0).text.lower() for row in self.header.rows}
        for row in self.below:
            is_repeat = row.cell(0).text.lower() in starts and _texts(row) in headers
            if not is_repeat and not _is_rule(row):
                yield row

    def _is_remark(self, row: Row, key: Column, shapes: set[str]) -> bool:
        """Whether a row's only cell is a sentence or a heading, rather than what is left of a record."""
        text = next(cell.text for cell in row.cells if cell.text)
        if text.startswith("#") or _shape(text) in shapes:
            return _shape(text) not in shapes
        if not re.search(r"[^\W\d_]{3}", text):
            return False
        # A record typed into one cell, or with another delimiter, must not pass for a sentence.
        figures = [part for part in re.split(r"[\s;|,]+", text) if any(map(str.isdigit, part))]
        if len(figures) > 2 and _shape(figures[0]) in shapes:
            return False
        if any(text.count(mark) > 1 for mark in ";|\t") or len(re.findall(r",\S", text)) > 1:
            return False
        return " " in text or not row.cell(key.place).text or not (figures or len(self.columns) < 2)

    def _is_footer(self, row: Row) -> bool:
        """`Printed by:` beside a name, or a sentence that its commas have cut up."""
        first = row.cell(0).text
        is_cut_up = first.count(" ") > 2 and len(row.cells) < len(self.header.columns)
        return (first.endswith(":") or first.startswith("# ") or is_cut_up) and _count(row) < min(4, len(self.columns))

    def _is_divided(self, row: Row) -> bool:
        text = next(cell.text for cell in row.cells if cell.text)
        if len(self.columns) > 1 and (len(re.split(r"[\s,]+", text)) > 2 or any(mark in text for mark in ";|\t")):
            self.report.error(f"{quoted(text)} is all in one cell", "divide it as the header is", row.number)
            return False
        return True

    def _lines_up(self, row: Row) -> bool:
        """Whether the row's cells can be trusted to stand under their own names."""
        delimiter, width = self.sheet.delimiter, len(self.header.columns)
        if not delimiter:
            return True
        for place, cell in enumerate(row.cells):
            if place >= width and cell.text:
                cause = f"{quoted(cell.text)} lies beyond the header's {width} columns"
                self.report.error(cause, _QUOTE_IT, row.number, Column(place, "", None).label)
                return False
            if ("\n" in cell.text or "\r" in cell.text) and cell.text.count(delimiter) >= max(1, len(self.columns) - 1):
                cause, remedy = "a quotation mark here swallows the rows below", "close it, or remove it"
                self.report.error(cause, remedy, row.number, self.header.columns[place].label)
                return False
        return True

    def _check_end(self, records: list[Row]) -> None:
        """Some programs leave out a row's empty last cells. Where only the last row is short, it was cut."""
        width = 1 + max(column.place for column in self.columns.values())
        short = [row for row in records if len(row.cells) < width]
        if self.sheet.ends_in_mid_line and len(records) > 1 and short == self.sheet.rows[-1:]:
            remedy = "copy the file again, or end the row with a line break if it is whole"
            column = self.header.columns[len(short[0].cells)]
            self.report.error("the file ends in the middle of this row", remedy, short[0].number, column.label)
        for row in short:
            self.report.note("shorter than the header; the missing cells count as empty", row.number)


def filled(rows: Iterable[Row], column: Column) -> dict[Cell, int]:
    """The column's different cells, each with the first row that holds it."""
    cells: dict[Cell, int] = {}
    for row in rows:
        if (cell := row.cell(column.place)).text:
            cells.setdefault(cell, row.number)
    return cells


def has_total_label(row: Row) -> bool:
    return any(TOTAL(_CODE.sub("", cell.text[:200])) for cell in row.cells)


def has_sum_mark(row: Row) -> bool:
    return set(next(cell.text for cell in row.cells if cell.text)) == {"*"}


def _is_rule(row: Row) -> bool:
    return all(_RULE.fullmatch(cell.text) for cell in row.cells)


def _count(row: Row) -> int:
    return len([cell for cell in row.cells if cell.text and not cell.merged])


def _texts(row: Row) -> str:
    return "\n".join(cell.text.lower() for cell in row.cells).rstrip()


def _shape(code: str) -> str:
    """`R0091` and `S12` have one shape, `Printed today` another."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", code))
