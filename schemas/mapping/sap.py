"""SAP has no null. A field that was never filled holds the initial value of its type, which is zero."""

import re
from collections.abc import Mapping

from heatplan.schemas.reading.values import as_number, is_empty

_FLAGS = {
    "TOLERANZUN": "TOLUNNI",
    "TOLERANZOB": "TOLOBNI",
    "SOLLWERT": "SOLLWNI",
    "InspSpecLowerLimit": "InspSpecHasLowerLimit",
    "InspSpecUpperLimit": "InspSpecHasUpperLimit",
    "InspSpecTargetValue": "InspSpecHasTargetValue",
}
FLAGS = {spell(name): spell(flag) for name, flag in _FLAGS.items() for spell in (str, str.lower, str.capitalize)}
"""An inspection characteristic's figures, each with the flag that is set if it is meant."""

_INITIAL_DATE = re.compile(r"(0000-?00-?00|00\.00\.0000)([T ]?\d\d:?\d\d:?\d\d(\.0+)?)?", re.ASCII)


def is_unset_limit(name: str, row: Mapping[str, object]) -> bool:
    """Any other figure than zero counts even without its flag, so that no limit is ever dropped."""
    if (flag := FLAGS.get(name)) is None or flag not in row or not (is_empty(row[flag]) or row[flag] is False):
        return False
    figure = row[name]
    return as_number(figure.replace(",", ".") if isinstance(figure, str) else figure) == 0


def is_initial_date(value: object) -> bool:
    """With or without a time of day."""
    return isinstance(value, str) and bool(_INITIAL_DATE.fullmatch(value.strip()))
