"""Fills the templates. Everything that goes into one is escaped."""

import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from importlib.resources import files
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined

from heatplan.daemon.queries import finding, heats, lots, orders
from heatplan.daemon.queries.trial_orders import billets_of
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.web.board.drawing import Ladle, Windows, print_scale, window_of, window_text
from heatplan.daemon.web.board.spans import places_css
from heatplan.scheduling.chemistry import OPEN, Prescription
from heatplan.scheduling.words import clock, closing_clock, counted, listed, percentage, plain, span
from heatplan.schemas.plan import WorkOrder

_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_NAMED = {
    "heat": r"(?:(?<=\bheat )|(?<=\bwork order ))[0-9]{7}\b",
    "order": r"(?<=^order ).+?(?= turns late: | waits, as )",
    "late": r"^[0-9,]+ more orders(?= turn late)",
}


def url(path: str, **query: object) -> str:
    """Codes go in the query: in a path, a browser would take one such as `..` for a step upwards."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def _linked(words: str, about: Mapping[str, str]) -> Iterator[tuple[str, str | None]]:
    """An alert's words in pieces, each with the address of what it names. Most codes are known only from `about`."""
    known = {kind: rf"(?<=\b{kind} ){re.escape(about[kind])}(?!\w)" for kind in ("order", "lot") if kind in about}
    named, done = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in (_NAMED | known).items()), 0
    for found in re.finditer(named, words, re.IGNORECASE):
        addresses = {"heat": url("/work-order", number=found[0])}
        addresses |= {kind: url(f"/{kind}", code=found[0]) for kind in ("order", "lot")}
        yield words[done : found.start()], None
        yield found[0], addresses.get(found.lastgroup or "", url("/orders", late="true"))
        done = found.end()
    yield words[done:], None


@cache
def asset_types() -> dict[str, str]:
    names = (file.name for file in files("heatplan.daemon.web").joinpath("static").iterdir())
    return {name: _TYPES[ending] for name in names if (ending := name.rpartition(".")[2]) in _TYPES}


@cache
def asset(name: str) -> str:
    text = files("heatplan.daemon.web").joinpath("static", name).read_text(encoding="utf-8")
    return text + places_css() if name == "chart.css" else text


@cache
def asset_version(name: str) -> str:
    return hashlib.sha256(asset(name).encode()).hexdigest()[:12]


def render(template: str, *, live: bool, **values: object) -> str:
    """`live` pages are the daemon's; the other is the file that stands alone."""
    return _environment(live).get_template(template).render(values)


def _members(view: PlantView, sheet: WorkOrder) -> Iterable[Prescription]:
    for code in sorted({line.prescription for line in sheet.lines}):
        record = view.state.prescriptions.get(code)
        if prescription := record.data.prescription if record and record.data else view.layout.prescriptions.get(code):
            yield prescription


@cache
def _environment(live: bool) -> Environment:
    environment = Environment(
        loader=PackageLoader("heatplan.daemon.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        live=live,
        url=url,
        asset_url=lambda name: url(f"/static/{name}", v=asset_version(name)),
        now=lambda: datetime.now(UTC),
        billets_of=billets_of,
        heat_url=lambda number: url("/work-order", number=number) if live else f"#heat-{number}",
        ladle_of=Ladle.of,
        windows_of=lambda view, sheet: Windows.all_of(sheet, list(_members(view, sheet))),
        print_scale=print_scale,
        way_of=heats.way_of,
        OPEN=OPEN,
        counts=finding.counts,
        selections=finding.selections,
        heat_terms=finding.heat_terms,
        find_orders=finding.find_orders,
        order_state=orders.order_state,
        placement=orders.placement,
        why_untimed=orders.why_untimed,
        cast_report=heats.cast_report,
        off_spec_elements=heats.off_spec_elements,
        heat_filling=heats.filling,
        heat_waiting=heats.waiting,
        why_washed=heats.why_washed,
        why_waiting=orders.why_waiting,
        lot_state=lots.lot_state,
        lot_reasons=lots.lot_reasons,
    )
    environment.filters.update(
        plain=plain,
        counted=counted,
        listed=listed,
        percentage=percentage,
        window=window_text,
        limit=window_of,
        t=lambda tonnes: f"{tonnes:,.3f}",
        rough=lambda tonnes: f"{tonnes:,.1f}" if tonnes >= 0.1 else plain(tonnes),
        signed=lambda change: f"{'+' if change > 0 else '−' if change < 0 else ''}{plain(abs(change))}",
        share=lambda part, whole: f"{100 * part / whole:.1f} %" if whole else "0 %",
        # Rounded up, so that an open gap never reads as none.
        gap=lambda gap: f"{max(1, math.ceil(round(gap * 1000, 6))) / 10:.1f} %",
        sentence=lambda words: words[:1].upper() + words[1:] + ("" if words.endswith(".") else "."),
        moment=lambda at: clock(at, at.tzinfo),
        closing=lambda at: closing_clock(at, at.tzinfo),
        span=span,
        cut=lambda steel: f"{steel.billets:,} × {plain(steel.billet_length_m)} m" if steel.billet_length_m else "",
        linked=_linked,
        searchable=finding.searchable,
        wt=lambda figure: percentage(Decimal(str(figure))),
        clock=lambda at, zone: f"{at.astimezone(zone):%Y-%m-%d %H:%M:%S}",
    )
    return environment
