"""A plan in words and columns, for a terminal."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from heatplan.daemon.cli.output import columns
from heatplan.scheduling.caster import ONLY_CASTER
from heatplan.scheduling.words import plain
from heatplan.schemas.fields import printable
from heatplan.schemas.files.work_orders import aims_text, limitations_text
from heatplan.schemas.late import DatedPlan, LateLine
from heatplan.schemas.plan import (
    GroupSummary,
    OrderNeed,
    Plan,
    PlanScore,
    Rest,
    Shortfall,
    WorkOrder,
    WorkOrderLine,
    gap,
)
from heatplan.schemas.timetable import StepRow, TimetableRow
from heatplan.schemas.yard import LotBalance

_TIME = "%a %Y-%m-%d %H:%M"
_LINE_COLUMNS = "order", "prescription", "tonnes", "delivery"

Row = tuple[str, ...]


def plan_table(plan: Plan, lots: Sequence[LotBalance] = ()) -> str:
    sections = [
        work_orders_table(plan.work_orders, plan.timetable),
        _draws_table(lots) if plan.draws else "",
        _yard_table(lots) if lots else "",
        _sequences_table(plan) if plan.timetable else "",
        _late_table(plan.late_lines) if isinstance(plan, DatedPlan) and plan.late_lines else "",
        _needs_table(plan.needs) if plan.needs else "",
        _shortfalls_table(plan.shortfalls) if plan.shortfalls else "",
        _waiting_table(plan) if plan.waiting else "",
        _groups_table(plan.groups) if plan.groups else "",
        f"Plan for the orders due by {plan.deadline}\n{score_summary(plan.score, plan.lower_bound)}",
    ]
    return "\n\n".join(filter(None, sections))


def work_orders_table(work_orders: Sequence[WorkOrder], timetable: Sequence[TimetableRow] = ()) -> str:
    """Each work order as a block, like the paper's Table 1. The columns line up across all of them."""
    if not work_orders:
        return "No work orders."
    rows = {work_order.number: list(_rows(work_order)) for work_order in work_orders}
    lines = iter(_with_billets(_LINE_COLUMNS, [row for own in rows.values() for row in own], right={2}))
    header = next(lines)
    slots = {row.number: row for row in timetable}
    blocks = []
    for work_order in work_orders:
        revision = f" revision {work_order.revision}" if work_order.revision > 1 else ""
        title = f"Work order {work_order.number}{revision}: {work_order.weight_t:g} t, cover "
        billet = f", billet {work_order.billet}" if work_order.billet else ""
        block = [printable(title + work_order.cover_prescription + billet)]
        if slot := slots.get(work_order.number):
            block += map(printable, _way(slot))
        if work_order.chemical_limitations:
            block.append(f"  Chemical limitations: {limitations_text(work_order)}")
        if work_order.aims:
            block.append(f"  Aims: {aims_text(work_order)}")
        if slot and slot.wash:
            block.append("  Wash the furnace first")
        blocks.append("\n".join([*block, header, *(next(lines) for _ in rows[work_order.number])]))
    return "\n\n".join(blocks)


def _rows(work_order: WorkOrder) -> Iterator[Row]:
    yield from map(_line, work_order.lines)
    cover, rest = work_order.cover_prescription, work_order.rest
    if rest and rest.billets:
        yield "(non-planned)", cover, f"{work_order.non_planned_t - rest.scrap_t:.3f}", "", _cut(rest)
    if rest and rest.scrap_t:
        yield "(scrap)", cover, f"{rest.scrap_t:.3f}", "", ""
    if work_order.non_planned_t and not rest:
        remark = "the orders can absorb it" if work_order.absorbable else ""
        yield "(non-planned)", cover, f"{work_order.non_planned_t:.3f}", remark, ""


def _line(line: WorkOrderLine) -> Row:
    return line.order, line.prescription, f"{line.quantity_t:.3f}", str(line.delivery_date), _cut(line)


def _cut(steel: WorkOrderLine | Rest | LotBalance | OrderNeed) -> str:
    return f"{steel.billets} x {plain(steel.billet_length_m)} m" if steel.billet_length_m else ""


def _with_billets(header: Row, rows: Sequence[Row], right: set[int]) -> list[str]:
    """Each row ends with its billets. That column is left out if no row has any."""
    if any(row[-1] for row in rows):
        return columns([(*header, "billets"), *rows], right={*right, len(header)})
    return columns([header, *(row[:-1] for row in rows)], right=right)


def _way(row: TimetableRow) -> list[str]:
    """Its steps and its casting, in the order in which they come."""
    caster = "" if row.caster == ONLY_CASTER else f" on {row.caster}"
    spans: list[tuple[str, TimetableRow | StepRow]] = [(f"Sequence {row.sequence}{caster}", row)]
    spans += [(step.stage if step.unit == step.stage else f"{step.stage} on {step.unit}", step) for step in row.steps]
    width = max(len(name) for name, _ in spans) + 1
    return [f"  {name + ':':{width}} {_span(at, at)}" for name, at in sorted(spans, key=lambda span: span[1].start)]


