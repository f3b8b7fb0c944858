"""A prescription's `elements`. Here every figure may be a limit, so one that is not understood is refused."""

from collections.abc import Iterator
from decimal import Decimal

from heatplan.schemas.fields import is_in_ppm
from heatplan.schemas.inputs import ElementFigures
from heatplan.schemas.reading import elements
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.elements import BOUNDS, NAMES, PERCENT_WORDS, PPM, SOLUBLE, UNIT_FIELDS
from heatplan.schemas.reading.strays import Stray, plain_of, strays_in, vocabulary
from heatplan.schemas.reading.values import FieldError, naming

Figures = dict[str, Decimal]

_OWN_NAMES = ElementFigures.model_fields.keys()
_FIGURES = {plain_of(name): name for name in _OWN_NAMES}
_OWNERS = {"customer": "customer", "cust": "customer", "internal": "internal", "int": "internal"}
_FILLER = PERCENT_WORDS | vocabulary("limit limits value range ppm")
_NO_LIMIT = vocabulary("""
    id no number position pos index sequence seq sort order decimals precision digits note notes comment comments remark
    remarks description name text method standard norm source created updated modified changed at by revision version
    price cost recovery yield
""")


def read_elements(value: object, dialect: Dialect) -> dict[str, Figures]:
    read: dict[str, Figures] = {}
    for name, given in elements.by_element(value):
        with naming(name):
            label = elements.label_of(name)
            if label is None or label.form == SOLUBLE or plain_of(name) in NAMES:
                raise ValueError("is not the symbol of an element")
            figures = _figures(given, label.scale, dialect)
            if any(is_in_ppm(label.symbol, figure) for figure in figures.values()):
                raise ValueError('has a figure that no steel has in wt%; if it is in ppm, add "unit": "ppm"')
        if label.symbol in read:
            raise ValueError(f"names an element twice: {label.symbol}")
        read[label.symbol] = figures
    return read


def _figures(given: object, scale: Decimal | None, dialect: Dialect) -> Figures:
    if given is None:
        return {}
    if not isinstance(given, dict):
        raise ValueError(f"must be an object with any of {', '.join(_FIGURES.values())}")
    if given.keys() <= _OWN_NAMES and all(type(value) is float and 0 <= value <= 100 for value in given.values()):
        # The usual form, which leaves nothing to interpret.
        return {name: elements.percentage(value, scale) for name, value in given.items()}
    strays = [stray for name, value in pairs(given) for stray in _leaves(name, value, dialect)]
    for unit in [stray for stray in strays if plain_of(stray.path[-1]) in UNIT_FIELDS]:
        strays.remove(unit)
        with naming(unit.name):
            scale = elements.one_scale(scale, elements.scale_of(unit.value))
    figures: Figures = {}
    for stray in strays:
        if (name := _figure_name(stray)) is None:
            if _may_be_a_limit(stray):
                raise stray.refusal(f"may be a limit, but is none of {', '.join(_FIGURES.values())}")
            continue
        with naming(stray.name):
            figure = elements.percentage(stray.value, elements.one_scale(scale, PPM if "ppm" in stray.words else None))
            if figures.setdefault(name, figure) != figure:
                raise ValueError(f"gives {name} a second time, with another value")
    if strays and not figures and not any(plain_of(name) in _FIGURES for name in given):
        raise ValueError(f"gives none of {', '.join(_FIGURES.values())}")
    return _with_owners(figures)


def _leaves(name: str, value: object, dialect: Dialect) -> Iterator[Stray]:
    # The setting silences strays, and never a field of heatplan's own.
    return strays_in(name, value, Dialect() if plain_of(name) in _FIGURES else dialect)


def _figure_name(stray: Stray) -> str | None:
    """One of the model's names, or a bare `min` or `max`."""
    if known := _FIGURES.get("".join(stray.words)):
        return known
    words = [word for word in stray.words if word not in _FILLER]
    bounds, owners = [BOUNDS[w] for w in words if w in BOUNDS], [_OWNERS[w] for w in words if w in _OWNERS]
    if len(bounds) != 1 or len(owners) > 1 or len(words) > 1 + len(owners):
        return None
    return "aim" if bounds == ["aim"] else "_".join(owners + bounds)


def _may_be_a_limit(stray: Stray) -> bool:
    if isinstance(stray.value, bool) or not _NO_LIMIT.isdisjoint(stray.words):
        return not {"min", "max"}.isdisjoint(stray.words) and not isinstance(stray.value, bool)
    return not isinstance(stray.value, str) or any(character.isdigit() for character in stray.value)


def _with_owners(figures: Figures) -> Figures:
    """A bare limit is the customer's, unless other limits on that side leave in doubt which one holds."""
    for bound in ("min", "max"):
        if (bare := figures.pop(bound, None)) is None:
            continue
        owned = [figure for name, figure in figures.items() if name.endswith(bound)]
        if not owned:
            figures[f"customer_{bound}"] = bare
        elif bare not in owned:
            raise FieldError(f"{bound}: disagrees with customer_{bound} or internal_{bound}; say whose limit it is")
    return figures
