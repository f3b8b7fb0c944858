"""A cast report that was wrong: the heat is shared out anew, as if it had been right."""

from dataclasses import replace

from heatplan.daemon.plant.caster import orders_in, shared_out, surplus_alerts
from heatplan.daemon.plant.completion import bound_to_complete
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.overrides import Correction
from heatplan.daemon.plant.state import State
from heatplan.scheduling.words import counted, weight
from heatplan.schemas.fields import kilograms, printable
from heatplan.schemas.inputs import HeatCast, HeatCorrected


def correct_heat(state: State, entry: int, event: HeatCorrected, sender: str, edition: int) -> Effect:
    known = state.work_orders.get(event.number)
    if known is None:
        return Effect("rejected", f"work order {event.number} was never issued")
    if known.report is None:
        return Effect("rejected", f"heat {event.number} is {known.status}, and has no cast report to correct")
    report = _corrected(known.report, event)
    # To repeat a weight that was doubted confirms it.
    doubted = known.weight_doubted and event.weight_t is None and event.billets is None
    if (report, doubted) == (known.report, known.weight_doubted):
        return Effect("repeated", f"the report of heat {event.number} already says just that")
    because = f"the report of heat {event.number} was corrected by {sender}"
    correction = Correction(sender, event.reason, known.correction.reported if known.correction else known.report)
    heat = replace(known, entry=entry, report=report, weight_doubted=doubted, correction=correction)
    heat, cast = shared_out(state, known, heat, orders_in(state, entry, heat.sheet, because), edition)
    whole = {order.key for order in cast.orders if order.pours[heat.key].kg == heat.lines[order.key]}
    bound = whole.intersection(bound_to_complete(state, heat.sheet, cast.orders))
    orders = [replace(order, must_complete=True) if order.key in bound else order for order in cast.orders]
    lots = [replace(lot, because=because, on_plan=0) for lot in cast.lots]
    words = "; ".join([f"{because}: {printable(event.reason)}", *_differences(known.report, report), *cast.notes])
    return Effect("applied", words, (heat, *orders, *lots), (*cast.alerts, *surplus_alerts(heat, orders)))


def _corrected(report: HeatCast, event: HeatCorrected) -> HeatCast:
    figures: dict[str, object] = {}
    if event.weight_t or event.billets is not None:
        # The old figure of the other kind was as wrong, or it would have been refused.
        figures |= {"weight_t": event.weight_t, "billets": event.billets}
    if event.analysis is not None or event.analysis_below is not None:
        figures |= {"analysis": event.analysis or None, "analysis_below": event.analysis_below or None}
    return report.model_copy(update=figures)


def _differences(before: HeatCast, after: HeatCast) -> list[str]:
    was, now = _figures(before), _figures(after)
    return [
        f"{name} is {now.get(name, 'not known')} and was {was.get(name, 'not known')}"
        for name in was | now
        if was.get(name) != now.get(name)
    ]


def _figures(report: HeatCast) -> dict[str, str]:
    return (
        ({"its weight": weight(kilograms(report.weight_t))} if report.weight_t else {})
        | ({} if report.billets is None else {"its count": counted(report.billets, "billet")})
        | {element: f"<{figure:f}" for element, figure in report.undetected.items()}
        | {element: f"{figure:f}" for element, figure in report.measured.items()}
    )
