"""Who has a claim on a cast heat, and what each claim comes to at the heat's real weight."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace

from heatplan.daemon.plant.completion import firm_kg, planned_kg
from heatplan.daemon.plant.lots import other_lengths, unwanted_kg, weight_kg
from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.verdict import off_spec_orders
from heatplan.daemon.plant.weighing import Share, gains, losses
from heatplan.scheduling.billets import Cut, rounded_down, step_kg
from heatplan.schemas.fields import kilograms

_LOT = "\t"
"""Marks the share of a lot. No order's code holds it."""


def holding(order: OrderRecord, heat: WorkOrderRecord, kg: int) -> OrderRecord:
    return replace(order, pours=order.pours | {heat.key: replace(order.pours[heat.key], kg=kg, cast=True)})


def shares_in(
    state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], lots: Mapping[str, LotRecord] | None
) -> list[Share]:
    """What is given up of a line keeps its length, so the lots of other lengths than the usual one have shares too."""
    shares = _of_orders(state, heat, orders, has_yard=lots is not None)
    for code, cut in other_lengths(heat.sheet).items():
        shares = _with_lot(heat, shares, code, cut, lots.get(code) if lots else None)
    return shares


def _of_orders(state: State, heat: WorkOrderRecord, orders: Sequence[OrderRecord], *, has_yard: bool) -> list[Share]:
    """The good lines at the planned weight. Where there is a yard, it gets what an order no longer wants."""
    misses, planned, shares = off_spec_orders(state, heat), heat.lines, []
    for order in orders:
        if order.key not in misses:
            most_kg = order.pours[heat.key].most_kg
            kg = planned[order.key] if most_kg is None else min(most_kg, planned[order.key])
            unwanted = min(kg, unwanted_kg(holding(order, heat, kg))) if has_yard else 0
            shares.append(share_of(state, heat, order, kg - rounded_down(unwanted, _step_kg(heat, order.key))))
    return shares


def _lines_of(heat: WorkOrderRecord, cut: Cut) -> dict[str, int]:
    return {line.order: kilograms(line.quantity_t) for line in heat.sheet.lines if line.cut == cut}


def _with_lot(heat: WorkOrderRecord, shares: list[Share], code: str, cut: Cut, lot: LotRecord | None) -> list[Share]:
    """What the yard has given away of this length, or does not find, is lost to the orders of this length."""
    lines = _lines_of(heat, cut)
    own, gone_kg = [share for share in shares if share.order in lines], lot.drawn_kg - lot.counted_kg if lot else 0
    left_kg = sum(lines.values()) - sum(share.kg for share in own)
    lost = losses(own, gone_kg - left_kg)
    left_kg += sum(lost.values())
    shares = [s._replace(kg=s.kg - kg, lacks_kg=s.lacks_kg + kg) if (kg := lost.get(s.order)) else s for s in shares]
    spare_kg = left_kg - min(left_kg, max(0, gone_kg))
    return [*shares, Share(_LOT + code, left_kg, -spare_kg, 0, False, True, step_kg=cut.kg, is_single=True)]


def of_lots(kg: Mapping[str, int]) -> dict[str, int]:
    """The lots' part of what `weighed` gives, by their codes."""
    return {key.removeprefix(_LOT): own for key, own in kg.items() if key.startswith(_LOT)}


def _step_kg(heat: WorkOrderRecord, code: str) -> int:
    return step_kg(heat.line_of(code).cut)


def share_of(state: State, heat: WorkOrderRecord, order: OrderRecord, kg: int) -> Share:
    on_sheet = heat.line_of(order.key).delivery_date
    delivery_date, deadline = order.data.delivery_date if order.data else on_sheet, state.plant.deadline
    # After a restore its order may be yet to come, and is then taken to be just this line.
    with_part = holding(order, heat, kg)
    wanted_kg = order.wanted_kg if order.is_known else with_part.settled_kg
    return Share(
        order.key,
        kg,
        lacks_kg=-with_part.surplus_kg if order.is_known else 0,
        tolerated_kg=order.tolerated_kg(state.plant.planning.tolerance, wanted_kg),
        is_due=(deadline is not None and delivery_date <= deadline) or order.promised == delivery_date,
        is_cancelled=order.cancelled,
        step_kg=_step_kg(heat, order.key),
        is_single=bool(order.data and order.data.single_heat),
    )