def score_summary(score: PlanScore, lower_bound: float) -> str:
    def share(tonnes: float) -> str:
        return f"{tonnes / score.weight_t:.1%} of production" if score.weight_t else ""

    timetable = [
        ("sequences", str(score.sequences), ""),
        ("billet changes", str(score.billet_changes), ""),
        ("transition cost", f"{score.transition_cost:.3f}", ""),
        ("late", f"{score.late_t:.3f} t", f"{score.late_tonne_days:.3f} tonne-days"),
    ]
    rows = [
        ("heats", str(score.heats), f"{score.weight_t:.3f} t"),
        ("extra parts", str(score.extra_parts), ""),
        ("non-planned", f"{score.non_planned_t:.3f} t", share(score.non_planned_t)),
        *([("  of that, scrap", f"{score.scrap_t:.3f} t", "")] if score.scrap_t else []),
        ("early", f"{score.early_t:.3f} t", share(score.early_t)),
        ("short", f"{score.short_t:.3f} t", ""),
        *([("left in the yard", f"{score.yard_t:.3f} t", "")] if score.yard_t else []),
        *(timetable if score.sequences or score.late_t or score.transition_cost else []),
        *([("washes", str(score.washes), "")] if score.washes else []),
        *([("upgrade cost", f"{score.upgrade_cost:.3f}", "")] if score.upgrade_cost else []),
        ("objective", f"{score.objective:.3f}", ""),
        ("lower bound", f"{lower_bound:.3f}", _verdict(score.objective, lower_bound)),
    ]
    return "\n".join(columns(rows, right={1}))


def _verdict(objective: float, lower_bound: float) -> str:
    if objective <= lower_bound:
        return "optimal"
    # Rounded up, so that an open gap never reads as none.
    return f"gap {max(1, math.ceil(round(gap(objective, lower_bound) * 10_000, 6))) / 100:.2f}%"


def _span(first: TimetableRow | StepRow, last: TimetableRow | StepRow) -> str:
    start, end = first.start, last.end
    if start.utcoffset() != end.utcoffset():
        return f"{start:{_TIME} %z} to {end:{_TIME} %z}"
    return f"{start:{_TIME}} to {end:{'%H:%M' if end.date() == start.date() else _TIME}}"


def _draws_table(lots: Sequence[LotBalance]) -> str:
    rows = [(lot.lot, *_line(line)) for lot in lots for line in lot.lines]
    return "\n".join(["Draws from the yard", *_with_billets(("lot", *_LINE_COLUMNS), rows, right={3})])


def _yard_table(lots: Sequence[LotBalance]) -> str:
    def weights(*some: LotBalance) -> Iterator[str]:
        return (f"{sum(getattr(lot, name) for lot in some):.3f}" for name in ("quantity_t", "drawn_t", "left_t"))

    rows = [(lot.lot, lot.billet or "", lot.family or "", *weights(lot), _cut(lot)) for lot in lots]
    rows.append(("(all)", "", "", *weights(*lots), ""))
    header = "lot", "billet", "family", "tonnes", "drawn", "left"
    return "\n".join(["Yard", *_with_billets(header, rows, right={3, 4, 5})])


def _needs_table(needs: Sequence[OrderNeed]) -> str:
    rows = [(need.order, f"{need.ordered_t:.3f}", f"{need.quantity_t:.3f}", _cut(need)) for need in needs]
    return "\n".join(["What the orders need", *_with_billets(("order", "ordered t", "billet t"), rows, right={1, 2})])


def _waiting_table(plan: Plan) -> str:
    return "\n".join(["Orders that wait", *(printable(f"  {each.order}: {each.reason}") for each in plan.waiting)])


def _sequences_table(plan: Plan) -> str:
    billets = {work_order.number: work_order.billet or "" for work_order in plan.work_orders}
    has_casters = any(row.caster != ONLY_CASTER for row in plan.timetable)
    header = "sequence", "heats", "work orders", "cast", "billet" if any(billets.values()) else ""
    rows = [(*header, "caster") if has_casters else header]
    places = {row.number: at for at, row in enumerate(plan.timetable)}
    for sequence, slots in groupby(sorted(plan.timetable, key=attrgetter("sequence")), attrgetter("sequence")):
        heats = list(slots)
        first, last = heats[0], heats[-1]
        numbers = first.number if first is last else f"{first.number} to {last.number}"
        if places[last.number] - places[first.number] >= len(heats):
            numbers = ", ".join(heat.number for heat in heats)  # Another caster's heats lie between them.
        row = str(sequence), str(len(heats)), numbers, _span(first, last), billets[first.number]
        rows.append((*row, first.caster) if has_casters else row)
    return "\n".join(["Sequences", *columns(rows, right={0, 1})])


def _late_table(lines: Sequence[LateLine]) -> str:
    rows = [("order", "work order", "tonnes", "cast by", "hours late")]
    # Rounded up, so that a late line never reads as on time.
    rows += [
        (
            x.order,
            x.number,
            f"{x.quantity_t:.3f}",
            f"{x.cast_by:{_TIME}}",
            f"{math.ceil(round(x.late_hours * 10, 6)) / 10:.1f}",
        )
        for x in lines
    ]
    return "\n".join(["Late lines", *columns(rows, right={2, 4})])


def _shortfalls_table(shortfalls: Sequence[Shortfall]) -> str:
    rows = [(short.order, f"{short.ordered_t:.3f}", f"{short.short_t:.3f}") for short in shortfalls]
    return "\n".join(["Shortfalls", *columns([("order", "ordered t", "short t"), *rows], right={1, 2})])


def _groups_table(groups: Sequence[GroupSummary]) -> str:
    rows = [("prescriptions", "objective", "lower bound", "")]
    for group in groups:
        first, *others = group.prescriptions
        name = f"{first} and {len(others)} more" if others else first
        name += f", billet {group.billet}" if group.billet else ""
        verdict = _verdict(group.objective, group.lower_bound)
        rows.append((name, f"{group.objective:.3f}", f"{group.lower_bound:.3f}", verdict))
    return "\n".join(["Groups", *columns(rows, right={1, 2})])
