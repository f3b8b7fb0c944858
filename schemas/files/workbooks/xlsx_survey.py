"""A first pass over a worksheet's XML: its true size, and what openpyxl's streaming reader does not tell."""

from typing import IO
from xml.parsers import expat

from openpyxl.utils.cell import coordinate_to_tuple

from heatplan.schemas.files.cells import check_size
from heatplan.schemas.files.workbooks.grid import Survey, refuse_doctype


def survey(xml: IO[bytes]) -> Survey:
    found = Survey()
    row = column = elements = 0
    is_text = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, elements, is_text
        namespace, _, name = tag.rpartition(" ")
        if not namespace.endswith("/main") or "/office/" in namespace:
            return
        if name == "c":
            row, column = coordinate_to_tuple(attributes["r"]) if "r" in attributes else (row, column + 1)
            is_text = attributes.get("t") == "str"
            elements += 1
            check_size(0, 0, elements)
        elif name in ("v", "is", "f"):
            found.reach(row, column)
            if name == "f":
                found.formulas[row, column] = is_text
        elif name == "row":
            row, column = int(attributes.get("r", row + 1)), 0
            elements += 1
            check_size(0, 0, elements)
            if attributes.get("hidden") in ("1", "true"):
                found.hidden_rows.add(row)
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            found.merged.append((coordinate_to_tuple(first), coordinate_to_tuple(last or first)))

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.ParseFile(xml)
    return found
