"""Limits outside the elements' own columns: under `Others`, in remarks, in footnotes."""

import re
from collections.abc import Iterator

from heatplan.schemas.files.cells import Cell, Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.prescriptions.limits import written_bounds
from heatplan.schemas.files.prescriptions.names import ELEMENT_NAMES, STEEL_ELEMENTS, element_named
from heatplan.schemas.files.report import Unreadable, quoted
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.files.vocabulary import Hints
from heatplan.schemas.spelling import latin

IS_REMARK = Hints(
    """other others remark* note notes comment* additional additions misc* further extra elements sonstige* andere
    weitere bemerkung* anmerkung* hinweis* ostalo drugo opomb* autres remarque* altri otros observa* inne uwagi
    ostatní poznámk* прочие другие примечани* 其他 其它 备注 その他"""
)
_SYMBOLS = "|".join(sorted(STEEL_ELEMENTS, key=lambda symbol: (-len(symbol), symbol)))
_ANY_CASE = "|".join([*ELEMENT_NAMES, *sorted(s for s in STEEL_ELEMENTS if s[1:] and s != "As")])
_ELEMENT = rf"(?<![^\W\d])(?<!°)(?:{_SYMBOLS}|(?i:{_ANY_CASE}))(?![^\W\d])"
_NAMED = re.compile(_ELEMENT)
_FRACTION = re.compile(r"(?<![\d.,])(?:0[.,]|(?<!\w)\.)\d+(?![.,]?\d| ?mm)|\d ?ppm")
_NUMBER = r"\d\d?(?:[.,]\d{1,3})?(?![.,]?\d| ?mm)"
_WORDS = r"(?i:max|min|makc|mиh|дo|he бoлee|he mehee|up to)\.?"
_LIMIT = rf"(?:(?:[≤≥<>⩽⩾≦≧]=?|{_WORDS}) ?{_NUMBER}|{_NUMBER} ?(?:[-–—~÷]|to|bis) ?{_NUMBER}|{_NUMBER} ?(?:%|{_WORDS}))"
_BESIDE = re.compile(
    rf"(?<!\d){_ELEMENT}(?:[ :=(]+|(?=[≤≥<>⩽⩾≦≧])|(?=\d\d?[.,]\d+ ?[-–~])){_LIMIT}"
    rf"|(?<!\d){_ELEMENT}[ :=]+\d\d?[.,]\d{{1,3}}(?![.,]?\d)|(?<![\w.,-]){_LIMIT}[ %]+{_ELEMENT}"
    rf"|{_ELEMENT}.{{0,8}}\d ?[x×*] ?[(%]*C\b"
)
# In a list of limits, "Cu 3" and "Cu3-5" are no names of steels.
_LISTED = re.compile(rf"(?:^|[;,] ?)(?=[A-Z][a-z]){_ELEMENT}[ :=]*{_NUMBER}(?: ?[-–~] ?{_NUMBER})?(?:$|[;,])")
_SUM = re.compile(rf"{_ELEMENT} ?\+ ?{_ELEMENT}")
_BREAK = re.compile(r"[;\n|、]|,(?!\d)|(?<!\d),| and ")
_FLAG = re.compile(r"extra[-_\s]*machin", re.IGNORECASE)


def speaks_of_a_limit(text: str) -> bool:
    """`Pb 0.15-0.30` and `with about 0.2 % lead` do. `S 355`, `W 1.7225` and `quenched at 850 °C` do not."""
    text = latin(text[:2000])
    return bool(_NAMED.search(text) and (_FRACTION.search(text) or _BESIDE.search(text) or _LISTED.search(text)))


def columns_with_limits(table: Table, rows: list[Row]) -> list[Column]:
    """Those to be read. Under another name, such as `Former limits`, they may not hold, and are refused."""
    found = []
    for column in table.unknown():
        cells = filled(rows, column)
        flagged = next((cell for cell in cells if _FLAG.search(cell.text)), None)
        limited = next((cell for cell in cells if speaks_of_a_limit(cell.text)), None)
        if flagged and not (table.column("extra_machinability") or _is_in_grade(table, rows, column)):
            cause = f"{quoted(flagged.text)} speaks of extra machinability, which is not read from here"
            remedy = f"add a column extra_machinability, {table.or_ignore(column)}"
            table.report.error(cause, remedy, cells[flagged], column.label)
        if IS_REMARK(column.name) and (limited or column.alias):
            table.taken.add(column)
            table.report.note("the limits that it lists are read", column=column.label)
            found.append(column)
        elif limited:
            table.taken.add(column)
            remedy = f"have it read with {table.flag('column', column, 'others')}, {table.or_ignore(column)}"
            table.report.error(f"{quoted(limited.text)} holds limits", remedy, cells[limited], column.label)
    return found


def _is_in_grade(table: Table, rows: list[Row], column: Column) -> bool:
    grade = table.column("grade")
    flagged = [row for row in rows if _FLAG.search(row.cell(column.place).text)]
    return grade is not None and all(_FLAG.search(row.cell(grade.place).text) for row in flagged)


def limits_in(table: Table, column: Column, cell: Cell) -> list[tuple[str, Cell]]:
    """Each element that the cell lists, with its limit. A cell with limits and words beside them is refused."""
    if not speaks_of_a_limit(cell.text) and not written_bounds(cell):
        return []
    limits = []
    for part in _parts(latin(cell.text)):
        names = list(_NAMED.finditer(part))
        if _SUM.match(part) and not _NAMED.search(re.sub(rf"^(?:{_ELEMENT}|[ +])+", "", part)):
            table.report.note(f"the plan does not observe {quoted(part)}, which is on no one element", 0, column.label)
            continue
        edge = next((name for name in names[:1] if not name.start() or name.end() == len(part)), None)
        limit = Cell(part.replace(edge[0], "", 1).strip(" :=") if edge else "")
        is_multiple = len(names) > 1 and re.match(r"\d+ ?[x×*(]", limit.text)
        if not edge or not (element := element_named(edge[0])) or not (written_bounds(limit) or is_multiple):
            remedy = f"write it as in Pb 0.15-0.30; B max 0.005, {table.or_ignore(column)}"
            raise Unreadable(f"{quoted(cell.text)} speaks of a limit, but {quoted(part)} is not understood", remedy)
        limits.append((element, limit))
    return limits


def _parts(text: str) -> Iterator[str]:
    for listed in _BREAK.split(text):
        listed = listed.strip().removesuffix(".")
        # Some tables have only spaces between one element's limit and the next element.
        splits = _NAMED.match(listed) and not _SUM.search(listed)
        yield from filter(
            None, re.split(rf"(?<=[\d%xn.]) +(?={_ELEMENT}.*\d)(?<!\d x )", listed) if splits else [listed]
        )


def note_limits_outside(table: Table, rows: list[Row]) -> None:
    """A title or a footnote does not say in a way that can be read which prescriptions it is for."""
    records = {row.number for row in rows}
    for row in (*table.above, *table.below):
        if row.number not in records and any(speaks_of_a_limit(cell.text) for cell in row.cells):
            table.report.note("speaks of a limit that the plan does not observe; write it into the table", row.number)
