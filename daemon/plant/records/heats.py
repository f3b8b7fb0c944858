"""Work orders, and the casters and units that make them."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import ClassVar, Literal, Self

from heatplan.daemon.plant.overrides import Correction, Edit
from heatplan.daemon.plant.records.shifts import Causes
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.scheduling.caster import ONLY_CASTER, Step
from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.schemas.inputs import CasterStopped, HeatCast
from heatplan.schemas.plan import WorkOrder, WorkOrderLine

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
    """It was aborted or emptied, and the output has yet to say so."""
    started_at: datetime | None = None
    ended_at: datetime | None = None
    """When it was cast, or aborted on the caster. Release 1.0.0 kept neither time."""
    edit: Edit | None = None
    """Until a plan has published it."""
    after: str | None = None
    """The work order that a planner has put it behind, or empty for the first place. Without a lock, for one plan."""
    just_moved: bool = False
    """No plan has published that place yet."""
    place_lapses: bool = False
    """An undo has put it back. That place holds for one plan, even under a lock."""
    correction: Correction | None = None
    """The last one. `report` is as corrected."""
    weight_doubted: bool = False
    """No ladle holds what was reported, so the planned weight counts until it is corrected."""
    sequence: int | None = None
    """The tundish that it went through, as the caster's reports tell. None without a caster."""
    accepted: dict[str, dict[str, Window]] = field(default_factory=dict)
    """By prescription, the limits that held when it was cast. A later revision does not judge it anew."""
    missed: dict[str, tuple[str, ...]] | None = None
    """The prescriptions that its analysis misses, each with the elements. Releases 1.0.0 and 1.1.0 kept neither."""
    caster: str | None = None
    """Where it was started, or where a planner has just moved it. None in a plant that names no caster."""
    charged: int | None = None
    """The revision that was reported to be in the furnace. Later ones keep its limits and its weight."""
    charged_at: datetime | None = None
    void_lines: tuple[str, ...] = ()
    """The orders on its sheet that had turned to another length, or since its charge to other steel. They get none."""
    vacated_kg: int = 0
    """Of its room, what cancelled or changed orders have left."""
    causes: Causes | None = None
    """From its start on. Releases 1.0.0 and 1.1.0 noted none."""
    counted_kg: int | None = None
    """If its billets were counted: the weight, nearest to the reported one, that gives just so many."""
    charged_to: tuple[str, ...] = ()
    """The prescriptions that it was charged to, once its lines have changed since. They set its route and its times."""
    was_firm: bool = False
    """It has been put off, and so has left the next shift."""

    @property
    def open(self) -> bool:
        return self.status in ("planned", "started")

    @property
    def is_issued(self) -> bool:
        """An undo makes a heat before a plan has sent its work order."""
        return self.last_revision > 0

    @property
    def lines(self) -> dict[str, int]:
        """Kilograms by order, with an edit that is yet to be published."""
        return self.edit.lines if self.edit else self.sheet.parts_kg

    @property
    def made_to(self) -> tuple[str, ...]:
        return self.charged_to or self.sheet.prescriptions()

    def taken_as(self, sheet: WorkOrder) -> Self:
        """The shop may take any revision that was sent."""
        return replace(self, sheet=sheet, charged_to=self.charged_to if sheet.limits == self.sheet.limits else ())

    def line_of(self, order: str) -> WorkOrderLine:
        return next(line for line in self.sheet.lines if line.order == order)

    def released(self) -> Self:
        """Without what planners have said of it, which ends when it leaves the plan."""
        return replace(self, locked_by=None, edit=None, after=None, just_moved=False, place_lapses=False, caster=None)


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
class RouteRecord:
    """A heat's steps in the melt shop: those that were reported, and all of them once its casting has started."""

    kind: ClassVar[str] = "route"
    key: str
    entry: int
    steps: tuple[Step, ...] = ()
    reported: tuple[str, ...] = ()
    """The stages that the shop has reported. The other steps are presumed."""
    open: bool = True
    """Until the first plan after the heat has left its last unit."""


@dataclass(frozen=True, slots=True)
class StopRecord:
    kind: ClassVar[str] = "stop"
    key: str
    entry: int
    data: CasterStopped

    open: ClassVar[bool] = True


@dataclass(frozen=True, slots=True)
class CasterRecord:
    """The heat that is on a caster, or was last, and its sequence."""

    kind: ClassVar[str] = "caster"
    key: str = ""
    """Its name. Empty for the only caster of a plant that names none."""
    entry: int = 0
    heat: str | None = None
    start: datetime | None = None
    """None, as is `end`, once a new `caster.start` has set the time anew."""
    end: datetime | None = None
    aborted: bool = False
    prescriptions: tuple[str, ...] = ()
    own_minutes: tuple[int, ...] = ()
    """The minutes that each of them gives for this caster, or 0."""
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
    life: int | None = None
    """How many heats its tundish lasts, if an earlier heat allows fewer than this one."""
    charged_as: Prescription | None = None
    """The steel of a heat that counted as charged. A revision of its prescriptions has come too late for it."""

    open: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return self.key or ONLY_CASTER

    def minutes(self, settings: CasterSettings) -> int:
        return max(own or settings.heat_minutes for own in self.own_minutes or (0,))
