"""Asks what the columns are that are not understood. A suggestion is made only where one column alone can be meant."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Sequence

from heatplan.schemas.fields import printable
from heatplan.schemas.files import quantities
from heatplan.schemas.files.amounts import amount_column, is_unit
from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.days import written_in
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.limits import written_bounds
from heatplan.schemas.files.names import HARMLESS, mass_unit, share_unit, symbol_of, words
from heatplan.schemas.files.records import is_rule
from heatplan.schemas.files.remarks import speaks_of_a_limit
from heatplan.schemas.files.report import Choice, Question
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.places import places_in
from heatplan.schemas.reading.elements import BOUNDS, IN_STEEL
from heatplan.schemas.spelling import key, nearest

_SAMPLES = 4
_ROWS_SEEN = 500
_AMOUNT_WORDS = {"qty", "quantity", "weight", "menge", "factor"}


def ask_about_columns(
    table: Table, prescriptions: Collection[str] = (), matters: Callable[[Column, Collection[Cell]], bool] | None = None
) -> None:
    """Of a table whose reader has taken what it understands. `prescriptions` are the codes that an order may name."""
    width = max((len(row.cells) for row in table.records), default=0)
    asked, ignored = [], [column for column in table.header.columns if column.name.startswith("#")]
    for column in (*table.unknown(), *map(Column, range(len(table.header.columns), width))):
        cells = filled(table.records, column)
        is_harmless = key(column.name) in HARMLESS and not any(speaks_of_a_limit(cell.text) for cell in cells)
        if column.alias and not column.field:
            table.refuse(column, f'cannot be read as "{column.alias}"', f"correct files.{table.layout.kind}_column")
        elif cells and (matters(column, cells) if matters else not (is_harmless or table.options.ignore_other_columns)):
            asked.append(column)
        elif cells or column.title:
            ignored.append(column)
    if ignored:
        warning = "; if one is the family, name it so" * bool(matters and not table.column("family"))
        table.report.note(f"ignored {', '.join(column.label for column in sorted(ignored))}{warning}")
    for column in (column for column in table.columns.values() if column.rank > 0):
        table.report.note(f"taken as {column.field}", column=column.label)
    _ask(table, table.records, asked, [], prescriptions)


def ask_for_missing(table: Table, missing: Sequence[str], prescriptions: Collection[str]) -> None:
    """Any column that is not in use may hold what the header lacks."""
    titles = [[cell.text for cell in row.cells] for row in table.header.rows]
    rows = [r for r in table.below[:_ROWS_SEEN] if not is_rule(r) and [cell.text for cell in r.cells] not in titles]
    widths = [sum(bool(cell.text) for cell in row.cells) for row in rows]
    rows = [row for row, width in zip(rows, widths, strict=True) if 2 * width > max(widths)]
    used = {column.place for column in table.columns.values() if column.field != "placed_date"}
    columns = [c for c in table.header.columns if c.place not in used and not (c.alias or c.part_of)]
    _ask(table, rows, [c for c in columns if c.field != "status" and filled(rows, c)], missing, prescriptions)


def _ask(table: Table, rows: list[Row], columns: list[Column], missing: Sequence[str], codes: Collection[str]) -> None:
    cells = {column: list(filled(rows, column))[:_ROWS_SEEN] for column in columns}
    suggested, layout = _suggestions(table, len(rows), cells, missing, codes), table.layout
    offers = dict(layout.offers)
    if layout.kind != "orders":
        ends = {"": "limits", " min": "minimum", " max": "maximum"} if layout.kind != "stock" else {"": "content"}
        offers |= {symbol + end: f"The {what} of {symbol}" for symbol in sorted(IN_STEEL) for end, what in ends.items()}
        places = places_in(table.options.shop) if layout.kind != "stock" else ()
        offers |= {f"minutes_{place}": f"The minutes at {place}" for place in places}
    for column in columns:
        # No choice goes against the title.
        unit, is_share, name = mass_unit(column.title), share_unit(column.title), suggested.get(column, "")
        fitting = [
            n for n in offers if not ("quantity" in n and (is_share or mass_unit(n) not in ("", unit or mass_unit(n))))
        ]
        named = {
            n: table.naming(column, n, offers.get(n, "")) for n in dict.fromkeys([*fitting, *filter(None, [name])])
        }
        counts = table.choice("It says which rows count", "open", {table.title_of(column): []}, "status")
        ignoring = table.ignoring(column)
        is_idle = key(column.name) in HARMLESS and missing
        guess = named[name] if name else ignoring if is_idle else None
        samples = [printable(cell.text[:30]) for cell in cells[column][:_SAMPLES]]
        text = table.report.line(f"is not understood; it holds {' | '.join(samples)}", column=column.label)
        about = column.letter, printable(column.title), samples, guess
        choices = [ignoring, counts, *named.values()]
        table.report.columns.append(Question(layout.kind, table.report.headers[-1], text, choices, *about))


def _suggestions(
    table: Table, rows: int, cells: dict[Column, list[Cell]], missing: Sequence[str], codes: Collection[str]
) -> dict[Column, str]:
    found: dict[Column, str] = {}

    def holding(test: Callable[[Cell], object]) -> list[Column]:
        return [c for c in cells if c not in found and not c.field and all(map(test, cells[c]))]

    def suggest(name: str, candidates: Sequence[Column]) -> None:
        if len(candidates) == 1:
            found[candidates[0]] = name

    limits = [c for c in holding(written_bounds) if table.layout.kind == "prescriptions" and not mass_unit(c.title)]
    for column in cells:
        symbols = {symbol_of(word) for word in words(column.title)} & IN_STEEL
        name = None if column.field else nearest(column.title, table.layout.offers)
        if name and "quantity" not in name and not table.column(name):
            found[column] = name
        # A figure in the title may be a factor.
        elif len(symbols) == 1 and column in limits and not re.search(r"\d|‰", column.title):
            found[column] = " ".join([*map(str, symbols), *(BOUNDS[w] for w in words(column.title) if w in BOUNDS)])
    if "prescription" in missing:
        suggest("prescription", holding(lambda cell: cell.text in codes))
    days = holding(lambda cell: (written := written_in(table, cell)) and not written.is_serial)
    if "delivery_date" in missing and "placed_date" not in missing:
        suggest("delivery_date", days)
    figures = [c for c in holding(lambda cell: quantities.readings(cell)) if c not in days]
    units, amount = holding(is_unit), amount_column(table)
    rivals = [column for column in figures if _AMOUNT_WORDS & set(words(column.title))]
    if "quantity_t" in missing and len(figures) == 1 and not share_unit(figures[0].title):
        # A bare figure may be tonnes, kilograms or pieces.
        unit, has_units = mass_unit(figures[0].title), len(units) == 1 or table.column("unit")
        suggest(f"quantity_{unit}" if unit else "quantity", figures if unit or has_units else [])
    if table.layout.kind != "prescriptions" and not table.column("unit") and len(rivals) + bool(amount) <= 1:
        suggest("unit", [] if amount and amount.says(mass_unit) else units)
    for name in {"order", "lot", "code"}.intersection(missing):
        with_digits = holding(lambda cell: re.fullmatch(r"(?=.*\d)[^.,]*", cell.text))
        unique = [c for c in with_digits if c not in days and len(cells[c]) == rows]
        suggest(name, unique if not set(unique) & set(figures) else [])
    return found


def settings_text(questions: Iterable[Question]) -> str:
    """TOML that settles all the columns. What only the user can decide is commented out."""
    by_kind: dict[str, list[Question]] = {}
    for question in (question for question in questions if question.letter):
        by_kind.setdefault(question.kind, []).append(question)
    lines, tables = ["[files]"], []
    for kind, asked in by_kind.items():
        titles = [_toml(question.choices[0].answers[f"{kind}_ignore"][0]) for question in asked]
        lines += [f"{kind}_has_header = false"] * (f"{kind}_has_header" in asked[0].choices[0].answers)
        names = [name for choice in asked[0].choices if (name := _name_in(choice)) and name[0].islower()]
        names += ["or an element such as C"] * (kind != "orders")
        tables += ["", f"[files.{kind}_column]", f"# Names: {', '.join(names)}"]
        rest = []
        for title, question in zip(titles, asked, strict=True):
            name, samples = _name_in(question.suggested), " | ".join(question.samples)
            tables.append(f'{title} = "{name}"  # a guess: {samples}' if name else f'# {title} = ""  # {samples}')
            rest += [] if name else [title]
        if rest:
            lines += [
                "# Take out of this list each column that bears on the plan, and then remove the #.",
                f"# {kind}_ignore = [{', '.join(rest)}]",
                "# If a column says which rows count, list its values:",
                f'# {kind}_open = {{ {rest[0]} = ["..."] }}',
                f'# {kind}_closed = {{ {rest[0]} = ["..."] }}',
            ]
    return "\n".join([*lines, *tables]) if by_kind else ""


def _name_in(choice: Choice | None) -> str:
    named = [given for name, given in choice.answers.items() if name.endswith("_column")] if choice else []
    return str(*named[0].values()) if named else ""


def _toml(text: str) -> str:
    """JSON's strings are TOML's."""
    return json.dumps(text, ensure_ascii=False)
