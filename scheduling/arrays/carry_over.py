"""`rules.washes` as a table: what each prescription leaves of an element, and how much of it it bears."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.kernels.compiled import Table, record
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.hours import NEVER
from heatplan.scheduling.rules.washes import minima
from heatplan.scheduling.shop import Melt

CARRIED = record("leaves", "bears")
"""Ranks, which compare exactly. `bears` is NEVER where the element is not limited."""


def carried(
    problem: Problem, prescriptions: Sequence[Prescription], heats: Sequence[Heat], units: Sequence[str]
) -> Table:
    """A row for each prescription, and then for the last heat that each caster or unit has had.

    Those last rows bear the residuals. There is a column only for an element that can call for a wash.
    """
    melts = [*problem.shop.last_melts]
    melts += [Melt(step.unit, step.start, minima(problem.members(heat))) for heat in heats for step in heat.entered]
    last: dict[str, Mapping[str, Decimal]] = {m.unit: m.minima for m in sorted(melts, key=lambda melt: melt.start)}
    columns = []
    for element, share in problem.rules.carry_over.items():
        lows = [*(p.window(element).low for p in prescriptions), *(last.get(u, {}).get(element, 0) for u in units)]
        leaves = [share * low or None for low in lows]
        bears = [p.windows[element].high if element in p.windows else None for p in prescriptions]
        bears += [problem.rules.sharing.residual(element)] * len(units)
        rank = {figure: at for at, figure in enumerate(sorted(f for f in {*leaves, *bears} if f is not None))}
        column = [
            (NONE if a is None else rank[a], NEVER if b is None else rank[b])
            for a, b in zip(leaves, bears, strict=True)
        ]
        if max(left for left, _ in column) >= min(borne for _, borne in column):
            columns.append(column)
    return np.array(columns, CARRIED).reshape(len(columns), len(prescriptions) + len(units)).T.copy()
