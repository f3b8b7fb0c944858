"""The casting sequence: by earliest delivery date, with heats that share a split order kept together."""

from collections.abc import Collection, Sequence
from datetime import date

from heatplan.scheduling.model import Heat, Problem, parts_by_order
from heatplan.scheduling.rules.groups import connected


def casting_sequence(problem: Problem, heats: Sequence[Heat], after: Collection[str] = ()) -> list[Heat]:
    """Sort the heats. Ties keep their given order. Heats that go on with an order in `after` come first."""
    earliest = [
        # A heat left standing by a failed replan may hold orders that are gone.
        min((problem.orders[c].delivery_date for c, _ in heat.lines if c in problem.orders), default=date.max)
        for heat in heats
    ]
    continues = [any(code in after for code, _ in heat.lines) for heat in heats]
    urgency = [(not continues[at], earliest[at], at) for at in range(len(heats))]
    splits = {code: list(parts) for code, parts in parts_by_order(heats).items() if len(parts) > 1}
    links = [[code for code, _ in heat.lines if code in splits] for heat in heats]
    chains = connected([*([at] for at in range(len(heats))), *splits.values()])
    chains.sort(key=lambda chain: min(urgency[at] for at in chain))
    return [heats[at] for chain in chains for at in _walk(chain, links, splits, urgency)]


def _walk(
    chain: list[int], links: list[list[str]], splits: dict[str, list[int]], urgency: list[tuple[bool, date, int]]
) -> list[int]:
    """Go through a chain from its more urgent end, finishing each split order before the next where that can be."""

    def is_end(at: int) -> bool:
        return len(links[at]) <= 1 and all(
            sum(len(links[other]) > 1 for other in splits[code]) <= 1 for code in links[at]
        )

    stack = [min(chain, key=lambda at: (not is_end(at), urgency[at]))]
    walked: dict[int, None] = {}
    opened: set[str] = set()
    while stack:
        at = stack.pop()
        if at in walked:
            continue
        walked[at] = None
        for code in links[at]:
            if code not in opened:
                opened.add(code)
                # A heat that leads on to another split order goes last, so that the next order follows directly.
                stack += sorted(splits[code], key=lambda other: (len(links[other]), urgency[other]), reverse=True)
    return list(walked)
