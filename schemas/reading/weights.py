"""Weights under other names and in other units: read where both are plain, and otherwise held against the known one."""

from decimal import Decimal

from heatplan.schemas.reading.strays import FILLER, Stray, plain_of, vocabulary
from heatplan.schemas.reading.values import FieldError, as_number
from heatplan.schemas.spelling import is_near_miss

WEIGHTS = frozenset({"quantity_t", "weight_t"})

_KILOGRAM = Decimal("0.001")
# With SAP's and UN/ECE's codes. A ton is not here, as there are three of them.
TONNES_PER = (
    dict.fromkeys(vocabulary("t to mt tne tonne tonnes metricton metrictons metrictonne metrictonnes"), Decimal(1))
    | dict.fromkeys(vocabulary("kg kgs kgm kilo kilos kilogram kilograms"), _KILOGRAM)
    | dict.fromkeys(vocabulary("lb lbs lbr pound pounds"), Decimal("0.00045359237"))
)
_TONS = vocabulary("ton tons")
_COUNTS = vocabulary("pc pcs pce piece pieces st stk ea each m mm mtr ft bars bundles count")
_OTHER_WEIGHTS = vocabulary("g gram grams kt cwt stn ltn shortton shorttons longton longtons uston")
_WEIGHT = vocabulary("weight wt wgt mass tonnage tonnes tons quantity qty gewicht menge kwmeng ntgew")
_UNIT = vocabulary("unit units uom measure measurement unitofmeasure meins vrkme gewei einheit")
_SAME = FILLER | _WEIGHT | {"ordered", "metric", "amount"}
_RIVAL = vocabulary("""
    open remaining rest outstanding balance confirmed new changed revised corrected actual net good cast tapped produced
    total counted drawn
""")
_GONE = vocabulary("delivered shipped cancelled canceled rejected")
_OF_SOMETHING_ELSE = vocabulary("""
    scrap slag ladle tundish sample alloy alloys addition additions charge tare piece billet billets bundle per planned
    plan target nominal expected min max tolerance price cost temp temperature time percent pct lime electrode oxygen
""")


def settle_weight(field: str, known: Decimal | None, strays: list[Stray]) -> Decimal | None:
    """The tonnes for `field`, of which the event gave `known` under that name."""
    unit = _unit(strays)
    unit_name = plain_of(str(unit.value)) if unit else ""
    # What has no digit, such as a weight_source, is about a weight and not one itself.
    weights = [stray for stray in strays if _is_weight(stray, field) and any(map(str.isdigit, str(stray.value)))]
    is_unit_taken = False
    # Plain names first, so that the others are held against them.
    for stray in sorted(weights, key=lambda stray: not _is_plain(stray)):
        own_unit = next((word for word in stray.words if word in TONNES_PER or word in _TONS), "")
        is_unit_taken |= not own_unit
        per = TONNES_PER.get(own_unit or unit_name)
        figure = as_number(stray.value)
        if not _GONE.isdisjoint(stray.words):
            if figure and field == "quantity_t":
                raise stray.refusal(f"may lessen what is to be cast; send only that, as {field}")
        elif known is None:
            if per is None or figure is None or not _is_plain(stray):
                raise stray.refusal(f"may be the weight; send that in tonnes, as {field}")
            known = round(figure * per, 3)
        elif _is_rival(stray, field) and (own_unit or unit_name not in _COUNTS) and not _agrees(known, figure, per):
            raise stray.refusal(f"disagrees with {field}")
    if unit and known is not None and not is_unit_taken and not _fits(unit_name, weights):
        raise FieldError(f"{unit.name}: is not tonnes, which {field} must be in")
    return known


def may_bear_on_weight(stray: Stray, field: str) -> bool:
    return _is_weight(stray, field) or not _UNIT.isdisjoint(stray.words)


def _unit(strays: list[Stray]) -> Stray | None:
    for stray in strays:
        if not _UNIT.isdisjoint(stray.words) and not stray.core(_SAME | _UNIT | {"sales", "base"}):
            name = plain_of(str(stray.value))
            # A bare "unit" may as well be a furnace or a department.
            if (
                stray.core() not in ("unit", "salesunit")
                or name in TONNES_PER
                or name in _TONS | _COUNTS | _OTHER_WEIGHTS
            ):
                return stray
    return None


def _fits(unit_name: str, weights: list[Stray]) -> bool:
    return TONNES_PER.get(unit_name) == 1 or unit_name in _TONS or any(unit_name in each.words for each in weights)


def _is_weight(stray: Stray, field: str) -> bool:
    words = stray.words
    if "total" in words:
        words = tuple(word for word in words if word not in ("billet", "billets"))
    if not (_OF_SOMETHING_ELSE.isdisjoint(words) and _UNIT.isdisjoint(words) and _COUNTS.isdisjoint(words)):
        return False
    return not _WEIGHT.isdisjoint(words) or _is_slip(stray, field) or _is_only_a_unit(stray)


def _is_slip(stray: Stray, field: str) -> bool:
    stem, core = field.removesuffix("_t"), stray.core()
    return core != "height" and (
        core in (f"{stem}kg", f"{stem}lb") or any(is_near_miss(core, k) for k in (field, stem))
    )


def _is_only_a_unit(stray: Stray) -> bool:
    """Such as `kg` and `actual_t`."""
    return stray.core(FILLER | _RIVAL) in ("t", "kg") and stray.words != ("t",)


def _is_plain(stray: Stray) -> bool:
    return stray.core(_SAME) in ("", *TONNES_PER)


def _is_rival(stray: Stray, field: str) -> bool:
    return stray.core(_SAME | _RIVAL) in ("", *TONNES_PER) or _is_slip(stray, field)


def _agrees(known: Decimal, figure: Decimal | None, per: Decimal | None) -> bool:
    if figure is None:
        return False
    return any(abs(figure * each - known) <= _KILOGRAM for each in ([per] if per else [Decimal(1), _KILOGRAM]))
