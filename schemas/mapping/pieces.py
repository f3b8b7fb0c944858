"""Puts a prescription together from its rows, and says so if they are not all there."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from heatplan.schemas.fields import describe
from heatplan.schemas.inputs import PrescriptionPublished
from heatplan.schemas.mapping.source import COUNTERS

Piece = Mapping[str, Any]
"""A prescription's own fields and counters, and `elements` with one element, or in a header with none."""


def is_header(piece: Piece) -> bool:
    return not piece["elements"]


def assemble(code: str, pieces: Collection[Piece], *, needs_header: bool, counted: bool) -> PrescriptionPublished:
    """Raises a ValueError that completes the words "it is not whole, as"."""
    headers = [piece for piece in pieces if is_header(piece)]
    if needs_header and not headers:
        raise ValueError("its header has not come")
    # The header says which version is in force, even if the rows of the next are already there.
    version = max(_versions(headers) or _versions(pieces), default=None)
    current = [piece for piece in pieces if piece.get("version", version) == version]
    fields = _merged([{name: value for name, value in piece.items() if name != "elements"} for piece in current], "")
    rows = [piece["elements"] for piece in current if not is_header(piece)]
    of_version = "" if version is None else f" in version {version}"
    if counted and "rows" not in fields:
        raise ValueError("no record has said how many rows it has")
    if len(rows) != fields.get("rows", len(rows)):
        raise ValueError(f"it should have {fields['rows']} rows{of_version} and has {len(rows)}")
    if not rows:
        raise ValueError("it has no row for any element")
    symbols = sorted({symbol for row in rows for symbol in row})
    elements = {symbol: _merged([row[symbol] for row in rows if symbol in row], f" of {symbol}") for symbol in symbols}
    data = {name: value for name, value in fields.items() if name not in COUNTERS}
    try:
        return PrescriptionPublished.model_validate(data | {"code": code, "revision": 0, "elements": elements})
    except ValidationError as error:
        raise ValueError(f"its rows do not fit together: {describe(error)}") from None


def _versions(pieces: Collection[Piece]) -> list[int]:
    return [piece["version"] for piece in pieces if "version" in piece]


def _merged(tables: list[dict[str, Any]], of: str) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for table in tables:
        for name, value in table.items():
            if merged.setdefault(name, value) != value:
                raise ValueError(f"its rows give {name}{of} as both {merged[name]} and {value}")
    return merged
