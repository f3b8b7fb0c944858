"""Fields which say that counted steel may not be drawn, or that a draw is none."""

from collections.abc import Mapping
from typing import Any

from heatplan.schemas import inputs
from heatplan.schemas.reading.strays import Stray, plain_of, vocabulary
from heatplan.schemas.reading.values import as_number, flag

_FREE = vocabulary("available free usable unrestricted released active")
_TIED = vocabulary("""
    blocked quarantine quarantined hold onhold restricted unavailable scrapped scrap sold shipped consumed gesperrt
""")
_UNDONE = vocabulary("reversal reversed reverse return returned undo undone")
_NOT_DONE = vocabulary("planned requested reserved pending")
_STATES = vocabulary("status state type kind movement action direction")
_DOUBTFUL: dict[type[inputs.Input], frozenset[str]] = {
    inputs.StockCounted: _FREE | _TIED | _STATES,
    inputs.StockDrawn: _UNDONE | _STATES,
}


def may_bear_on_stock(model: type[inputs.Input], stray: Stray) -> bool:
    return model in _DOUBTFUL and not _DOUBTFUL[model].isdisjoint(stray.words)


def check_stock(model: type[inputs.Input], read: Mapping[str, Any], stray: Stray) -> None:
    if model is inputs.StockCounted and read.get("quantity_t"):
        if _says(stray, _TIED, _TIED) or _frees_less(stray, read):
            raise stray.refusal("says that not all of it may be drawn; send only what may, as quantity_t")
    elif model is inputs.StockDrawn and _says(stray, _UNDONE, _UNDONE | _NOT_DONE):
        raise stray.refusal("says that this may be no draw; for steel that is back in the yard, send stock.counted")


def _says(stray: Stray, names: frozenset[str], states: frozenset[str]) -> bool:
    if not names.isdisjoint(stray.words):
        return flag(stray.value) is not False and as_number(stray.value) != 0
    return not _STATES.isdisjoint(stray.words) and plain_of(str(stray.value)) in states


def _frees_less(stray: Stray, read: Mapping[str, Any]) -> bool:
    if _FREE.isdisjoint(stray.words) or not {"cutting", "machining"}.isdisjoint(stray.words):
        return False
    if isinstance(said := flag(stray.value), bool):
        return not said
    return as_number(stray.value) not in (None, read["quantity_t"], 1000 * read["quantity_t"])
