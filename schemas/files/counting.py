"""Which rows count: as the user has said, or as a status column says in plain words."""

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.values import yes_or_no
from heatplan.schemas.spelling import key, keys

OPEN = keys(
    """open, new, active, released, confirmed, approved, accepted, firm, planned, scheduled, ordered, placed, ok,
    in progress, in process, in production, not delivered, not started, backorder, overdue, offen, freigegeben"""
)
PARTLY = keys("partial, partially delivered, partly delivered, partially shipped, teilgeliefert")
SERVED = keys("closed, complete, completed, done, finished, delivered, fully delivered, shipped, invoiced, erledigt")
CANCELLED = keys("cancelled, canceled, void, voided, deleted, rejected, withdrawn, inactive, storniert, gelöscht")
FREE = keys("available, free, unrestricted, in stock, on hand, released, ok, frei")
GONE = keys("consumed, used, rolled, drawn, scrap, scrapped, sold, shipped, verbraucht") | CANCELLED

_MOST_ASKED = 30


def counting_rows(table: Table, counting: frozenset[str], ended: frozenset[str]) -> list[Row]:
    """By the words that a status may have. A note names the other rows, and any other word is a question."""
    kind, report = table.layout.kind, table.report
    told: dict[Column, dict[str, bool]] = {}
    is_listed = set()
    for option in "open", "closed":
        for title, values in table.layout.told(option, {}).items():
            for column in table.titled(title, f"{kind}_{option}"):
                told.setdefault(column, {}).update({value.strip().casefold(): option == "open" for value in values})
                is_listed |= {column} if option == "open" else set()
                table.settled.add(column.place)
    signs = [c for c in table.header.columns if c.field in ("status", "cancelled", "active", "rejection")]

    def counts(column: Column, text: str) -> bool | None:
        values, is_nothing = told.get(column, {}), not text.strip("0.-/ ") or yes_or_no(text) is False
        if (said := values.get(text.casefold(), values.get("*") if text else None)) is not None:
            return said
        match column.field:
            case "status":
                word = "" if "?" in text else key(text)
                return True if word in counting or not text.strip("-") else False if word in ended else None
            case "active":
                return yes_or_no(text)
            case "cancelled" | "rejection":
                return True if is_nothing else False if yes_or_no(text) or column.field == "rejection" else None
        # Once the values that count are listed, a new one is no sure thing.
        return None if column in is_listed else True

    rows, verdicts = table.records, {}
    for column in dict.fromkeys([*told, *signs]):
        verdicts[column] = verdict = {text: counts(column, text) for text in {r.cell(column.place).text for r in rows}}
        for row in rows:
            if verdict[text := row.cell(column.place).text] is False:
                report.note(f"left out, being {quoted(text)}", row.number, column.label)
        rows = [row for row in rows if verdict[row.cell(column.place).text] is not False]
    for column, verdict in verdicts.items():
        title, first_rows = table.title_of(column), {row.cell(column.place).text: row.number for row in reversed(rows)}
        for number, text in sorted((n, text) for text, n in first_rows.items() if verdict[text] is None)[:_MOST_ASKED]:
            choices = [table.choice("Such rows count", "open", {title: [text]})]
            choices += [table.choice("Leave such rows out", "closed", {title: [text]})]
            report.error(f"{quoted(text)} leaves it open whether the row counts", "", number, column.label, choices)
    # A list may put its cancelled rows under a heading of their own.
    numbers = {row.number for row in table.records}
    for row in (row for row in table.below if row.number < table.records[-1].number) if numbers else ():
        texts = set() if row.number in numbers else {cell.text for cell in row.cells if cell.text}
        if len(texts) == 1 and key((text := texts.pop()).split()[0]) in ended:
            cause = f"{quoted(text)} may say that the rows below it do not count"
            report.error(cause, "export only those that count, or add a status column", row.number)
    return rows
