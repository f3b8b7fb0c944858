"""The plan in force, the counters, and how far the topics are read."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import ClassVar

from heatplan.daemon.plant.overrides import Hold
from heatplan.daemon.plant.records.shifts import LateCause
from heatplan.daemon.plant.records.undo import Restored
from heatplan.daemon.settings import PlanningSettings
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.planning import BilletSettings
from heatplan.daemon.settings.shop import InOrder, StageSettings
from heatplan.scheduling.caster import ONLY_CASTER
from heatplan.scheduling.model import Rules
from heatplan.scheduling.setbacks import Setbacks
from heatplan.scheduling.shop import Melt
from heatplan.schemas.outputs import Alert, Cause
from heatplan.schemas.plan import GroupSummary, PlanScore
from heatplan.schemas.timetable import TimetableRow


@dataclass(frozen=True, slots=True)
class PositionRecord:
    """The last record taken from one Kafka partition. For an output topic, only its id."""

    kind: ClassVar[str] = "position"
    key: str
    entry: int
    offset: int
    digest: str
    """Of that record, to notice that the partition now holds another there. Empty after a reset."""
    topic_id: str = ""
    """Empty if the broker gave none, or release 1.0.0 stored this."""
    passed: int = 0
    """How far reading has got beyond that record, over transaction markers and aborted records."""

    open: ClassVar[bool] = True

    @property
    def unread(self) -> int:
        """The first offset that was never looked at."""
        return max(self.offset + 1, self.passed)


def position_key(topic: str, partition: int) -> str:
    return f"{topic}/{partition}"


@dataclass(frozen=True, slots=True)
class PlanRecord:
    """The plan that was last published."""

    kind: ClassVar[str] = "plan"
    key: str = ""
    entry: int = 0
    number: int = 0
    at: datetime | None = None
    casting_order: tuple[str, ...] = ()
    score: PlanScore | None = None
    lower_bound: float = 0
    groups: dict[str, GroupSummary] = field(default_factory=dict)
    """By the fingerprint of all that the group was planned from, and of the work orders that it got."""
    stale_groups: tuple[str, ...] = ()
    causes: tuple[Cause, ...] = ()
    cause_count: int = 0
    basis: str = ""
    """A fingerprint of the rules and the deadline."""
    timetable: tuple[TimetableRow, ...] = ()
    """In casting order. Empty without a caster."""
    known_late: tuple[str, ...] = ()
    """The open orders that have had their alert for turning late."""
    uncastable: dict[str, str] = field(default_factory=dict)
    """Orders that wait because no plan can hold them, each with the cause."""
    charged: dict[str, datetime | None] = field(default_factory=dict)
    firm: dict[str, str] = field(default_factory=dict)
    """These two are as in `Dating`."""
    why_late: dict[str, LateCause] = field(default_factory=dict)
    """For each order that it has late."""

    open: ClassVar[bool] = True


@dataclass(slots=True)
class PlantRecord:
    """Counters, the rules in force, and what the next plan has to answer. Changed in place by nearly every entry."""

    kind: ClassVar[str] = "plant"
    key: str = ""
    entry: int = 0
    planning: PlanningSettings = field(default_factory=PlanningSettings)
    other_settings: dict[str, object] = field(default_factory=dict)
    deadline: date | None = None
    deadline_override: date | None = None
    last_number: int = 0
    last_plan: int = 0
    sequences: dict[str, int] = field(default_factory=dict)
    """The last sequence number drawn for each output topic."""
    last_started: tuple[str, ...] = ()
    """The orders of the heat that started last. Heats that go on with them are cast next."""
    adopted_order: tuple[str, ...] = ()
    """It goes before the stored plan's casting order: Kafka's after a restore, and the earlier one after an undo."""
    causes: tuple[Cause, ...] = ()
    """The first few changes since the last plan, and then the first of each further type."""
    cause_count: int = 0
    unplanned_since: datetime | None = None
    alerts: tuple[Alert, ...] = ()
    caster: CasterSettings | None = None
    clock: datetime | None = None
    """In a dated plant, when the last entry was logged that a plan has to answer."""
    adopted_timetable: tuple[TimetableRow, ...] = ()
    keeps_yard: bool = False
    hold: Hold | None = None
    deadline_entry: int = 0
    """Of the last `deadline.set`. Release 1.0.0 did not keep it."""
    stages: InOrder[StageSettings] = field(default_factory=dict)
    casters: InOrder[CasterSettings] = field(default_factory=dict)
    entered_at: datetime | None = None
    """The latest time at which a heat was reported to be charged, or to enter a stage."""
    begun_sequences: tuple[int, ...] = ()
    """With several casters: the highest sequence that has begun, and those that the timetable may still list."""
    setbacks: Setbacks = field(default_factory=Setbacks)
    shift: datetime | None = None
    """When the present one began. Nothing is noted for the report until an input of the third edition sets this."""
    billets: dict[str, BilletSettings] = field(default_factory=dict)
    last_melts: tuple[Melt, ...] = ()
    """Of the heats that have started, the last on each unit and caster. Kept only under `planning.carry_over`."""
    restored: Restored | None = None
    """Of the plan that an undo has brought back whole, until that is published or anything else happens."""
    watched: tuple[str, ...] = ()
    """The entries whose alerts a later one may yet settle."""

    open: ClassVar[bool] = True

    @property
    def caster_settings(self) -> dict[str, CasterSettings]:
        """By name. An undated plant's reports are followed too, as if its caster had the default settings."""
        return self.casters or {ONLY_CASTER: self.caster or CasterSettings()}

    def rules(self) -> Rules:
        return self.planning.rules(self.billets)