def claims(state: State, heat: WorkOrderRecord, shares: Sequence[Share]) -> tuple[int, int]:
    """At the planned weight, and on a heavy heat's gain."""
    return sum(share.kg for share in shares), sum(share.lacks_kg for share in _may_gain(state, heat, shares))


def _may_gain(state: State, heat: WorkOrderRecord, shares: Sequence[Share]) -> list[Share]:
    """An order does not lack what the next shift is to make for it: a small gain is not worth a revision there."""
    firm = firm_kg(state, but=heat.key)
    elsewhere = planned_kg(state, {share.order for share in shares if share.lacks_kg > 0}, heat=heat.key)
    return [
        share._replace(lacks_kg=lacks_kg, planned_kg=elsewhere[share.order] - firm[share.order])
        for share in shares
        if (lacks_kg := share.lacks_kg - firm[share.order]) > 0
    ]


def weighed(state: State, heat: WorkOrderRecord, shares: Sequence[Share], gone_kg: int) -> dict[str, int]:
    """The shares at the real weight. Off-spec lines are non-planned steel by now, and absorb a loss with that."""
    return _within(state, heat, shares, weight_kg(heat) - gone_kg, _gain_kg(heat))


def as_already_cut(
    state: State,
    heat: WorkOrderRecord,
    orders: Sequence[OrderRecord],
    lots: Mapping[str, LotRecord] | None,
    gone_kg: int,
) -> tuple[list[Share], dict[str, int]]:
    """The shares, and what they come to, of a heat that was shared out at this weight before.

    Its billets are cut by now, so those of one length cannot make up for a lack of another.
    """
    shares, good = _of_orders(state, heat, orders, has_yard=lots is not None), dict[str, int]()
    rest_kg, gain_kg = weight_kg(heat), _gain_kg(heat)
    for code, cut in other_lengths(heat.sheet).items():
        lines, lot = _lines_of(heat, cut), (lots or {}).get(code) or LotRecord(code, 0, "")
        kg = lot.cast_kg + sum(order.pours[heat.key].kg for order in orders if order.key in lines)
        own, own_gain_kg = [share for share in shares if share.order in lines], kg - sum(lines.values())
        got = _within(state, heat, own, kg - max(0, lot.drawn_kg - lot.counted_kg), own_gain_kg)
        good |= got | {_LOT + code: kg - sum(got.values())}
        rest_kg, gain_kg = rest_kg - kg, gain_kg - max(0, own_gain_kg)
    usual = [share for share in shares if share.order not in good]
    return shares, good | _within(state, heat, usual, rest_kg - gone_kg, gain_kg)


def _gain_kg(heat: WorkOrderRecord) -> int:
    """What a heavy heat has to give. With its gain, the planned scrap may make another billet."""
    gain_kg = weight_kg(heat) - kilograms(heat.sheet.weight_t)
    return gain_kg + kilograms(heat.sheet.rest.scrap_t if heat.sheet.rest else 0) if gain_kg > 0 else 0


def _within(state: State, heat: WorkOrderRecord, shares: Sequence[Share], kg: int, gain_kg: int) -> dict[str, int]:
    spare_kg = kg - sum(share.kg for share in shares)
    if spare_kg < 0:
        lost = losses(shares, -spare_kg)
        return {share.order: share.kg - lost[share.order] for share in shares}
    gained = gains(_may_gain(state, heat, shares), min(spare_kg, gain_kg)) if gain_kg > 0 else {}
    return {share.order: share.kg + gained.get(share.order, 0) for share in shares}


def counted_kg(state: State, heat: WorkOrderRecord, shares: Sequence[Share]) -> int | None:
    """Of the weights that give as many billets as were counted, the one nearest to the reported or planned weight."""
    rest, report = heat.sheet.rest, heat.report
    if rest is None or report is None or report.billets is None:
        return None

    def billets(kg: int) -> int:
        good = weighed(state, replace(heat, counted_kg=kg), shares, 0)
        return sum(good[share.order] // share.step_kg for share in shares) + (kg - sum(good.values())) // rest.cut.kg

    weights = range((report.billets + 2) * max([rest.cut.kg, *(share.step_kg for share in shares)]))
    lightest, too_heavy = (bisect_left(weights, report.billets + more, key=billets) for more in (0, 1))
    nearest = max(lightest, min(kilograms(report.weight_t or heat.sheet.weight_t), too_heavy - 1))
    return nearest if billets(nearest) == report.billets else lightest
