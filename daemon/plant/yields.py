"""What a cast heat gives to each of its orders, by its real analysis and weight, and what it leaves to the yard."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.plant.completion import planned_kg
from heatplan.daemon.plant.lots import limits_of, rest_of_heat, unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, Pour, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.weighing import Share, gains, losses, losses_of_first_edition
from heatplan.scheduling.chemistry import missed_elements
from heatplan.scheduling.reasons.words import weight
from heatplan.schemas.fields import kilograms
from heatplan.schemas.outputs import Alert

ROUTINE = Decimal("0.02")
"""So much of a heat's weight more or less is worth no alert and no search, unless an order must be cast again."""
_PLAUSIBLE = Decimal("0.5"), Decimal("1.25")
"""Shares of the planned weight. These and the one above are assumptions."""


class Yield(NamedTuple):
    orders: list[OrderRecord]
    lots: list[LotRecord]
    alerts: list[Alert]
    notes: list[str]


def weight_doubt(planned_kg: int, kg: int) -> str | None:
    """Why a reported weight looks like a slip, if it does."""
    is_plausible = _PLAUSIBLE[0] * planned_kg <= kg <= _PLAUSIBLE[1] * planned_kg
    return None if is_plausible else f"is reported at {weight(kg)}, but was planned at {weight(planned_kg)}"


def doubt_weight(heat: WorkOrderRecord) -> tuple[WorkOrderRecord, list[Alert]]:
    """The plan takes the safe side: it replaces steel that may be lost, and promises none that may not be there."""
    kg, sheet_kg = weight_kg(heat), kilograms(heat.sheet.weight_t)
    if (doubt := weight_doubt(sheet_kg, kg)) is None:
        return heat, []
    if kg < sheet_kg:
        # A breakout does leave only a few tonnes.
        meanwhile = "what its orders lose is planned again. If that is a slip, correct the report"
    else:
        meanwhile = "the planned weight counts until the report is corrected or confirmed"
    alert = Alert(kind="weight-implausible", message=f"heat {heat.key} {doubt}; {meanwhile}")
    return replace(heat, weight_doubted=kg > sheet_kg), [alert]


def share_out(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, orders: Sequence[OrderRecord], edition: int
) -> Yield:
    """The heat has its whole report. It is shared out anew from its sheet, whatever an earlier report said."""
    planned = {line.order: kilograms(line.quantity_t) for line in heat.sheet.lines}
    misses = off_spec(state, heat)
    alerts = [Alert(kind="off-spec", message=message) for message in misses.values()]
    good = {code: 0 if code in misses else kg for code, kg in planned.items()}
    lot, notes = state.lots.get(heat.key), []
    if edition > 1 and _tells_nothing_new(state, before, heat, set(misses)):
        good, alerts = {order.key: order.pours[heat.key].kg for order in orders}, []
    else:
        # What the yard has given away since an earlier report cannot go to an order as well.
        gone_kg = min(lot.cast_kg, lot.drawn_kg) if lot and before.report else 0
        alerts += _weigh(state, heat, [o for o in orders if o.key not in misses], good, gone_kg, edition)
        notes += [
            f"order {code} {'gains' if kg > planned[code] else 'loses'} {weight(abs(kg - planned[code]))}"
            for code, kg in good.items()
            if kg != planned[code] and code not in misses
        ]

    keeps_yard, is_routine, shared = state.plant.keeps_yard or lot is not None, not misses, []
    for order in orders:
        poured = replace(order, pours=order.pours | {heat.key: Pour(good[order.key], cast=True)})
        if keeps_yard and (surplus_kg := min(good[order.key], unwanted_kg(poured))):
            good[order.key] -= surplus_kg
            poured = replace(order, pours=order.pours | {heat.key: Pour(good[order.key], cast=True)})
            is_routine = False
        shared.append(replace(poured, must_complete=order.must_complete and good[order.key] == planned[order.key]))
    if not keeps_yard:
        return Yield(shared, [], alerts, notes)
    lot = rest_of_heat(state, before, heat, weight_kg(heat) - sum(good.values()), routine=is_routine)
    if in_yard_kg := min(lot.cast_kg, lot.kg + lot.drawn_kg):
        notes.append(f"{weight(in_yard_kg)} of it are for the yard")
    return Yield(shared, [lot], alerts, notes)


