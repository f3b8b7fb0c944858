"""The lists of a caster or a stage, from the forms in which a settings file or a variable gives them."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from heatplan.daemon.errors import BadInputError
from heatplan.schemas.fields import printable

_STOP = "{from = 2009-10-21T06:00:00, to = 2009-10-21T14:00:00}"
_EXAMPLES = {"hours": '"Mon 06:00 - Sat 22:00"', "stops": _STOP, "units": '"H1", "H2"', "billets": '"140", "180"'}


def transitions_file(section: Mapping[str, Any], config: Path | None) -> Path | None:
    name = section.get("transitions")
    if not isinstance(name, str) or not name.strip():
        return None
    is_variable = any(variable.upper() == "HEATPLAN_CASTER__TRANSITIONS" for variable in os.environ)
    return Path(name) if is_variable or not config else config.parent / name


def calendar_values(name: str, section: Mapping[str, Any]) -> dict[str, Any]:
    """The section of a stage or a caster, with its lists as its model takes them."""
    values = dict(section)
    for key in values.keys() & _EXAMPLES.keys():
        given = values[key]
        if given == "":
            # An empty variable takes back what the file sets.
            values[key] = None if key == "units" else ()
        elif isinstance(given, str):
            is_list = key == "stops" or given.lstrip().startswith("[")
            values[key] = _parsed(name, key, given) if is_list else [*map(str.strip, given.split(","))]
        if key in ("hours", "billets") and values[key] == []:
            meant = "always works" if key == "hours" else "takes every billet"
            what = "stage" if name.startswith("stages") else "caster"
            raise BadInputError(printable(f"bad setting {name}.{key}: is empty; leave it out if the {what} {meant}"))
    if "stops" in values:
        values["stops"] = _stops(name, values["stops"])
    return values


def caster_values(
    name: str, section: Mapping[str, Any], config: Path | None, encoding: str | None, note: Callable[[str], None]
) -> dict[str, Any]:
    """The section as its model takes it."""
    values = calendar_values(name, section)
    for key in ("start", "last_family", "last_billet", "transitions"):
        if values.get(key) == "":
            values[key] = () if key == "transitions" else None
    if path := transitions_file(values, config):
        values["transitions"] = _transitions(path, encoding, note)
    elif not isinstance(values.get("transitions", ()), list | tuple):
        raise BadInputError(printable(f'bad setting {name}.transitions: must name a file, such as "transitions.csv"'))
    return values


def _parsed(name: str, key: str, text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            words = f"bad setting {name}.{key}: must be a list, such as [{_EXAMPLES[key]}]"
            raise BadInputError(printable(words)) from None


def _stops(name: str, given: object) -> list[object]:
    stops = list(given) if isinstance(given, list | tuple) else [given]
    for count, stop in enumerate(stops, 1):
        if not isinstance(stop, dict):
            cause = "is not a table"
        elif unknown := sorted(stop.keys() - {"from", "to"}):
            cause = f"has the unknown key {unknown[0]}"
        elif missing := sorted({"from", "to"} - stop.keys()):
            cause = f"lacks the key {missing[0]}"
        else:
            continue
        raise BadInputError(printable(f"bad setting {name}.stops: stop {count} {cause}; write it as in {_STOP}"))
    return stops


def _transitions(path: Path, encoding: str | None, note: Callable[[str], None]) -> list[dict[str, object]]:
    from heatplan.schemas.files import FileErrors
    from heatplan.schemas.files.transitions import read_transitions

    try:
        transitions, notes = read_transitions(path, encoding)
    except FileErrors as errors:
        raise BadInputError(str(errors)) from None
    for text in notes:
        note(text)
    return [{"from": before, "to": after, **row._asdict()} for (before, after), row in transitions.items()]
