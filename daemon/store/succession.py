"""A takeover changes no setting. Only a daemon that finds no leader at its start may bring other ones."""

import hashlib
import json
from collections.abc import Mapping, Set
from decimal import Decimal

import structlog

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.plant.records import PlantRecord
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL, Connection, Database
from heatplan.daemon.store.leadership import Term
from heatplan.daemon.store.state import fetch_records
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.outputs import OUTPUT_TOPICS

log = structlog.get_logger()

_EACH_DAEMONS_OWN = ("database", "registry", "http", "health", "files", "disruptions")
"""The sections that may differ. Every other one is compared, so that a new one cannot be forgotten."""


class Succession:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.differences: list[str] = []
        """The settings that keep this daemon from leading."""
        self._database = database
        self._settings = settings
        self._own = _digests(settings)
        self._is_starting = True

    async def allows(self, connection: Connection) -> bool:
        """Whether this daemon may take the lead when it is free."""
        patience, key = self._database.silence_seconds / 2, self._database.lock_key("lead")
        if self._is_starting and not await connection.fetchval(SQL["is_led"], key, timeout=patience):
            if words := await dropped_by_omission(connection, self._settings):
                raise BadInputError(words)
            return True
        self._is_starting = False
        differences = _differences(self._own, await connection.fetchval(SQL["leaders_settings"], timeout=patience))
        if differences and differences != self.differences:
            remedy = "give it the leader's, or stop every daemon and start them all with the new ones"
            log.error("other settings than the leader's; will not take over", settings=differences, remedy=remedy)
        self.differences = differences
        return not differences

    async def begin(self, term: Term) -> None:
        await term.writer.execute(SQL["save_leaders_settings"], term.epoch, json.dumps(self._own))
        self._is_starting = False


async def differences_from_leader(connection: Connection, settings: Settings) -> list[str]:
    return _differences(_digests(settings), await connection.fetchval(SQL["leaders_settings"]))


async def dropped_by_omission(connection: Connection, settings: Settings) -> str | None:
    """The refusal in words, if the plant has a timetable or a yard of which these settings say nothing."""
    for plant in await fetch_records(connection, [(PlantRecord.kind, "")]):
        assert isinstance(plant, PlantRecord)
        lacking = {
            "caster": ("a timetable", plant.caster and not (settings.caster or "caster" in settings.model_fields_set)),
            "stock": ("a yard", plant.keeps_yard and "enabled" not in settings.stock.model_fields_set),
        }
        words = [
            f"this plant has {what}, but these settings lack [{name}]; add it, or set {name}.enabled = false to drop it"
            for name, (what, is_lacking) in lacking.items()
            if is_lacking
        ]
        return "; ".join(words) or None
    return None


def _differences(own: Mapping[str, str], stored: str | None) -> list[str]:
    leaders = json.loads(stored) if stored else own
    names = {name for name in own.keys() | leaders.keys() if own.get(name) != leaders.get(name)}
    return sorted({"caster" if "caster" in names and name.startswith("caster.") else name for name in names})


def _digests(settings: Settings) -> dict[str, str]:
    """Of all that decides what is read, how it is understood and how it is planned. None of it is a secret."""
    sections = settings.model_dump(exclude={*_EACH_DAEMONS_OWN, "plant", "kafka", "stages", "casters"})
    values = {f"{name}.{key}": value for name, section in sections.items() for key, value in (section or {}).items()}
    for kind, named in ("stages", settings.stages), ("casters", settings.casters):
        # Their order counts too.
        values |= {kind: [(name, section.model_dump()) for name, section in named.items()]} if named else {}
    values |= {
        "caster": settings.caster is not None,
        "plant.time_zone": settings.plant.time_zone,
        "kafka.bootstrap_servers": bool(settings.kafka.bootstrap_servers),
        "kafka.topics": settings.kafka.named(INPUT_TOPICS + OUTPUT_TOPICS),
    }
    return {name: hashlib.sha256(repr(_plain(value)).encode()).hexdigest()[:16] for name, value in values.items()}


def _plain(value: object) -> object:
    """The same however a file or a variable spells it, and in whatever order."""
    match value:
        case Mapping():
            return sorted((str(key), _plain(each)) for key, each in value.items())
        case Set():
            return sorted(repr(_plain(each)) for each in value)
        case list() | tuple():
            return [_plain(each) for each in value]
        case Decimal():
            return str(value.normalize())
    return str(value)
