"""Weights in other units: `quantity_kg`, or `quantity` beside a `unit`."""

from decimal import Decimal

from heatplan.schemas.reading.names import plain_of, vocabulary
from heatplan.schemas.reading.values import FieldError, as_number, is_empty

WEIGHTS = frozenset({"quantity_t", "weight_t"})

_KILOGRAM = Decimal("0.001")
# With SAP's and UN/ECE's codes. A ton is not here, as there are three of them.
TONNES_PER = (
    dict.fromkeys(vocabulary("t to mt tne tonne tonnes metricton metrictons metrictonne metrictonnes"), Decimal(1))
    | dict.fromkeys(vocabulary("kg kgs kgm kilo kilos kilogram kilograms"), _KILOGRAM)
    | dict.fromkeys(vocabulary("lb lbs lbr pound pounds"), Decimal("0.00045359237"))
)
_NAMES = {stem + unit: (stem, unit) for stem in ("quantity", "qty", "weight") for unit in ("", *TONNES_PER)}
_UNIT_NAMES = vocabulary("unit uom unitofmeasure quantityunit weightunit")
OF_WEIGHTS = _NAMES.keys() | _UNIT_NAMES


def settle_weight(field: str, known: Decimal | None, others: dict[str, object]) -> Decimal | None:
    """The tonnes for `field`, of which the event gave `known`. What is understood of `others` is taken out of them."""
    unit_name = next((name for name in others if plain_of(name) in _UNIT_NAMES), "")
    shared, units = plain_of(str(others.get(unit_name, ""))), set()
    for name in [name for name in others if plain_of(name) in _NAMES and not is_empty(others[name])]:
        (stem, unit), value = _NAMES[plain_of(name)], others[name]
        if isinstance(value, dict) and (members := {plain_of(n): each for n, each in value.items()}).get("unit"):
            value, unit = members.get("value"), plain_of(str(members["unit"]))
        per, figure = TONNES_PER.get(unit or shared), as_number(value)
        if per and figure is not None and (known is None or field.startswith(stem)):
            if known is not None and abs(figure * per - known) > _KILOGRAM:
                raise FieldError(f"{name}: disagrees with {field}")
            known = round(figure * per, 3) if known is None else known
            units.add(per)
            del others[name]
    if known is not None and shared in TONNES_PER:
        if TONNES_PER[shared] not in (1, *units):
            raise FieldError(f"{unit_name}: is not tonnes, which {field} must be in")
        del others[unit_name]
    return known
