"""Figures and plots as HTML: a piece for any page that has `report.css`, or one file that needs no network."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from heatplan.daemon.report.figures import period_start
from heatplan.daemon.report.measures import Measure, Row
from heatplan.daemon.report.plots import Plot, Series, period_starts
from heatplan.schemas.figures import Period


def report_html(
    sections: Mapping[str, Sequence[Row]], series: Series, period: Period, left_out: Collection[Measure]
) -> Markup:
    """Each row of the sections has a cell for each of the series."""
    by_start = {name: {period_start(f.first_day, period): f for f in periods} for name, periods in series.items()}
    values = {
        "plots": Plot.all_of(series, period, left_out),
        "starts": period_starts(series, period),
        "by_start": by_start,
    }
    return Markup(_environment().get_template("report.html").render(values, sections=sections, period=period))


def report_file(title: str, subtitle: str, report: Markup, remarks: Sequence[str] = ()) -> str:
    static = files("heatplan.daemon.web").joinpath("static")
    style = "".join(static.joinpath(name).read_text(encoding="utf-8") for name in ("board.css", "report.css"))
    values = {"title": title, "subtitle": subtitle, "report": report, "remarks": remarks}
    return _environment().get_template("file.html").render(values, style=Markup(style))


@cache
def _environment() -> Environment:
    loader = PackageLoader("heatplan.daemon.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
