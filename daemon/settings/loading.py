"""Reads the settings: one TOML file, overridden by HEATPLAN_SECTION__KEY variables, overridden by flags."""

import operator
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings, Variables
from heatplan.daemon.settings.caster_sources import calendar_values, caster_values, transitions_file
from heatplan.daemon.settings.files import FileSettings
from heatplan.daemon.settings.section import Section
from heatplan.daemon.settings.shop_sources import SHOP, shop_tables
from heatplan.daemon.settings.unknown import NAMED, unknown_in_environment, unknown_in_file
from heatplan.schemas.fields import describe, printable


class _Switch(Section):
    """Leaving `[caster]` out may be an oversight, so a plant says in so many words that it gives up its timetable."""

    enabled: bool


class _Files(Section):
    """Read ahead of the rest, since the transitions file needs it."""

    files: FileSettings


def load_settings(
    config: Path | None = None, flags: Mapping[str, object] | None = None, note: Callable[[str], None] = lambda _: None
) -> Settings:
    """Read the settings. `flags` maps `section.key` to a value, or to None where the flag was not given.

    `note` is told what was ignored or inferred in the transitions file.
    """
    values = _gather(config, flags)
    try:
        if "caster" in values and not _Switch(enabled=values["caster"].pop("enabled", True)).enabled:
            values |= {"caster": None, "stages": {}, "casters": {}}
        encoding = _Files(files=values.get("files", {})).files.encoding
        if values.get("caster") is not None:
            values["caster"] = caster_values("caster", values["caster"], config, encoding, note)
        for name, table in values["casters"].items():
            values["casters"][name] = caster_values(f"casters.{name}", table, None, encoding, note)
        for name, table in values["stages"].items():
            values["stages"][name] = calendar_values(f"stages.{name}", table)
        return Settings(**values)
    except ValidationError as error:
        raise BadInputError(f"bad setting {describe(error)}") from None


def transitions_paths(config: Path | None) -> list[Path | None]:
    values = _gather(config, None)
    own = [transitions_file(table, None) for table in values["casters"].values()]
    return [transitions_file(values.get("caster", {}), config), *own]


def _gather(config: Path | None, flags: Mapping[str, object] | None) -> dict[str, Any]:
    values = _read_file(config) if config else {}
    if unknown := [*unknown_in_file(values, config), *unknown_in_environment()]:
        raise BadInputError("\n".join(map(printable, unknown)))
    if config and isinstance(folder := values.get("registry", {}).get("folder"), str):
        values["registry"]["folder"] = config.parent / folder
    values |= {name: shop_tables(name, values.get(name, {}), config) for name in SHOP}
    for name, section in Variables(Settings)().items():
        values[name] = (_merged if name in (*NAMED, "kafka") else operator.or_)(values.get(name, {}), section)
    for path, value in (flags or {}).items():
        if value is not None:
            name, key = path.split(".")
            values.setdefault(name, {})[key] = value
    return values


def _merged(table: Any, over: Any) -> Any:
    """A variable replaces one key of a source, or one name of a topic, and leaves the others."""
    if not (isinstance(table, dict) and isinstance(over, dict)):
        return over
    return table | {key: _merged(table.get(key), value) for key, value in over.items()}


def _read_file(config: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(config.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise BadInputError(f"{config}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise BadInputError(f"{config}: save this file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise BadInputError(f"{config}: {error}") from None
