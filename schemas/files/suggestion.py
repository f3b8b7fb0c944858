"""For a header that is not understood: the columns that were found, and settings to start from.

Nothing here is ever read by. It guesses from the values, and shows them, for the user to check and to paste.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from statistics import median

from heatplan.schemas.fields import printable
from heatplan.schemas.files.cells import Cell, Row, Sheet, column_letter
from heatplan.schemas.files.header import Column, Header, Layout
from heatplan.schemas.files.headings import BOUNDS, MASS_UNITS, mass_unit, words
from heatplan.schemas.files.orders import dates, quantities
from heatplan.schemas.files.prescriptions.columns import nearest_element
from heatplan.schemas.files.prescriptions.limits import written_bounds
from heatplan.schemas.files.prescriptions.names import STEEL_ELEMENTS, element_named
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.vocabulary import key

_NAMES = {
    "orders": "order, item, prescription, quantity_kg, quantity_t, unit, open_quantity, delivery_date, billet",
    "prescriptions": "code, grade, family, extra_machinability, and C, C min or C max; or element, min and max",
    "stock": "lot, quantity_t, quantity_kg, unit, billet, family, extra_machinability, and an element such as C",
}
_ROWS_SEEN = 500
_MOST_COLUMNS = 60
_MOSTLY = 0.8
_LIKELY_KG = 500
"""Few orders or lots have so many tonnes, and few have so few kilograms."""


@dataclass(frozen=True)
class Suggestion:
    noun: str
    has_header: bool
    lines: list[str]


def settings_text(suggestions: Collection[Suggestion]) -> str:
    """One piece of TOML for all the files."""
    flags = [f"{each.noun}_has_header = false" for each in suggestions if not each.has_header]
    tables = [[f"[files.{each.noun}_column]", f"# Names: {_NAMES[each.noun]}", *each.lines] for each in suggestions]
    return "\n\n".join("\n".join(table) for table in ([["[files]", *flags]] if flags else []) + tables)


@dataclass
class _Sample:
    column: Column
    cells: list[Cell]
    """Those that are filled."""
    is_full: bool
    day_zero: date
    name: str = ""
    is_guess: bool = False

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        return bool(self.cells) and sum(bool(test(cell)) for cell in self.cells) >= _MOSTLY * len(self.cells)

    @cached_property
    def variety(self) -> float:
        return len(set(self.cells)) / max(1, len(self.cells))

    @cached_property
    def figures(self) -> list[float]:
        """Empty unless it holds figures. Zeros in front make a code."""
        if not self.mostly(lambda cell: quantities.readings(cell) and not re.match(r"0\d", cell.text)):
            return []
        return [float(min(found.values())) for cell in self.cells if (found := quantities.readings(cell))]

    @cached_property
    def last_day(self) -> date | None:
        """Bare numbers are dates to a spreadsheet, but far more often quantities or codes."""
        days = []
        for cell in self.cells:
            with suppress(Unreadable):
                if week := dates.spell_week(cell):
                    days += [] if cell.text.isdecimal() else [week.day("friday")]
                elif not (spelled := dates.spell(cell, self.day_zero)).is_serial:
                    days.append(next(iter(spelled.days.values())))
        return max(days) if days and len(days) >= _MOSTLY * len(self.cells) else None


def suggest(sheet: Sheet, header: Header, layout: Layout, prescriptions: Collection[str]) -> Suggestion:
    """`prescriptions` are the codes that an order may name, as far as they are known."""
    below = sheet.rows[header.start + len(header.rows) :][:_ROWS_SEEN]
    widest = max(map(_width, below), default=0)
    rows = [row for row in below if _width(row) * 2 > widest and row.cells not in [r.cells for r in header.rows]]
    samples = []
    for column in header.columns:
        cells = [cell for row in rows if (cell := row.cell(column.place)).text]
        if cells or column.title:
            name = column.alias or (column.heading.field if column.heading else "".join(column.part_of[:1]))
            samples.append(_Sample(column, cells, len(cells) >= _MOSTLY * len(rows) > 0, sheet.day_zero, name))
    _Guesser(samples, layout.missing(header), prescriptions).guess(is_chemistry=layout.noun != "orders")
    shown = [each for place, each in enumerate(samples) if place < _MOST_COLUMNS or each.is_guess or each.column.alias]
    return Suggestion(layout.noun, bool(header.rows), list(_lines(shown, header)))


def _width(row: Row) -> int:
    return sum(bool(cell.text.strip("-=*")) for cell in row.cells)


class _Guesser:
    def __init__(self, samples: list[_Sample], missing: list[str], prescriptions: Collection[str]) -> None:
        self._samples, self._missing, self._prescriptions = samples, missing, prescriptions

    def guess(self, *, is_chemistry: bool) -> None:
        """The surest signs go first, and each column gets one name."""
        known = self._prescriptions
        self._name("prescription", (each for each in self._free() if each.mostly(lambda cell: cell.text in known)))
        days = sorted((each for each in self._free() if each.last_day), key=lambda each: each.last_day or date.min)
        self._name("delivery_date", reversed(days))
        self._name("placed_date", days)
        if is_chemistry:
            self._guess_elements()
        if "quantity_t" in self._missing:
            self._guess_quantity()
        codes = [each for each in self._free() if not each.last_day and each.mostly(lambda c: len(c.text) <= 40)]
        codes = [each for each in codes if not each.figures or each.mostly(lambda cell: cell.text.isdecimal())]
        # Row numbers tell the rows apart as well, but are not the same tomorrow.
        codes.sort(key=lambda each: (bool(each.figures) and max(each.figures) < 1000, each.variety < 0.3))
        for name in "order", "lot", "code":
            self._name(name, codes)
        self._name("prescription", sorted(codes, key=lambda each: not each.mostly(lambda c: re.search(r"\d", c.text))))
        self._guess_item()

    def _free(self) -> list[_Sample]:
        return [each for each in self._samples if not each.name and each.is_full and not each.column.ignored]

    def _name(self, field: str, candidates: Iterable[_Sample], name: str = "") -> None:
        if field in self._missing and (best := next((each for each in candidates if not each.name), None)):
            best.name, best.is_guess = name or field, True
            self._missing.remove(field)

    def _guess_quantity(self) -> None:
        units = next((each for each in self._free() if each.mostly(lambda cell: key(cell.text) in MASS_UNITS)), None)
        has_units = units or any(each.name in ("unit", "weight_unit") for each in self._samples)

        def likeness(each: _Sample) -> tuple[bool, ...]:
            beside_units = units is not None and each.column.place + 1 == units.column.place
            has_marks = any(not cell.text.isdecimal() for cell in each.cells)
            is_spread = max(each.figures) > 1.5 * min(each.figures)
            return bool(mass_unit(each.column.title)), beside_units, median(each.figures) >= 1, has_marks, is_spread

        figures = [each for each in self._free() if each.figures and not each.last_day]
        # Of two that are alike the later is taken, since codes and item numbers come first.
        if best := max(reversed(figures), key=likeness, default=None):
            unit = mass_unit(best.column.title)
            if not (unit or has_units or best.mostly(lambda cell: cell.text[-1].isalpha())):
                unit = "kg" if median(best.figures) > _LIKELY_KG else "t"
            self._name("quantity_t", [best], f"quantity_{unit}" if unit else "quantity")
            if units:
                units.name, units.is_guess = "unit", True

    def _guess_item(self) -> None:
        order = next((each for each in self._samples if each.name == "order" and each.variety < 1), None)
        for each in self._free() if order else ():
            pairs = set(zip(order.cells if order else (), each.cells, strict=False))
            if each.mostly(lambda cell: cell.text.isdecimal()) and len(pairs) == len(each.cells):
                each.name, each.is_guess = "item", True
                return

    def _guess_elements(self) -> None:
        symbols = [each for each in self._free() if each.mostly(lambda c: element_named(c.text) in STEEL_ELEMENTS)]
        limits = [each for each in self._samples if not each.name and each.mostly(written_bounds)]
        if symbols and "an element's limits" in self._missing:
            symbols[0].name, symbols[0].is_guess = "element", True
            for each, name in zip(limits[-2:], ["min", "max"] if len(limits) > 1 else ["limits"], strict=False):
                each.name, each.is_guess = name, True
            return
        for each in limits:
            found = words(each.column.title)
            named = next(filter(STEEL_ELEMENTS.__contains__, map(element_named, found)), None)
            if (symbol := named or nearest_element(found)) and not mass_unit(each.column.title):
                extras = [BOUNDS.get(word, word) for word in found if word in BOUNDS or word == "ppm"]
                name = " ".join([symbol, *extras])
                if all(other.name != name for other in self._samples):
                    each.name, each.is_guess = name, True


def _lines(samples: list[_Sample], header: Header) -> Iterator[str]:
    for each in samples:
        column = each.column
        is_clear = key(column.title) and sum(other.answers_to(column.title) for other in header.columns) == 1
        title = _string(column.title if is_clear else f"column {column_letter(column.place)}")
        values = " | ".join(printable(text[:30]) for text in list(dict.fromkeys(c.text for c in each.cells))[:3])
        if each.is_guess or column.alias:
            yield f"{title} = {_string(each.name)}  # {'a guess: ' if each.is_guess else ''}{values}"
        elif each.name:
            yield f"# {title} is understood as {each.name}: {values}"
        else:
            yield f'# {title} = ""  # {values or "empty"}'


def _string(text: str) -> str:
    """JSON's strings are TOML's. Escapes keep what a terminal would act on out of it."""
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in json.dumps(text, ensure_ascii=False))
