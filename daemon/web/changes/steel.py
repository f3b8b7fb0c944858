"""Changes to what is known of the steel that is made: a cast report, and the count of a lot."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from heatplan.daemon.plant.inverse import step
from heatplan.daemon.plant.lots import limits_of, weight_kg
from heatplan.daemon.plant.records import LotRecord, WorkOrderRecord
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.scheduling.words import counted, listed, percentage, plain, weight
from heatplan.schemas.changes import CorrectCast, CountLot
from heatplan.schemas.fields import tonnes
from heatplan.schemas.inputs import LotFields

_ODD_WEIGHT = 0.2
"""Of the planned weight."""
_ODD_FIGURE = 3
"""A figure of an analysis that misses a limit by this factor more likely has its decimal point in the wrong place."""


def count_lot(lot: LotRecord, change: CountLot) -> Draft:
    count = change.model_dump(exclude={"kind"}, exclude_none=True)
    if len(count) == 1:
        raise RefusedError("give the number of billets" if lot.cut else "give the quantity")
    if fault := (fields := LotFields.model_validate(count)).fault(lot.cut):
        raise RefusedError(fault)
    if (kg := fields.kg(lot.cut)) == lot.kg:
        raise RefusedError(f"lot {lot.key} is known to hold that already")
    was, now = (
        f"{counted(each // lot.cut.kg, 'billet')} ({weight(each)})" if lot.cut else weight(each)
        for each in (lot.kg, kg)
    )
    doubts = [f"Lot {lot.key} was known to hold {was}. Does it hold {now}?"] * (kg > _ODD_FIGURE * lot.kg > 0)
    return Draft(f"count lot {lot.key} at {now}, and not {was}", [step("stock.amended", **count)], doubts=doubts)


def correct_cast(record: WorkOrderRecord, change: CorrectCast) -> Draft:
    if record.status != "cast" or not (report := record.report):
        raise RefusedError(f"heat {record.key} is {record.status}, so it has no cast report to correct")
    new: dict[str, object] = {}
    old: dict[str, object] = {}
    told, doubts = [], []
    planned_t = record.sheet.weight_t
    # Saying a doubted weight again confirms it.
    is_weighed = change.weight_t and (change.weight_t != report.weight_t or record.weight_doubted)
    is_counted = change.billets is not None and change.billets != report.billets
    if is_counted and not record.sheet.billets:
        raise RefusedError(f"the billets of heat {record.key} have no weight in the settings, so give its weight")
    if is_weighed or is_counted:
        new |= change.model_dump(include={"weight_t", "billets"}, exclude_none=True)
        was_weighed = report.billets is None or (report.weight_t and not record.weight_doubted)
        old |= {"billets": report.billets} if report.billets is not None else {}
        old |= {"weight_t": (report.billets and report.weight_t) or tonnes(weight_kg(record))} if was_weighed else {}
    if is_weighed and change.weight_t:
        told.append(f"weight from {plain(report.weight_t or planned_t)} t to {plain(change.weight_t)} t")
        if abs(float(change.weight_t) / planned_t - 1) > _ODD_WEIGHT:
            doubts.append(f"The heat was planned at {plain(planned_t)} t. Did it weigh {plain(change.weight_t)} t?")
    if is_counted and change.billets is not None and (planned := record.sheet.billets):
        told.append(f"billets from {planned if report.billets is None else report.billets} to {change.billets}")
        if abs(change.billets / planned - 1) > _ODD_WEIGHT:
            doubts.append(f"The heat was planned with {planned} billets. Were {change.billets} cut?")
    figures = {
        element: figure
        for element, figure in change.analysis.items()
        if figure != report.measured.get(element) or element in report.undetected
    }
    if figures:
        new["analysis"] = {e: figure for e, figure in (report.measured | figures).items() if figure is not None}
        new["analysis_below"] = {e: limit for e, limit in report.undetected.items() if e not in figures}
        old |= {"analysis": report.measured, "analysis_below": report.undetected}
        told += [f"{e} to {percentage(f)} %" if f is not None else f"{e} to unknown" for e, f in figures.items()]
        doubts += _odd_figures(record, figures)
    if not told:
        raise RefusedError(f"the report of heat {record.key} says that already")
    return Draft(
        f"correct heat {record.key}: {listed(told, 8)} ({change.reason})",
        [step("heat.corrected", number=record.key, reason=change.reason, **new)],
        [step("heat.corrected", number=record.key, reason="a correction was undone", **old)],
        doubts,
    )


def _odd_figures(record: WorkOrderRecord, figures: Mapping[str, Decimal | None]) -> Iterator[str]:
    windows = limits_of(record.sheet)
    for element, figure in figures.items():
        if figure is None or element not in windows:
            continue
        low, high = windows[element]
        if not low / _ODD_FIGURE <= figure <= high * _ODD_FIGURE:
            limit = f"at least {percentage(low)}" if figure < low else f"at most {percentage(high)}"
            yield f"The work order asks for {limit} % of {element}. Did the heat have {percentage(figure)} %?"
