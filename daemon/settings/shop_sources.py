"""The tables of the stages, the casters and the billets, from a settings file and from variables."""

import json
import os
from pathlib import Path
from typing import Any

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.planning import BilletSettings
from heatplan.daemon.settings.section import Section
from heatplan.daemon.settings.shop import StageSettings
from heatplan.schemas.fields import printable
from heatplan.schemas.spelling import nearest, plain

SHOP: dict[str, type[Section]] = {"stages": StageSettings, "casters": CasterSettings, "billets": BilletSettings}
_EXAMPLES = {"stages": ("EAF", "minutes"), "casters": ("CC1", "heat_minutes"), "billets": ("180", "kg_per_m")}


def shop_tables(section: str, in_file: object, config: Path | None) -> dict[str, dict[str, Any]]:
    """`HEATPLAN_STAGES` replaces all of the file's stages, and `HEATPLAN_STAGES__EAF__MINUTES` one key of one."""
    prefix, (example, its_key) = f"HEATPLAN_{section.upper()}", _EXAMPLES[section]
    tables, origin, form = in_file, str(config), f"[{section}.{example}]"
    for variable, text in os.environ.items():
        if variable.upper() == prefix:
            tables, origin, form = _json(text or "{}"), variable, json.dumps({example: {its_key: 60}})
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise _refusal(f"{origin}: each of the {section} needs a table under its name, as in {form}")
    for name, table in tables.items():
        if isinstance(file := table.get("transitions"), str) and file.strip() and config and tables is in_file:
            table["transitions"] = str(config.parent / file)
        for key in sorted(table.keys() - SHOP[section].model_fields):
            meant = nearest(key, SHOP[section].model_fields)
            hint = f"; did you mean {section}.{name}.{meant}?" if meant else ""
            raise _refusal(f"{origin}: unknown setting {section}.{name}.{key}{hint}")
    return _with_variables(section, tables)


def _with_variables(section: str, tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    prefix, is_listed = f"HEATPLAN_{section.upper()}__", bool(tables)
    for variable in sorted(name for name in os.environ if name.upper().startswith(prefix)):
        written, _, key = variable[len(prefix) :].rpartition("__")
        if not written:
            raise _refusal(f"unknown setting {variable}; did you mean {prefix}{'__'.join(_EXAMPLES[section]).upper()}?")
        if key.lower() not in SHOP[section].model_fields:
            meant = nearest(key, SHOP[section].model_fields)
            hint = f"; did you mean {prefix}{written}__{meant.upper()}?" if meant else ""
            raise _refusal(f"unknown setting {variable}{hint}")
        name = next((name for name in tables if plain(name) == plain(written)), written)
        if name not in tables and is_listed:
            raise _refusal(f"{variable}: {written} is none of the {section}, which are {', '.join(tables)}")
        if name not in tables and tables and section == "stages":
            raise _refusal(f"{variable}: variables have no order, so list the stages in the file or in HEATPLAN_STAGES")
        tables.setdefault(name, {})[key.lower()] = os.environ[variable]
    return tables


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return None


def _refusal(words: str) -> BadInputError:
    return BadInputError(printable(words))
