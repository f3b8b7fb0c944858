"""Accounts for every billet of a simulation: the crew's counts on one side and the plant's books on the other."""

from collections.abc import Sequence

from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.verdict import off_spec_orders
from heatplan.daemon.simulation.setup import Setup
from heatplan.schemas.simulation import BilletAccount, ConfirmedDraw


def account_of(
    setup: Setup, state: State, heats: Sequence[WorkOrderRecord], draws: Sequence[ConfirmedDraw]
) -> BilletAccount | None:
    if not setup.problem.rules.billets:
        return None
    lines = [(heat, line, line.cut) for heat in heats for line in heat.sheet.lines if line.cut]
    cut = sum(heat.report.billets or 0 for heat in heats if heat.report)
    for_orders = sum(state.orders[line.order].pours[heat.key].kg // own.kg for heat, line, own in lines)
    at_start = sum(lot.kg // lot.cut.kg for lot in setup.problem.lots.values() if lot.cut)
    if state.plant.keeps_yard:
        in_yard = sum(lot.kg // lot.cut.kg for lot in state.lots.values() if lot.cut)
    else:
        in_yard = at_start + cut - for_orders
    return BilletAccount(
        at_start=at_start,
        cut=cut,
        for_orders=for_orders,
        drawn=sum(draw.billets or 0 for draw in draws),
        in_yard=in_yard,
        off_spec=sum(line.billets or 0 for heat, line, _ in lines if line.order in off_spec_orders(state, heat)),
    )
