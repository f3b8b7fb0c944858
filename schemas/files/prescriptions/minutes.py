"""The columns that give a prescription's minutes at a stage, a unit or a caster, such as `minutes_VD`."""

from collections.abc import Sequence

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.table import Table, filled
from heatplan.schemas.places import may_give_minutes, nearest_place, place_in_title
from heatplan.schemas.spelling import plain


def is_named_for_minutes(column: Column) -> bool:
    return not column.heading and plain(column.name).startswith("minutes") and plain(column.name) != "minutes"


def minutes_columns(table: Table, rows: list[Row], places: Sequence[str]) -> dict[str, Column]:
    """By the name in the settings. A figure that was dropped could leave a stage out of a heat's route."""
    found: dict[str, Column] = {}
    for column in table.unknown():
        if column.heading:
            continue
        if not places:
            if is_named_for_minutes(column):
                table.taken.add(column)
                table.report.note("ignored, as the settings have no [stages] and no [casters]", column=column.label)
        elif place := place_in_title(column.name, places):
            table.taken.add(column)
            if (first := found.setdefault(place, column)) != column:
                table.refuse(column, f"means the same as {first.label}", f"remove one, {table.or_ignore(column)}")
        elif may_give_minutes(column.name, places) and filled(rows, column):
            table.taken.add(column)
            flag = table.flag("column", column, f"minutes_{nearest_place(column.name, places)}")
            cause = f"may give minutes, but is not named minutes_ with one of {', '.join(places)}"
            table.refuse(
                column, cause, f"name it so ({flag}), add the stage to the settings, {table.or_ignore(column)}"
            )
    return found
