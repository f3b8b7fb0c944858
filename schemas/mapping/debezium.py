"""Debezium's change events: the row, what happened to it, and where in the database's log."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from heatplan.schemas.mapping.connect_json import PLACEHOLDER, PLACEHOLDERS
from heatplan.schemas.mapping.expressions import UNAVAILABLE
from heatplan.schemas.mapping.marks import Mark

RUN_HEADER = "__debezium.context.runid"

_NOT_WHOLE = (None, False, "false", "incremental")
_MARKERS = ("first", "last", "last_in_data_collection")
_LISTED_PLACEHOLDERS = ([PLACEHOLDER], list(PLACEHOLDER.encode()), {PLACEHOLDER: PLACEHOLDER})


class RowChange(NamedTuple):
    """What an event tells besides its row. A text is empty where the connector does not say."""

    op: str
    marker: str
    """Where it stands in its snapshot, if at the very beginning or at the end of a table."""
    table: str
    transaction: str
    place: str
    """Tells the changes of one row in one transaction apart."""
    run: str
    """Another each time that the connector starts."""
    has_streamed: bool
    """PostgreSQL's connector names the last commit that it has read, and has none in a snapshot at its start."""


def read_change(envelope: Any, headers: Mapping[str, str]) -> tuple[object, Mark, RowChange]:
    """The row is as it is now, or what is left of a deleted one."""
    if not isinstance(envelope, dict) or "op" not in envelope or not isinstance(envelope.get("source"), dict):
        raise ValueError('not a Debezium change event, which has op and source; a flattened row has format "plain"')
    op, source = envelope["op"], envelope["source"]
    if op not in ("r", "c", "u", "d", "t"):
        raise ValueError("op: must be r, c, u, d or t")
    row = envelope.get("before" if op == "d" else "after")
    if op not in ("d", "t") and not isinstance(row, dict):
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
    change = RowChange(
        op,
        snapshot if snapshot in _MARKERS else "",
        _text(source, "db", "schema", "table"),
        _text(source, "txId", "commit_lsn"),
        _text(source, "lsn", "scn", "rs_id", "ssn", "change_lsn") if op == "d" else "",
        headers.get(RUN_HEADER, "")[-100:],
        str(source.get("sequence")).startswith('["'),
    )
    return row, mark, change


def _text(source: dict[str, Any], *names: str) -> str:
    """Fit to be stored, whatever was sent."""
    found = [source[name] for name in names if source.get(name) is not None]
    return ascii(found)[:500] if found else ""


def _position(source: dict[str, Any]) -> tuple[int, ...]:
    """Changes of different rows may be committed in another order, but those of one row follow this."""
    try:
        if "commit_lsn" in source:  # SQL Server and Db2
            # Within a transaction, change_lsn is not the order of the changes. The order of arrival is.
            return (int(source["commit_lsn"].replace(":", ""), 16),)
        if "file" in source:  # MySQL and MariaDB
            return int(source["file"].rpartition(".")[2]), int(source["pos"]), int(source.get("row") or 0)
        return (int(source["lsn" if "lsn" in source else "scn"]),)  # PostgreSQL and Oracle
    except (KeyError, AttributeError, TypeError, ValueError):
        return ()