def _tells_nothing_new(state: State, before: WorkOrderRecord, heat: WorkOrderRecord, misses: set[str]) -> bool:
    """A good analysis that follows the weight must not move a loss from one order to another."""
    if before.report is None or weight_kg(before) != weight_kg(heat):
        return False
    pours = [state.orders[line.order].pours[heat.key] for line in heat.sheet.lines if line.order in misses]
    return not any(pour.kg for pour in pours) and off_spec(state, before).keys() == misses


def off_spec(state: State, heat: WorkOrderRecord) -> dict[str, str]:
    """The orders whose prescription the analysis misses, each with the words for that."""
    sheet, report, found = heat.sheet, heat.report, {}
    assert report
    for line in sheet.lines:
        record = state.prescriptions.get(line.prescription)
        windows = record.data.prescription.windows if record and record.data else limits_of(sheet)
        missed = {e: f"{report.measured[e]:f}" for e in missed_elements(windows, report.measured)}
        missed |= {
            e: f"<{under:f}" for e, under in report.undetected.items() if e in windows and 0 < under <= windows[e].low
        }
        if missed:
            misses = ", ".join(
                f"{e} {figure} is outside {windows[e].low:f}-{windows[e].high:f}" for e, figure in missed.items()
            )
            found[line.order] = (
                f"heat {sheet.number} misses {line.prescription} ({misses}), so {weight(kilograms(line.quantity_t))}"
                f" of order {line.order} return to the pool"
            )
    return found


def _weigh(
    state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], good: dict[str, int], gone_kg: int, edition: int
) -> list[Alert]:
    """Bring `good` to the real weight. Off-spec lines are non-planned steel by now, and absorb a loss with that."""
    spare_kg = weight_kg(heat) - gone_kg - sum(good.values())
    gain_kg = min(spare_kg, weight_kg(heat) - kilograms(heat.sheet.weight_t))
    if spare_kg >= 0 and (gain_kg <= 0 or edition == 1):
        return []
    shares = [_share(state, heat, order, good[order.key]) for order in orders]
    if spare_kg > 0:
        elsewhere = planned_kg(state, {share.order for share in shares if share.lacks_kg > 0}, heat=heat.key)
        for code, kg in gains([s._replace(planned_kg=elsewhere[s.order]) for s in shares], gain_kg).items():
            good[code] += kg
        return []
    lost = (losses if edition > 1 else losses_of_first_edition)(shares, -spare_kg)
    for code, kg in lost.items():
        good[code] -= kg
    sheet_kg = kilograms(heat.sheet.weight_t)
    reopens = any(share.lacks_kg <= share.tolerated_kg < share.lacks_kg + lost[share.order] for share in shares)
    if not reopens and sheet_kg - weight_kg(heat) <= ROUTINE * sheet_kg:
        return []
    losers = ", ".join(f"order {code} loses {weight(kg)}" for code, kg in lost.items() if kg)
    return [Alert(kind="light-heat", message=f"heat {heat.key} is light, so {losers}")] if losers else []


def _share(state: State, heat: WorkOrderRecord, order: OrderRecord, kg: int) -> Share:
    on_sheet = next(line.delivery_date for line in heat.sheet.lines if line.order == order.key)
    delivery_date, deadline = order.data.delivery_date if order.data else on_sheet, state.plant.deadline
    has_kg = order.settled_kg - order.pours[heat.key].kg + kg
    # After a restore its order may be yet to come, and is then taken to be just this line.
    wanted_kg = order.wanted_kg if order.is_known else has_kg
    return Share(
        order.key,
        kg,
        lacks_kg=wanted_kg - has_kg,
        tolerated_kg=int(state.plant.planning.tolerance * wanted_kg),
        is_due=deadline is not None and delivery_date <= deadline,
        is_cancelled=order.cancelled,
    )
