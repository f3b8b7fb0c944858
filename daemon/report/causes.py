"""Where the waste and the late tonnes come from."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from heatplan.daemon.plant.lots import weight_kg
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.verdict import off_spec_elements
from heatplan.daemon.report.history import CastHeat, Part
from heatplan.scheduling.billets import rounded_down
from heatplan.schemas.fields import kilograms, tonnes
from heatplan.schemas.figures import LateCauses, WasteCauses


def non_planned_of(heat: WorkOrderRecord, parts_kg: Mapping[str, int]) -> dict[str, int]:
    """By cause. `held` has the kilograms that each order holds of it. A light heat has lost its room first."""
    planned, weight, off_spec = heat.lines, weight_kg(heat), _off_spec(heat, parts_kg)
    gained_kg = sum(max(0, parts_kg[code] - kg) for code, kg in planned.items())
    claims = [
        ("off_spec", sum(planned[code] for code in off_spec)),
        ("order_changed", sum(max(0, kg - parts_kg[code]) for code, kg in planned.items() if code not in off_spec)),
        ("overweight", weight - kilograms(heat.sheet.weight_t) - gained_kg),
        ("order_changed", heat.vacated_kg),
        ((heat.causes.melted_for or "room") if heat.causes else "unknown", weight),
    ]
    found, left_kg = dict[str, int](), weight - sum(parts_kg.values())
    for cause, claim_kg in claims:
        if (kg := min(claim_kg, left_kg)) > 0:
            found[cause] = found.get(cause, 0) + kg
            left_kg -= kg
    return found


def scrap_of(heat: WorkOrderRecord, parts_kg: Mapping[str, int]) -> int:
    """What is under one billet. Billets of another length that their order has given up stay as they were cut."""
    if (rest := heat.sheet.rest) is None:
        return 0
    rest_kg = max(0, weight_kg(heat) - sum(parts_kg.values()))
    for line in heat.sheet.lines:
        if (cut := line.cut) and cut != rest.cut:
            rest_kg -= rounded_down(min(rest_kg, max(0, kilograms(line.quantity_t) - parts_kg[line.order])), cut.kg)
    return rest_kg % rest.cut.kg


def _off_spec(heat: WorkOrderRecord, parts_kg: Mapping[str, int]) -> set[str]:
    if heat.missed is not None:
        return {line.order for line in heat.sheet.lines if line.prescription in heat.missed}
    # An earlier release kept no verdict, but gave nothing to the orders whose limits were missed.
    return {code for code, kg in parts_kg.items() if not kg} if off_spec_elements(heat) else set()


def waste_causes(heats: Sequence[CastHeat]) -> WasteCauses:
    kgs = Counter(early=sum(part.kg for heat in heats for part in heat.parts if part.early))
    for heat in heats:
        kgs.update(heat.non_planned)
    return WasteCauses(**_in_tonnes(WasteCauses.model_fields, kgs))


def late_causes(late: Iterable[Part]) -> LateCauses:
    kgs = Counter[str]()
    for part in late:
        kgs[part.late_cause] += part.kg
    return LateCauses(**_in_tonnes(LateCauses.model_fields, kgs))


def _in_tonnes(fields: Iterable[str], kgs: Counter[str]) -> dict[str, float]:
    return {field: tonnes(kgs[field.removesuffix("_t")]) for field in fields}
