"""What a change would cost in a plan without times: the groups that it concerns, planned with it and without it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import Budget, Result
from heatplan.scheduling.rules.groups import connected, groups
from heatplan.scheduling.yard import Draw, suits
from heatplan.schemas.forecast import Comparison


def _changed_orders(before: Problem, after: Problem) -> set[str]:
    """Those that are new, gone or changed, or that pass the deadline."""

    def is_same(old: Order | None, new: Order | None) -> bool:
        return bool(old and new and (old is new or old == new) and before.is_due(old) == after.is_due(new))

    codes = before.orders.keys() | after.orders.keys()
    return {code for code in codes if not is_same(before.orders.get(code), after.orders.get(code))}


def concerned(before: Problem, after: Problem) -> tuple[Problem, Problem]:
    """Both problems, cut down to the groups in which they differ."""
    differing = _changed_orders(before, after)
    changed = {p.orders[code].prescription.code for p in (before, after) for code in differing if code in p.orders}
    ordered = {o.prescription.code: o.prescription for p in (before, after) for o in p.orders.values()}
    # A plan that has yet to answer a change may still hold prescriptions of two groups in one heat.
    links = [
        [before.orders[code].prescription.code for code, _ in heat.lines if code in before.orders]
        for heat in before.published
    ]
    users = _users_of_lots(before, ordered)
    links += users.values()
    families = {ordered[code].family for link in connected(links) if changed.intersection(link) for code in link}
    families |= {ordered[code].family for code in changed}
    related = groups((p for p in ordered.values() if p.family in families), before.rules.sharing)
    links += [[p.code for p in group] for group in related]
    codes = {code for component in connected(links) if changed.intersection(component) for code in component}

    old_orders, new_orders = (
        {code: order for code, order in problem.orders.items() if order.prescription.code in codes}
        for problem in (before, after)
    )
    published = tuple(heat for heat in before.published if any(code in old_orders for code, _ in heat.lines))
    lots = {code: lot for code, lot in before.lots.items() if codes.intersection(users[code])}
    draws = tuple(draw for draw in before.draws if draw.lot in lots or draw.order in old_orders)
    old, new = (
        replace(problem, orders=orders, published=published, lots=lots, draws=draws)
        for problem, orders in ((before, old_orders), (after, new_orders))
    )
    return old, new


def _users_of_lots(problem: Problem, ordered: Mapping[str, Prescription]) -> dict[str, list[str]]:
    """For each lot, the prescriptions that it suits or is reserved for. They compete for it."""
    users = {
        code: [p.code for p in ordered.values() if suits(lot, p, lot.billet, problem.rules.sharing)]
        for code, lot in problem.lots.items()
    }
    for draw in problem.draws:
        if draw.lot in users and draw.order in problem.orders:
            users[draw.lot].append(problem.orders[draw.order].prescription.code)
    return users


def compare(before: Problem, after: Problem, solver: str, seed: int, seconds: float) -> Comparison:
    """Plan without the change, then with it, then without it again, each time from the plan before.

    The first search takes the improvements that any replan would find. The last takes those that the second came upon
    by luck, which would otherwise make the change look cheaper than it is.
    """
    # Only the process that searches should load the compiler.
    from heatplan.scheduling.solve import solve

    def replan(problem: Problem, start: Sequence[Heat], draws: tuple[Draw, ...], share: float) -> Result:
        budget = Budget(seconds=share * seconds)
        return solve(replace(problem, published=tuple(start), draws=draws), solver=solver, seed=seed, budget=budget)

    without = replan(before, before.published, before.draws, 0.3)
    with_change = replan(after, _numbered(without.heats), without.draws, 0.5)
    # A pinned heat that the change has cut down would stay so.
    pins = [heat for heat in without.heats if heat.pinned]
    free = [heat for heat in _numbered(with_change.heats, "+") if not heat.pinned]
    undone = replan(before, [*pins, *free], with_change.draws, 0.2)
    baseline = min(without, undone, key=lambda result: result.score.objective)
    changes = disturbed(before, after, without, with_change), disturbed_draws(before, without, with_change)
    return Comparison(baseline, with_change, *changes)


def disturbed_draws(before: Problem, without: Result, with_change: Result) -> tuple[Draw, ...]:
    return tuple(sorted(set(before.draws).intersection(without.draws).difference(with_change.draws)))


def disturbed(before: Problem, after: Problem, without: Result, with_change: Result) -> tuple[str, ...]:
    kept_anyway = {(heat.number, heat.lines) for heat in without.heats}
    kept = {(heat.number, heat.lines) for heat in with_change.heats}
    # A line also names its order's prescription and delivery date, its billets, and a work order their size.
    reworded = {
        code
        for code, new in after.orders.items()
        if (old := before.orders.get(code))
        and (old.prescription.code, old.delivery_date, old.billet, old.cut)
        != (new.prescription.code, new.delivery_date, new.billet, new.cut)
    }
    return tuple(
        heat.number
        for heat in before.published
        if heat.number
        and (heat.number, heat.lines) in kept_anyway
        and ((heat.number, heat.lines) not in kept or any(code in reworded for code, _ in heat.lines))
    )


def _numbered(heats: Sequence[Heat], mark: str = "") -> list[Heat]:
    return [replace(heat, number=heat.number or f"new{mark} {at}") for at, heat in enumerate(heats)]
