"""What planners have answered about the columns of an export, so that the next one needs no question."""

from dataclasses import dataclass
from typing import ClassVar

from heatplan.schemas.inputs import ColumnsMatched


@dataclass(frozen=True, slots=True)
class MatchingRecord:
    kind: ClassVar[str] = "matching"
    key: str
    """The name of the header."""
    entry: int
    by: str
    data: ColumnsMatched

    @property
    def open(self) -> bool:
        return bool(self.data.answers)
