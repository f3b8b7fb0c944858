"""`heatplan report`: what was really cast, by week or by month."""

import argparse
from typing import get_args

from heatplan.daemon.cli.connected import run_connected
from heatplan.daemon.cli.destination import Destination, add_destination
from heatplan.daemon.cli.figures_table import as_one_table, as_text
from heatplan.daemon.cli.options import add_config, day
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.report import measures
from heatplan.daemon.report.page import report_file, report_html
from heatplan.daemon.report.report import REMARKS, left_out, report_of, why_no_days
from heatplan.daemon.report.rows import fetch_rows
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Connection, Database
from heatplan.schemas.figures import Period, Report

FORMATS = ("table", "json", "html")
_COLUMNS = {
    measures.HEATS: "heats",
    measures.WEIGHT: "melted",
    measures.SHARE: "non-planned+early",
    measures.ON_TIME: "on time",
    measures.KEPT: "24 h kept",
    measures.TUNDISH: "per tundish",
    measures.YARD: "yard",
    measures.OFF_SPEC: "off-spec",
    measures.CHANGES: "changes/day",
    measures.COST: "cost/1,000 t",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--from", dest="first", type=day, metavar="YYYY-MM-DD", help="by default a year before --to")
    parser.add_argument("--to", dest="last", type=day, metavar="YYYY-MM-DD", help="today by default")
    parser.add_argument("--by", choices=get_args(Period), default="week", help="week by default")
    add_destination(parser, FORMATS)


def run(arguments: argparse.Namespace) -> int:
    if refusal := why_no_days(arguments.first, arguments.last):
        raise BadInputError(refusal)
    destination = Destination.of(arguments, FORMATS, [arguments.config])

    async def show(settings: Settings, _: Database, connection: Connection) -> int:
        rows = await fetch_rows(connection, arguments.first, arguments.last)
        report = report_of(rows, settings.plant.name, arguments.last, arguments.by)
        destination.write_text(_render(report, destination.format))
        return 0

    return run_connected(arguments, show)


def _render(report: Report, form: str) -> str:
    if form == "json":
        return f"{report.model_dump_json(indent=2)}\n"
    subtitle = f"{report.plant}, {report.figures.first_day} to {report.figures.last_day}"
    sections = measures.sections([report.figures], left_out(report))
    if form == "html":
        figures = report_html(sections, {report.plant: report.periods}, report.period, left_out(report))
        return report_file("Report", subtitle, figures, REMARKS)
    return f"Plant {subtitle}\n\n{as_text(as_one_table(sections))}\n{_periods_as_text(report)}"


def _periods_as_text(report: Report) -> str:
    if not report.periods:
        return "Nothing was cast or drawn in these days.\n"
    shown = [measure for measure in _COLUMNS if measure not in left_out(report)]
    rows = [(f"{report.period} from", *(_COLUMNS[measure] for measure in shown))]
    rows += [(str(each.first_day), *(measure.spelled(each) for measure in shown)) for each in report.periods]
    return as_text(rows)
