"""A prescription's `elements`. Here every figure may be a limit, so one that is not understood is refused."""

from decimal import Decimal

from heatplan.schemas.inputs import ElementFigures
from heatplan.schemas.plausible import is_in_ppm
from heatplan.schemas.reading import elements
from heatplan.schemas.reading.dialect import PLAIN, Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.elements import BOUNDS, NAMES, OWNERS, PERCENT_WORDS, PPM, SOLUBLE, UNIT_FIELDS
from heatplan.schemas.reading.names import leaves, plain_of, vocabulary, words_of
from heatplan.schemas.reading.values import FieldError, naming

Figures = dict[str, Decimal]

_OWN_NAMES = ElementFigures.model_fields.keys()
_FIGURES = {plain_of(name): name for name in _OWN_NAMES}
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
    # The setting silences unknown fields, and never one of heatplan's own.
    found = [
        leaf for n, value in pairs(given) for leaf in leaves(n, value, PLAIN if plain_of(n) in _FIGURES else dialect)
    ]
    for path, unit in (units := [leaf for leaf in found if plain_of(leaf[0].rpartition(".")[2]) in UNIT_FIELDS]):
        with naming(path):
            scale = elements.one_scale(scale, elements.scale_of(unit))
    figures: Figures = {}
    for path, value in (leaf for leaf in found if leaf not in units):
        words = words_of(path)
        with naming(path):
            if name := _figure_name(words):
                figure = elements.percentage(value, elements.one_scale(scale, PPM if "ppm" in words else None))
                if figures.setdefault(name, figure) != figure:
                    raise ValueError(f"gives {name} a second time, with another value")
            elif any(map(str.isdigit, str(value))) and (_NO_LIMIT.isdisjoint(words) or {"min", "max"} & set(words)):
                advice = "if it is no limit, list it in events.ignored_fields"
                raise ValueError(f"is none of {', '.join(_FIGURES.values())}; {advice}")
    if len(found) > len(units) and not figures and not any(plain_of(name) in _FIGURES for name in given):
        raise ValueError(f"gives none of {', '.join(_FIGURES.values())}")
    return _with_owners(figures)


def _figure_name(words: tuple[str, ...]) -> str | None:
    """One of the model's names, or a bare `min` or `max`."""
    rest = [word for word in words if word not in _FILLER]
    bounds, owners = [BOUNDS[w] for w in rest if w in BOUNDS], [OWNERS[w] for w in rest if w in OWNERS]
    if len(bounds) != 1 or len(owners) > 1 or len(rest) > 1 + len(owners):
        return _FIGURES.get("".join(words))
    return "aim" if bounds == ["aim"] else "_".join(owners + bounds)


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
