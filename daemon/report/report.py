"""The report of what was really cast, as the command, the API and the page share it."""

from collections.abc import Collection
from datetime import date

from heatplan.daemon.report import measures
from heatplan.daemon.report.figures import Tally
from heatplan.daemon.report.measures import Measure
from heatplan.daemon.report.real import history_of
from heatplan.daemon.report.rows import Rows
from heatplan.daemon.report.stored import Stored
from heatplan.schemas.fields import MOMENT_YEARS
from heatplan.schemas.figures import Period, Report

MEANINGS = (
    "Late tonnes count under what first made their order late. Short notice is less than a week before the cast-by"
    " time, and a failed heat is one that was off-spec, light or aborted. Room is steel that no order filled.",
    "Next 8 h and 24 h kept are of the heats that each shift, at 06:00, 14:00 and 22:00, found planned and not yet"
    " charged: those that were started in that revision and in that order. Those whose orders changed are left out.",
    "A heat is upset if a plan cancels it, gives it other limits or lets another pass it while it is in the furnace. It"
    " is called too late if it is charged over 20 minutes after the timetable wanted that.",
    "The cost is the objective of what happened, for each 1,000 t that were cast or drawn for orders.",
)
REMARKS = (
    "A heat counts on the day when it started, with its weight and analysis as last reported or corrected.",
    "Non-planned steel is what no order holds of a heat, off-spec and cancelled lines included, even if the yard later"
    " finds an order for it. Early steel is for an order that was not yet due.",
    "On time and late are of the tonnes that were cast or drawn for orders. What is overdue and not yet made is in"
    " neither.",
    *MEANINGS,
)


def why_no_days(first: date | None, last: date | None) -> str | None:
    if odd := [day for day in (first, last) if day and day.year not in MOMENT_YEARS]:
        return f"{odd[0]} is not in the years {MOMENT_YEARS[0]} to {MOMENT_YEARS[-1]}"
    if first and last and first > last:
        return f"the first day, {first}, is after the last, {last}"
    return None


def report_of(rows: Rows, plant: str, last: date | None, period: Period) -> Report:
    stored = Stored.of(rows)
    history = history_of(stored, rows.now)
    asked = rows.first_day, last or max(rows.first_day, rows.today)
    # Days before the plant's first and after today would water down every figure per day.
    lived = [
        rows.today,
        *(history.days() or ()),
        *([stored.began.astimezone(rows.zone).date()] if stored.began else []),
    ]
    first, last = max(asked[0], min(lived)), min(asked[1], max(lived))
    tally = Tally(history)
    return Report(
        plant=plant,
        period=period,
        has_yard=rows.keeps_yard or bool(history.lots),
        figures=tally.of_days(*((first, last) if first <= last else asked)),
        periods=tally.by_period(first, last, period),
    )


def left_out(report: Report) -> Collection[Measure]:
    """What the plant has no means to measure."""
    has_sequences = any(figures.sequences for figures in (report.figures, *report.periods))
    return [
        *(() if report.has_yard else measures.OF_THE_YARD),
        *(() if has_sequences else (*measures.OF_THE_CASTER, *measures.OF_THE_TIMETABLE)),
        *(() if has_sequences or report.figures.called_too_late is not None else measures.OF_THE_FURNACE),
    ]
