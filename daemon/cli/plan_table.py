"""A plan in words and columns, for a terminal."""

import math
import unicodedata
from collections.abc import Collection, Sequence

from heatplan.schemas.fields import printable
from heatplan.schemas.files.work_orders import limitations_text
from heatplan.schemas.plan import GroupSummary, Plan, PlanScore, Shortfall, WorkOrder, gap


def plan_table(plan: Plan) -> str:
    sections = [
        work_orders_table(plan.work_orders),
        _shortfalls_table(plan.shortfalls) if plan.shortfalls else "",
        _groups_table(plan.groups) if plan.groups else "",
        f"Plan for the orders due by {plan.deadline}\n{score_summary(plan.score, plan.lower_bound)}",
    ]
    return "\n\n".join(filter(None, sections))


def work_orders_table(work_orders: Sequence[WorkOrder]) -> str:
    """Each work order as a block, like the paper's Table 1. The columns line up across all of them."""
    if not work_orders:
        return "No work orders."
    rows = [("order", "prescription", "tonnes", "delivery")]
    for work_order in work_orders:
        rows += [(x.order, x.prescription, f"{x.quantity_t:.3f}", str(x.delivery_date)) for x in work_order.lines]
        if work_order.non_planned_t:
            remark = "the orders can absorb it" if work_order.absorbable else ""
            rows.append(("(non-planned)", work_order.cover_prescription, f"{work_order.non_planned_t:.3f}", remark))
    lines = iter(_columns(rows, right={2}))
    header = next(lines)
    blocks = []
    for work_order in work_orders:
        revision = f" revision {work_order.revision}" if work_order.revision > 1 else ""
        title = f"Work order {work_order.number}{revision}: {work_order.weight_t:g} t, cover "
        block = [printable(title + work_order.cover_prescription)]
        if work_order.chemical_limitations:
            block.append(f"  Chemical limitations: {limitations_text(work_order)}")
        count = len(work_order.lines) + bool(work_order.non_planned_t)
        blocks.append("\n".join([*block, header, *(next(lines) for _ in range(count))]))
    return "\n\n".join(blocks)


def score_summary(score: PlanScore, lower_bound: float) -> str:
    def share(tonnes: float) -> str:
        return f"{tonnes / score.weight_t:.1%} of production" if score.weight_t else ""

    rows = [
        ("heats", str(score.heats), f"{score.weight_t:.3f} t"),
        ("extra parts", str(score.extra_parts), ""),
        ("non-planned", f"{score.non_planned_t:.3f} t", share(score.non_planned_t)),
        ("early", f"{score.early_t:.3f} t", share(score.early_t)),
        ("short", f"{score.short_t:.3f} t", ""),
        ("objective", f"{score.objective:.3f}", ""),
        ("lower bound", f"{lower_bound:.3f}", _verdict(score.objective, lower_bound)),
    ]
    return "\n".join(_columns(rows, right={1}))


def _verdict(objective: float, lower_bound: float) -> str:
    if objective <= lower_bound:
        return "optimal"
    # Rounded up, so that an open gap never reads as none.
    return f"gap {max(1, math.ceil(round(gap(objective, lower_bound) * 10_000, 6))) / 100:.2f}%"


def _shortfalls_table(shortfalls: Sequence[Shortfall]) -> str:
    rows = [(short.order, f"{short.ordered_t:.3f}", f"{short.short_t:.3f}") for short in shortfalls]
    return "\n".join(["Shortfalls", *_columns([("order", "ordered t", "short t"), *rows], right={1, 2})])


def _groups_table(groups: Sequence[GroupSummary]) -> str:
    rows = [("prescriptions", "objective", "lower bound", "")]
    for group in groups:
        first, *others = group.prescriptions
        name = f"{first} and {len(others)} more" if others else first
        verdict = _verdict(group.objective, group.lower_bound)
        rows.append((name, f"{group.objective:.3f}", f"{group.lower_bound:.3f}", verdict))
    return "\n".join(["Groups", *_columns(rows, right={1, 2})])


def _columns(rows: Sequence[Sequence[str]], right: Collection[int]) -> list[str]:
    texts = [[printable(text) for text in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*texts, strict=True)]

    def padded(place: int, text: str) -> str:
        room = " " * (widths[place] - _width(text))
        return room + text if place in right else text + room

    return ["  " + "  ".join(padded(place, text) for place, text in enumerate(row)).rstrip() for row in texts]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text if not unicodedata.combining(c))
