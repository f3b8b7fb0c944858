"""Debezium's change events: the row, what happened to it, and where in the database's log."""

from typing import Any, NamedTuple

from heatplan.schemas.mapping.connect_json import PLACEHOLDER, PLACEHOLDERS
from heatplan.schemas.mapping.expressions import UNAVAILABLE
from heatplan.schemas.mapping.marks import Mark

_LAST = ("last", "last_in_data_collection")
_NOT_WHOLE = (None, False, "false", "incremental")
_LISTED_PLACEHOLDERS = ([PLACEHOLDER], list(PLACEHOLDER.encode()), {PLACEHOLDER: PLACEHOLDER})


class Change(NamedTuple):
    row: object
    """As it is now, or what is left of a deleted one."""
    is_delete: bool
    mark: Mark
    ends_snapshot: bool


def read_change(envelope: Any) -> Change:
    if not isinstance(envelope, dict) or "op" not in envelope or not isinstance(envelope.get("source"), dict):
        raise ValueError('not a Debezium change event, which has op and source; a flattened row has format "plain"')
    op, source = envelope["op"], envelope["source"]
    if op == "t":
        raise ValueError("the table was truncated, and heatplan deletes nothing for that; take a new snapshot")
    if op not in ("r", "c", "u", "d"):
        raise ValueError("op: must be r, c, u or d")
    row = envelope.get("before" if op == "d" else "after")
    if op != "d" and not isinstance(row, dict):
        raise ValueError("after: must be the row")
    if op in ("c", "u") and isinstance(row, dict):
        for name, value in row.items():
            if value in (_LISTED_PLACEHOLDERS if type(value) in (dict, list) else PLACEHOLDERS):
                row[name] = UNAVAILABLE
    committed, snapshot = source.get("ts_ms"), source.get("snapshot")
    mark = Mark("log", _position(source), committed if type(committed) is int else 0, snapshot not in _NOT_WHOLE)
    if op == "r" and not mark.snapshot:
        # An incremental snapshot's rows are placed in the stream, and the position that they carry is not theirs.
        mark.position = ()
    return Change(row, op == "d", mark, snapshot in _LAST)


def _position(source: dict[str, Any]) -> tuple[int, ...]:
    """Changes of different rows may be committed in another order, but those of one row follow this."""
    try:
        if "commit_lsn" in source:  # SQL Server and Db2
            places = (source["commit_lsn"], source.get("change_lsn") or "0")
            return (*(int(place.replace(":", ""), 16) for place in places), int(source.get("event_serial_no") or 0))
        if "file" in source:  # MySQL and MariaDB
            return int(source["file"].rpartition(".")[2]), int(source["pos"]), int(source.get("row") or 0)
        return (int(source["lsn" if "lsn" in source else "scn"]),)  # PostgreSQL and Oracle
    except (KeyError, AttributeError, TypeError, ValueError):
        return ()
