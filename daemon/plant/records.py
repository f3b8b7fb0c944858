"""The records that the state consists of. Each is one row in PostgreSQL, and knows the log entry that last wrote it."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Literal, Self

from heatplan.daemon.plant.overrides import AcknowledgementRecord, Amendment, Correction, Edit, Hold
from heatplan.daemon.plant.sources import SourceRecord
from heatplan.daemon.settings import PlanningSettings
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import CasterStopped, HeatCast, OrderPlaced, PrescriptionPublished, StockCounted
from heatplan.schemas.outputs import Alert, Cause
from heatplan.schemas.plan import GroupSummary, PlanScore, TimetableRow, WorkOrder


@dataclass(frozen=True, slots=True)
class PrescriptionRecord:
    kind: ClassVar[str] = "prescription"
    key: str
    entry: int
    because: str
    """What last happened to it, in words."""
    revision: int
    data: PrescriptionPublished | None
    """The last content that was published. None if a withdrawal overtook it."""
    withdrawn: bool = False
    amended: Amendment | None = None
    sent: PrescriptionPublished | None = None
    """While it is amended: what its revision holds, unless that withdrew it."""

    # A withdrawn one stays at hand, since a heat that has already started is still judged by it.
    open: ClassVar[bool] = True

    def in_force(self) -> Prescription | None:
        return None if self.withdrawn or self.data is None else self.data.prescription


@dataclass(frozen=True, slots=True)
class Pour:
    """What a started or cast heat contributes to an order."""

    kg: int
    cast: bool = False


@dataclass(frozen=True, slots=True)
class OrderRecord:
    kind: ClassVar[str] = "order"
    key: str
    entry: int
    because: str
    revision: int = -1
    data: OrderPlaced | None = None
    """None while only its cancellation, or a heat that holds it, has been heard of."""
    cancelled: bool = False
    pours: dict[str, Pour] = field(default_factory=dict)
    """By work-order number."""
    must_complete: bool = False
    finished: bool = False
    on_plan: int = 0
    """Equal to `entry` while nothing has happened to it since the last plan but that it was made as planned."""
    drawn: dict[str, int] = field(default_factory=dict)
    """The kilograms that the yard has confirmed, by lot."""
    closed_by: str | None = None
    amended: Amendment | None = None
    sent: OrderPlaced | None = None
    """While it is amended: what its revision holds, unless that cancelled it."""

    @property
    def open(self) -> bool:
        return self.data is not None and not self.cancelled and not self.finished and self.closed_by is None

    @property
    def is_known(self) -> bool:
        """After a restore, a heat or a draw can name an order that is yet to be read again."""
        return self.revision >= 0 or self.amended is not None

    @property
    def wanted_kg(self) -> int:
        return kilograms(self.data.quantity_t) if self.data and not self.cancelled else 0

    @property
    def poured_kg(self) -> int:
        return sum(pour.kg for pour in self.pours.values())

    @property
    def drawn_kg(self) -> int:
        return sum(self.drawn.values())

    @property
    def settled_kg(self) -> int:
        """What it has from started heats and from the yard."""
        return self.poured_kg + self.drawn_kg if self.pours or self.drawn else 0


@dataclass(frozen=True, slots=True)
class LotRecord:
    """Steel in the yard. Its weight is the sum of three books, so that every kilogram can be traced."""

    kind: ClassVar[str] = "lot"
    key: str
    entry: int
    because: str
    revision: int = -1
    count: StockCounted | None = None
    """The last one, as it was sent."""
    cast_kg: int = 0
    """What its heat has left to no order."""
    counted_kg: int = 0
    """What counts have added to that, or taken from it."""
    drawn_kg: int = 0
    reserved: dict[str, int] = field(default_factory=dict)
    """The kilograms that the plan has promised and the yard has yet to confirm, by order."""
    since: datetime | None = None
    billet: str | None = None
    family: str | None = None
    extra_machinability: bool | None = None
    analysis: dict[str, Decimal] = field(default_factory=dict)
    analysis_below: dict[str, Decimal] = field(default_factory=dict)
    analysis_counted: bool = False
    """It is from a count, and so goes before the caster's."""
    prescriptions: tuple[str, ...] = ()
    limits: dict[str, Window] = field(default_factory=dict)
    """These two are of its heat, once that is cast."""
    foreign: bool = False
    """When it was first heard of, no work order had its name."""
    offered: int = 0
    """The entry at which it last grew, or became other steel."""
    on_plan: int = 0
    """Equal to `entry` while nothing has happened to it since the last plan that calls for other draws."""
    amended: Amendment | None = None
    sent: StockCounted | None = None
    """While it is amended: what its revision holds."""

    @property
    def balance_kg(self) -> int:
        """Below 0 where a draw has overtaken the report of its heat."""
        return self.cast_kg + self.counted_kg - self.drawn_kg

    @property
    def kg(self) -> int:
        return max(0, self.balance_kg)

    @property
    def reserved_kg(self) -> int:
        return sum(self.reserved.values())

    @property
    def free_kg(self) -> int:
        return max(0, self.kg - self.reserved_kg)

    @property
    def open(self) -> bool:
        return self.balance_kg > 0 or bool(self.reserved)


