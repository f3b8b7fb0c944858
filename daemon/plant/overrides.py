"""What the state keeps of a planner's decisions. These fields are a stored format."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

from heatplan.schemas.inputs import HeatCast


@dataclass(frozen=True, slots=True)
class Amendment:
    """A person's change to an order, a prescription or a lot. It holds until the record's next revision."""

    by: str
    file: str | None = None


@dataclass(frozen=True, slots=True)
class Edit:
    by: str
    lines: dict[str, int]
    """Kilograms by order."""


@dataclass(frozen=True, slots=True)
class Correction:
    by: str
    reason: str
    reported: HeatCast
    """What the caster had said."""


@dataclass(frozen=True, slots=True)
class Hold:
    """A replan that would change too much to be published without a planner's approval."""

    entry: int
    """That announced it. A later replan that is much the same keeps this."""
    since: datetime
    revised: tuple[str, ...]
    cancelled: tuple[str, ...]
    issued: int
    of: int
    """How many work orders the plan in force has yet to start."""
    answers: int = 0
    """How many of the changes since that plan the planner has looked at."""
    approved_by: str | None = None

    @property
    def words(self) -> str:
        return (
            f"a replan would cancel {len(self.cancelled):,} and revise {len(self.revised):,} of {self.of:,} work"
            f" orders, and issue {self.issued:,}"
        )


@dataclass(frozen=True, slots=True)
class Concern:
    """An alert that a later entry can settle."""

    kind: str
    about: dict[str, str]
    kg: int = 0
    steel: str = ""
    """Of an order that has too much or other steel: what it would have to ask for."""


@dataclass(frozen=True, slots=True)
class AcknowledgementRecord:
    kind: ClassVar[str] = "acknowledgement"
    key: str
    """The entry that has the alerts."""
    entry: int
    by: str
    acknowledged: bool = True
    alerts: int = 0
    """How many the entry has. Once all are settled, heatplan acknowledges them itself."""
    concerns: dict[int, Concern] = field(default_factory=dict)
    settled: dict[int, int] = field(default_factory=dict)
    """These two go by the alert's place in the entry. This one gives the entry that settled it."""

    @property
    def open(self) -> bool:
        return bool(self.concerns)


def unacknowledged(key: str) -> AcknowledgementRecord:
    """What a fetch gives for an entry with alerts that nobody has answered. It is never stored."""
    return AcknowledgementRecord(key, 0, "", acknowledged=False)
