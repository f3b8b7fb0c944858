"""Pour what is left of the later orders into the room that the search has left.

A chain holds each order once, so the search cannot spread one later order over heats far apart. This can, and it also
fills a plan whose search had no time left for the leftover.
"""

import numpy as np

from heatplan.scheduling.filling.group import GroupProblem, room_kg
from heatplan.scheduling.filling.pool import Lines


def topped_up(group: GroupProblem, heats: list[Lines], change: float, worth: float = 0.0) -> list[Lines]:
    """`worth` is what a kilogram that is cast now spares later plans. It may pay for a change, and for nothing else."""
    pool, terms = group.pool, group.pool.terms
    later = np.flatnonzero(~pool.orders["due"])
    if terms.early > terms.non_planned or not len(later):
        return heats
    orders = pool.orders[later]
    whole, small, kinds, settled = (np.ascontiguousarray(orders[name]) for name in ("kg", "small", "kind", "settled"))
    steps, prices = pool.step_kg[later], pool.price[later]
    cast = np.zeros(len(pool.orders), dtype=np.int64)
    for lines in heats:
        for order, line_kg in lines:
            cast[order] += line_kg
    left = whole - cast[later]
    place = {order: at for at, order in enumerate(later.tolist())}
    published = {tuple(heat.lines) for heat in group.published if heat.whole}

    plan = [dict(lines) for lines in heats]
    rooms = [room_kg(pool.orders, terms, lines) for lines in heats]
    for at in sorted(range(len(plan)), key=lambda at: -rooms[at]):
        heat, room = plan[at], rooms[at]
        # A published heat is only touched for a gain that pays for the change.
        hurdle = change + 0.5 if tuple(heats[at]) in published else 0.0
        while room:
            members = pool.orders[list(heat)]
            kg = np.minimum(left, room - room % steps)
            fits = (kg > 0) & (~small | (kg == whole)) & pool.compatible[members["kind"]].all(axis=0)[kinds]
            fits &= (orders["practice"] & ~np.bitwise_or.reduce(members["practice"])) == 0
            started = left < whole
            further_part = started | settled
            here = [place[order] for order in heat if order in place]
            further_part[here] = False
            heavy_enough = kg >= orders["smallest"]
            heavy_enough[here] = True
            fits &= heavy_enough
            future_part = terms.part * ((kg < left).astype(np.int64) - started)
            unpaid = np.clip(hurdle - worth * kg + future_part, 0, hurdle) if worth else hurdle
            dearer = prices - pool.price[list(heat)].max()
            upgrade = dearer * np.where(dearer > 0, sum(heat.values()), -kg)
            gain = (terms.non_planned - terms.early) * kg - terms.part * further_part - unpaid - upgrade
            tidier = 1000.0 * kg - future_part
            choices = np.flatnonzero(fits & ((gain > 0) | ((gain == 0) & (tidier > 0))))
            if not len(choices):
                break
            chosen = choices[np.lexsort((tidier[choices], gain[choices]))[-1]]
            heat[int(later[chosen])] = heat.get(int(later[chosen]), 0) + int(kg[chosen])
            left[chosen] -= kg[chosen]
            room -= int(kg[chosen])
            hurdle = 0.0
    return [sorted(heat.items()) for heat in plan]
