"""The caster's lists, from the forms in which a settings file or a variable gives them."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from heatplan.daemon.errors import BadInputError
from heatplan.schemas.fields import printable

_STOP = "{from = 2009-10-21T06:00:00, to = 2009-10-21T14:00:00}"


def transitions_file(section: Mapping[str, Any], config: Path | None) -> Path | None:
    name = section.get("transitions")
    if not isinstance(name, str) or not name.strip():
        return None
    is_variable = any(variable.upper() == "HEATPLAN_CASTER__TRANSITIONS" for variable in os.environ)
    return Path(name) if is_variable or not config else config.parent / name


def caster_values(
    section: Mapping[str, Any], config: Path | None, encoding: str | None, note: Callable[[str], None]
) -> dict[str, Any]:
    """The section as its model takes it."""
    values = dict(section)
    for name in ("start", "last_family", "last_billet", "hours", "stops", "transitions"):
        # An empty variable takes back what the file sets.
        if values.get(name) == "":
            values[name] = () if name in ("hours", "stops", "transitions") else None
    if isinstance(hours := values.get("hours"), str):
        values["hours"] = (
            _parsed("hours", hours) if hours.lstrip().startswith("[") else [*map(str.strip, hours.split(","))]
        )
    if values.get("hours") == []:
        raise BadInputError("bad setting caster.hours: is empty; leave it out if the caster always works")
    if "stops" in values:
        values["stops"] = _stops(values["stops"])
    if path := transitions_file(values, config):
        values["transitions"] = _transitions(path, encoding, note)
    elif not isinstance(values.get("transitions", ()), list | tuple):
        raise BadInputError('bad setting caster.transitions: must name a file, such as "transitions.csv"')
    return values


def _parsed(name: str, text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            example = _STOP if name == "stops" else '"Mon 06:00 - Sat 22:00"'
            raise BadInputError(f"bad setting caster.{name}: must be a list, such as [{example}]") from None


def _stops(given: object) -> list[object]:
    given = _parsed("stops", given) if isinstance(given, str) else given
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
        raise BadInputError(printable(f"bad setting caster.stops: stop {count} {cause}; write it as in {_STOP}"))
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
