"""What the columns of a stock file are called. Weights and billets go by the orders' names, the rest by the steels'."""

from functools import lru_cache

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.files.headings import MASS_UNITS, Heading, mass_unit, named, names, words
from heatplan.schemas.files.orders.names import order_heading
from heatplan.schemas.files.prescriptions.names import prescription_heading

_NAMES = names(
    {"lot": "lot, lots, stock lot", "billets": "billets, number of billets, billet count"},
    {"lot": "code, id", "quantity_t": "stock, in stock, on hand, stock quantity, stock qty, stock weight, lot weight"},
    {
        "lot": """batch, charge, charg, los, šarža, lotto, lote, partia, партия, 批号, heat, melt, cast, schmelze,
            talina, coulée, colata, colada, wytop, tavba, плавка, 炉号, work order""",
        "quantity_t": """unrestricted, unrestricted use, frei verwendbar, clabs, labst, bestand, lagerbestand, zaloga,
            quantity on hand, qty on hand, on hand qty, on hand quantity""",
    },
)
_OF_ORDERS = {"quantity_t", "unit", "weight_unit", "billet", "billet_length_m"}
_OF_STEELS = {"family", "extra_machinability", *ELEMENTS.values()}


@lru_cache(maxsize=4096)
def stock_heading(title: str) -> Heading | None:
    unit = mass_unit(title)
    own = named([word for word in words(title) if not (unit and word in MASS_UNITS)], _NAMES)
    if own and (own.field == "quantity_t" or not unit):
        return own._replace(unit=unit)
    for heading, fields in (order_heading(title), _OF_ORDERS), (prescription_heading(title), _OF_STEELS):
        if heading and heading.field in fields:
            return heading
    return None
