"""Finds the keys that are no settings, and the setting that each may have meant."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.shop_sources import SHOP
from heatplan.schemas.spelling import nearest, plain

NAMED = ("sources", "lookups", *SHOP)
"""Sections whose keys are the plant's to name."""


def known_keys() -> list[str]:
    """Every setting, as `section.key`."""
    sections = {name: type(field.default) for name, field in Settings.model_fields.items()} | {"caster": CasterSettings}
    fields = ((name, section.model_fields) for name, section in sections.items() if name not in NAMED)
    keys = [f"{name}.{field.alias or key}" for name, own in fields for key, field in own.items()]
    return [*keys, "caster.enabled"]


def _nearest(name: str) -> str | None:
    """Only a close one. Two keys of one section would look alike if they were compared with it."""
    section, dot, rest = name.partition(".")
    like, known = nearest(section, Settings.model_fields), known_keys()
    if like in NAMED:
        return f"{like}{dot}{rest}"
    key = plain(name.rpartition(".")[2])
    for path in sorted(known, key=lambda path: not path.startswith(f"{like}.")):
        if key in (plain(path), plain(path.partition(".")[2])):
            return path
    if like and not dot:
        return like
    own = {path.partition(".")[2]: path for path in known if path.startswith(f"{like}.") or not like}
    starting = [each for each in own if plain(each).startswith(key[:-1]) and len(key) > 2]
    return own.get(nearest(key, own) or (starting[0] if len(starting) == 1 else ""))


def unknown_in_file(values: dict[str, Any], config: Path | None) -> Iterator[str]:
    for name, section in values.items():
        if name in NAMED:
            continue
        is_section = isinstance(section, dict) and (section or name in Settings.model_fields)
        for path in [f"{name}.{key}" for key in section] if is_section else [name]:
            if path not in known_keys():
                is_a_caster = name == "caster" and is_section and isinstance(section[path.partition(".")[2]], dict)
                meant = path.replace("caster", "casters", 1) if is_a_caster else _nearest(path)
                yield f"{config}: unknown setting {path}" + (f"; did you mean {meant}?" if meant else "")


def unknown_in_environment() -> Iterator[str]:
    known = known_keys()
    one_underscore = {path.replace(".", "_") for path in known} | set(Settings.model_fields)
    for variable in os.environ:
        if not variable.upper().startswith("HEATPLAN_"):
            continue
        path = variable.lower().removeprefix("heatplan_").replace("__", ".")
        if path.startswith(("kafka.topics.", *(f"{name}." for name in NAMED))) or path in SHOP:
            continue
        # Kubernetes adds variables such as HEATPLAN_SERVICE_HOST, which are nobody's mistake.
        if path not in known and ("." in path or path in one_underscore):
            meant = (_nearest(path) or "").upper().replace(".", "__")
            yield f"unknown setting {variable}" + (f"; did you mean HEATPLAN_{meant}?" if meant else "")