Status = Literal["planned", "started", "cast", "cancelled", "aborted"]


@dataclass(frozen=True, slots=True)
class WorkOrderRecord:
    kind: ClassVar[str] = "work_order"
    key: str
    entry: int
    sheet: WorkOrder
    """The revision in force. Once the heat has started, the one that the caster took."""
    last_revision: int
    """The highest revision that was sent, a cancellation's included."""
    plan: int
    """The plan that last issued, revised or cancelled it."""
    reason: str
    """Why that plan did."""
    status: Status = "planned"
    locked_by: str | None = None
    report: HeatCast | None = None
    cancellation_owed: bool = False
    """It was aborted, and the output has yet to say so."""
    started_at: datetime | None = None
    ended_at: datetime | None = None
    """When it was cast, or aborted on the caster. Release 1.0.0 kept neither time."""
    edit: Edit | None = None
    """Until a plan has published it."""
    after: str | None = None
    """The work order that a planner has put it behind, or empty for the first place. Without a lock, for one plan."""
    just_moved: bool = False
    """No plan has published that place yet."""
    correction: Correction | None = None
    """The last one. `report` is as corrected."""
    weight_doubted: bool = False
    """No ladle holds what was reported, so the planned weight counts until it is corrected."""
    sequence: int | None = None
    """The tundish that it went through, as the caster's reports tell. None without a caster."""

    @property
    def open(self) -> bool:
        return self.status in ("planned", "started")

    @property
    def lines(self) -> dict[str, int]:
        """Kilograms by order, with an edit that is yet to be published."""
        return self.edit.lines if self.edit else {line.order: kilograms(line.quantity_t) for line in self.sheet.lines}

    def released(self) -> Self:
        """Without what planners have said of it, which ends when it leaves the plan."""
        return replace(self, locked_by=None, edit=None, after=None, just_moved=False)


@dataclass(frozen=True, slots=True)
class RevisionRecord:
    """Every revision that was sent is kept, since the caster may start any of them."""

    kind: ClassVar[str] = "revision"
    key: str
    entry: int
    sheet: WorkOrder

    open: ClassVar[bool] = False


def revision_key(number: str, revision: int) -> str:
    return f"{number}/{revision}"


@dataclass(frozen=True, slots=True)
class StopRecord:
    kind: ClassVar[str] = "stop"
    key: str
    entry: int
    data: CasterStopped

    open: ClassVar[bool] = True


@dataclass(frozen=True, slots=True)
class CasterRecord:
    """The heat that is on the caster, or was last, and its sequence."""

    kind: ClassVar[str] = "caster"
    key: str = ""
    entry: int = 0
    heat: str | None = None
    start: datetime | None = None
    """None, as is `end`, once a new `caster.start` has set the time anew."""
    end: datetime | None = None
    aborted: bool = False
    prescriptions: tuple[str, ...] = ()
    own_minutes: tuple[int, ...] = ()
    """The `heat_minutes` of each of them, or 0."""
    family: str | None = None
    billet: str | None = None
    sequence: int = 0
    """Its number in the output."""
    heats: int = 0
    """How many its tundish has taken."""
    rest: tuple[str, ...] = ()
    """The work orders that were to follow it through that tundish."""
    free_since: datetime | None = None
    """Until the first report: the time of the first timetable, so that its turnaround does not begin ever anew."""
    doubted: datetime | None = None
    ahead: bool = False
    """These two are of the last report's `Timing`."""

    open: ClassVar[bool] = True

    def minutes(self, settings: CasterSettings) -> int:
        return max(own or settings.heat_minutes for own in self.own_minutes or (0,))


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
    """Orders that wait because no timetable can hold them, each with the cause."""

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
    """After a restore: the casting order last seen on Kafka, which is newer than the stored plan's."""
    causes: tuple[Cause, ...] = ()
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

    open: ClassVar[bool] = True


Record = (
    PrescriptionRecord
    | OrderRecord
    | LotRecord
    | WorkOrderRecord
    | RevisionRecord
    | StopRecord
    | CasterRecord
    | PositionRecord
    | SourceRecord
    | AcknowledgementRecord
    | PlanRecord
    | PlantRecord
)
