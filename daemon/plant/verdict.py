"""Whether a cast heat is good. The customer's limits decide, as they stood when it was cast."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from heatplan.daemon.plant.lots import limits_of
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.chemistry import OPEN, Window, missed_elements
from heatplan.scheduling.words import weight
from heatplan.schemas.fields import kilograms
from heatplan.schemas.outputs import Alert


def outside(heat: WorkOrderRecord, windows: Mapping[str, Window]) -> tuple[str, ...]:
    """The elements for which the reported analysis misses these limits."""
    if (report := heat.report) is None:
        return ()
    too_little = [e for e, under in report.undetected.items() if e in windows and 0 < under <= windows[e].low]
    return tuple(dict.fromkeys([*missed_elements(windows, report.measured), *too_little]))


def off_spec_elements(heat: WorkOrderRecord) -> list[str]:
    if heat.missed is None:
        return list(outside(heat, limits_of(heat.sheet)))
    return list(dict.fromkeys(element for elements in heat.missed.values() for element in elements))


def off_spec_orders(state: State, heat: WorkOrderRecord) -> set[str]:
    missed = _missed(state, heat)
    return {line.order for line in heat.sheet.lines if line.prescription in missed} | set(heat.void_lines)


def _missed(state: State, heat: WorkOrderRecord) -> dict[str, tuple[str, ...]]:
    if heat.missed is not None:
        return heat.missed
    if heat.report is None:
        return {}
    # An earlier release judged it by the limits of its day, and gave nothing to the orders whose limits it missed.
    lines, melted_to = heat.sheet.lines, limits_of(heat.sheet)
    met = {line.prescription for line in lines if state.orders[line.order].pours[heat.key].kg}
    missed = {line.prescription: outside(heat, melted_to) for line in lines if line.prescription not in met}
    missed |= {each.code: missed[each.code] or outside(heat, each.windows) for each in members_of(state, tuple(missed))}
    return {code: elements for code, elements in missed.items() if elements}


def with_verdict(state: State, before: WorkOrderRecord, heat: WorkOrderRecord) -> tuple[WorkOrderRecord, list[Alert]]:
    """For a report or a correction. Only another analysis changes the verdict."""
    was, report = before.report, heat.report
    assert report
    if was and (was.measured, was.undetected) == (report.measured, report.undetected):
        return replace(heat, missed=_missed(state, before)), []
    codes, melted_to = tuple(sorted({line.prescription for line in heat.sheet.lines})), limits_of(heat.sheet)
    accepted = {member.code: dict(member.accepted) for member in members_of(state, codes)}
    if was:
        # No limits were kept for these. They may have been tightened since, but the work order met them.
        accepted = {code: _widened(windows, melted_to) for code, windows in accepted.items()} | heat.accepted
    missed = {code: elements for code in codes if (elements := outside(heat, accepted.get(code, melted_to)))}
    heat = replace(heat, accepted=accepted, missed=missed)
    return heat, list(_alerts(state, before, heat))


def _widened(windows: Mapping[str, Window], to: Mapping[str, Window]) -> dict[str, Window]:
    pairs = {element: (window, to.get(element, OPEN)) for element, window in windows.items()}
    return {element: Window(min(a.low, b.low), max(a.high, b.high)) for element, (a, b) in pairs.items()}


def _alerts(state: State, before: WorkOrderRecord, heat: WorkOrderRecord) -> Iterator[Alert]:
    known, missed, melted_to = _missed(state, before), _missed(state, heat), limits_of(heat.sheet)
    for line in heat.sheet.lines:
        if line.prescription in missed and line.prescription not in known:
            misses = _in_words(heat, missed[line.prescription], heat.accepted.get(line.prescription, melted_to))
            message = (
                f"heat {heat.key} misses {line.prescription} ({misses}), so {weight(kilograms(line.quantity_t))}"
                f" of order {line.order} are planned again"
            )
            about = {"work_order": heat.key, "prescription": line.prescription, "order": line.order}
            yield Alert(kind="off-spec", message=message, about=about)
    is_of_use = any(line.prescription not in missed for line in heat.sheet.lines)
    if is_of_use and (elements := _only_internal(heat)) and elements != _only_internal(before):
        misses = _in_words(heat, elements, melted_to)
        message = f"heat {heat.key} misses its internal limits ({misses}), but the customers' limits allow that"
        yield Alert(kind="outside-internal-limits", message=message, about={"work_order": heat.key})


def _only_internal(heat: WorkOrderRecord) -> tuple[str, ...]:
    return tuple(e for e in outside(heat, limits_of(heat.sheet)) if e not in off_spec_elements(heat))


def _in_words(heat: WorkOrderRecord, elements: tuple[str, ...], windows: Mapping[str, Window]) -> str:
    assert heat.report
    figures = {e: f"<{under:f}" for e, under in heat.report.undetected.items()}
    figures |= {e: f"{share:f}" for e, share in heat.report.measured.items()}
    return ", ".join(f"{e} {figures[e]} is outside {windows[e].low:f}-{windows[e].high:f}" for e in elements)
