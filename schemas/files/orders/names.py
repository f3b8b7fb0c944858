"""What the columns of an orders file are called. A new field needs only its names here, and a line that reads it."""

import re
from functools import lru_cache
from itertools import product

from heatplan.schemas.files.headings import (
    DATE_PATTERN,
    MASS_UNITS,
    PRESCRIPTION,
    STEEL,
    Heading,
    mass_unit,
    named,
    names,
    parted,
    words,
)
from heatplan.schemas.files.vocabulary import Hints, key, keys


def _amounts(adjectives: str) -> str:
    """`open quantity`, `qty open`, `offene Menge` and so on."""
    nouns = "quantity, qty, order quantity, order qty, weight, tonnage, menge, gewicht, količina, quantité, quantità, "
    nouns += "cantidad, ilość, množství, количество"
    return ",".join(f"{a} {b},{b} {a}" for a, b in product(adjectives.split(","), nouns.split(",")))


_OPEN = _amounts(
    """open, remaining, outstanding, balance, backlog, pending, undelivered, unshipped, offene, offen, rest, odprta,
    preostala, restante, residua, pendiente, pozostała, zbývající"""
)
OPEN_AMOUNTS = keys(_OPEN)
DELIVERED_AMOUNTS = keys(
    _amounts(
        """delivered, shipped, dispatched, despatched, gelieferte, geliefert, dobavljena, livrée, consegnata, entregada,
        dostarczona, dodané, отгруженное"""
    )
)
_DAYS = "date, datum, data, fecha, дата"
ANY_DAY = keys(_DAYS)
"""Names that fit the day on which an order was placed as well as that on which it is due."""

_NAMES = names(
    {
        "order": "order, orders, customer order, sales order",
        "prescription": PRESCRIPTION,
        "quantity_t": "quantity, qty, ordered quantity, order quantity, quantity ordered, ordered qty, order qty",
        "delivery_date": "delivery date, date of delivery, deliv date",
        "customer": "customer, customer name",
        "unit": "unit, units, uom, unit of measure, unit of measurement, quantity unit, base unit",
        "weight_unit": "weight unit",
        "billet": "billet",
        "billet_length_m": "billet length, billet length m",
        "yield": "yield",
        "tolerance": "tolerance",
        "single_heat": "single heat",
    },
    {
        "order": "code, id",
        "prescription": "quality",
        "quantity_t": "weight, ordered, tonnage, mass, order weight, ordered weight, net weight",
        "delivery_date": "delivery, due, due date, deliver by, requested delivery date",
        "customer": "client, buyer",
        "billet": "billet size, billet mm, billet size mm",
    },
    {
        "order": """sales document, sales doc, sd document, vbeln, kundenauftrag, auftrag, verkaufsbeleg, naročilo,
            commande, ordine, pedido, zamówienie, zakázka, objednávka, заказ, номер заказа, 订单号""",
        "prescription": f"grade, steel grade, steel quality, {STEEL}",
        "quantity_t": f"""qty ordered, auftragsmenge, bestellmenge, kwmeng, menge, količina, quantité, quantità,
            cantidad, quantidade, ilość, množství, количество, кол-во, 数量, total weight, gesamtgewicht,
            nettogewicht, gewicht, teža, poids, peso, waga, hmotnost, вес, масса, 重量, {_OPEN}""",
        "delivery_date": f"""liefertermin, lieferdatum, dobavni rok, rok dobave, datum dobave, date de livraison,
            data di consegna, data consegna, fecha de entrega, data de entrega, termin dostawy, data dostawy,
            termín dodání, срок поставки, дата поставки, 交货日期, confirmed delivery date, promised delivery date,
            req deliv date, req delivery date, required delivery date, wunschlieferdatum, wunschliefertermin,
            delivery week, due week, lieferwoche, {_DAYS}, required date, requested date, promised date,
            wunschtermin, termin, calendar week, kw""",
        "unit": """sales unit, base unit of measure, order unit, mengeneinheit, verkaufsmengeneinheit, einheit, me,
            vme, vrkme, meins, enota, em, unité, unità, unidad, um, jm, mj, ед изм, единица измерения, 单位""",
        "weight_unit": "unit of weight, gewichtseinheit, gewei",
        "billet": """billet section, billet format, billet dimension, billet dimensions, knüppel, knüppelformat,
            gredica, billette, billetta, palanquilla, kęs""",
    },
)
_NAMES |= {name: _NAMES[name]._replace(stands_in=True) for name in OPEN_AMOUNTS}
_TIMING = names(
    {"cast_by": "cast by, cast by date, cast by time", "priority": "priority"},
    {"cast_by": "cast before, cast until, cast deadline, casting deadline", "priority": "order priority, prio"},
    {
        "cast_by": "latest cast date, latest casting date, gießtermin, rok litja",
        "priority": "priorität, prioriteta, priorité, priorità, prioridad, priorytet, приоритет",
    },
)
_PLACED = names(
    {"placed_date": "placed date, date placed, placed on, placed"},
    {"placed_date": "order date, date of order, ordered on, date ordered, order entry date, booking date"},
    {
        "placed_date": """auftragsdatum, bestelldatum, auftragseingang, datum naročila, date de commande, data ordine,
            fecha de pedido, data zamówienia, datum objednávky, дата заказа, 订单日期, document date, doc date,
            belegdatum, audat, created on, creation date, date created, created at, created, angelegt am, erdat"""
    },
)
WEIGHT = Hints(
    """*weight* wt wgt mass tonnage *gewicht* ntgew brgew teža masa poids peso waga hmotnost vikt paino вес масса
    *重量* kg kgs кг ton tons tonne* lb lbs"""
)


def without_unit(title: str) -> str:
    """The name's key. `Open (t)` is as good as `Open tonnage`."""
    rest = key("".join(word for word in words(parted(title)) if word not in (*MASS_UNITS, "in", "metric")))
    return f"{rest}tonnage" if mass_unit(title) and f"{rest}tonnage" in OPEN_AMOUNTS | DELIVERED_AMOUNTS else rest


def dated_order_heading(title: str) -> Heading | None:
    return _with_date_pattern(title, _TIMING) or order_heading(title)


def placed_heading(title: str) -> Heading | None:
    return _with_date_pattern(title, _PLACED)


def _with_date_pattern(title: str, known: dict[str, Heading]) -> Heading | None:
    name = re.sub(r" hh? mm( ss)?$", "", " ".join(words(title)))
    parts = pattern[0].split() if (pattern := DATE_PATTERN.search(name)) else []
    heading = named(name.split()[: -len(parts) or None], known)
    return heading and heading._replace(unit="".join(part[0] for part in parts))


@lru_cache(maxsize=4096)
def order_heading(title: str) -> Heading | None:
    found = words(title)
    if pattern := DATE_PATTERN.search(" ".join(found)):
        parts = pattern[0].split()
        heading = named(found[: -len(parts)], _NAMES)
        return heading and heading._replace(unit="".join(part[0] for part in parts))
    if units := {MASS_UNITS[word] for word in found if word in MASS_UNITS}:
        rest = [word for word in found if word not in (*MASS_UNITS, "in", "metric")]
        heading = named(rest or ["tonnage"], _NAMES) or _NAMES.get(without_unit(title))
        is_quantity = heading and heading.field == "quantity_t" and len(units) == 1
        return heading._replace(unit=units.pop()) if heading and is_quantity and found != ["to"] else None
    return named(found, _NAMES) or (order_heading(parted(title)) if parted(title) != title else None)
