"""How much of what the shifts found planned was kept."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta

from heatplan.daemon.plant.records import ShiftRecord

_PATIENCE = timedelta(days=1)
"""A heat that starts further than this from its planned time is not kept, and none is judged before this is over."""


def kept(shifts: Iterable[ShiftRecord], ahead: timedelta, until: datetime) -> tuple[int, int]:
    """How many heats were kept, and how many were planned to start so soon after a shift began."""
    in_turn = planned = 0
    for shift in shifts:
        latest, starts = min(shift.start + ahead, until - _PATIENCE), defaultdict[str, list[datetime]](list)
        for heat in (heat for heat in shift.expected if heat.start <= latest):
            planned += 1
            if heat.started_at and abs(heat.started_at - heat.start) < _PATIENCE:
                starts[heat.caster].append(heat.started_at)
        in_turn += sum(map(_longest_in_order, starts.values()))
    return in_turn, planned


def _longest_in_order(starts: Iterable[datetime]) -> int:
    """The longest increasing subsequence, so that one heat which passes five others counts as one."""
    tails: list[datetime] = []
    for start in starts:
        if (length := bisect_left(tails, start)) == len(tails):
            tails.append(start)
        tails[length] = start
    return len(tails)
