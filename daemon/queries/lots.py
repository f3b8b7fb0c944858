"""How a lot stands: what lies in the yard, since when, and for whom."""

from datetime import UTC, datetime

from heatplan.daemon.plant.lots import as_booked, heat_of, lot_of
from heatplan.daemon.plant.records import LotRecord
from heatplan.daemon.plant.routes import cooling
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.queries.orders import plannable
from heatplan.daemon.queries.view import PlantView
from heatplan.scheduling.reasons import lots as reasoning
from heatplan.scheduling.words import clock
from heatplan.scheduling.yard import Draw
from heatplan.schemas.document import count_of
from heatplan.schemas.fields import tonnes
from heatplan.schemas.lots import LotReasons, LotState
from heatplan.schemas.plan import DrawRow


def lot_state(view: PlantView, record: LotRecord) -> LotState:
    record = as_booked(view.state, view.state.lots.get(record.key, record))
    lot, since = lot_of(view.state, record), record.since
    cut = record.cut or lot.cut
    age = time_of(view.state, datetime.now(UTC)) - since if since and record.open else None
    return LotState(
        lot=record.key,
        heat=heat_of(record.key) if record.prescriptions else None,
        quantity_t=tonnes(record.kg),
        reserved_t=tonnes(record.reserved_kg),
        free_t=tonnes(record.free_kg),
        cast_t=tonnes(record.cast_kg),
        counted_t=tonnes(record.counted_kg + record.overdrawn_kg),
        overdrawn_t=tonnes(record.overdrawn_kg),
        drawn_t=tonnes(record.drawn_kg),
        since=since.astimezone(view.state.zone) if since else None,
        age_days=None if age is None else max(0, age.days),
        billet=lot.billet or None,
        family=lot.family or None,
        extra_machinability=lot.extra_machinability,
        analysis={element: float(value) for element, value in record.analysis.items()},
        analysis_below={element: float(value) for element, value in record.analysis_below.items()},
        suits=[each.code for each in reasoning.suited_prescriptions(view.layout, lot)],
        draws=[DrawRow.of(Draw(record.key, code, kg), cut) for code, kg in record.reserved.items()],
        billets=count_of(record.kg, cut),
        free_billets=count_of(record.free_kg, cut),
        billet_length_m=float(cut.length_m) if cut else None,
        scrap_t=tonnes(record.scrap_kg),
    )


def lot_reasons(view: PlantView, record: LotRecord, order: str | None = None) -> LotReasons:
    lot, suits = lot_of(view.state, record), None
    if order:
        suits, reasons = reasoning.drawing(view.layout, plannable(view, order), lot)
    else:
        reasons = list(reasoning.holding(view.layout, lot)) if lot.kg else ["Nothing of it is left in the yard."]
    if suits is not False and (until := cooling(view.state, time_of(view.state)).get(heat_of(record.key))) and lot.kg:
        reasons = [f"Its steel is cooling until {clock(until, view.state.zone)}, and cannot be drawn before then."]
    if not view.keeps_yard:
        reasons = ["The plan draws from no lot, since stock.enabled is off."]
    elif view.state.is_disturbed(record):
        reasons.append(f"The plan has still to answer this: {record.because}.")
    return LotReasons(lot=record.key, order=order, suits=suits, reasons=reasons)
