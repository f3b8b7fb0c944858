"""The records that the state consists of. Each is one row in PostgreSQL, and knows the log entry that last wrote it."""

from heatplan.daemon.plant.overrides import AcknowledgementRecord
from heatplan.daemon.plant.records.book import Delivery, LotRecord, OrderRecord, Pour, PrescriptionRecord, Tally
from heatplan.daemon.plant.records.heats import (
    CasterRecord,
    RevisionRecord,
    RouteRecord,
    Status,
    StopRecord,
    WorkOrderRecord,
    revision_key,
)
from heatplan.daemon.plant.records.matching import MatchingRecord
from heatplan.daemon.plant.records.plant import PlanRecord, PlantRecord, PositionRecord, position_key
from heatplan.daemon.plant.records.shifts import Causes, Expected, Haste, LateCause, ShiftRecord
from heatplan.daemon.plant.records.undo import RestorePoint
from heatplan.daemon.plant.sources import SourceRecord

__all__ = [
    "CasterRecord",
    "Causes",
    "Delivery",
    "Expected",
    "Haste",
    "LateCause",
    "LotRecord",
    "MatchingRecord",
    "OrderRecord",
    "PlanRecord",
    "PlantRecord",
    "PositionRecord",
    "Pour",
    "PrescriptionRecord",
    "Record",
    "RestorePoint",
    "RevisionRecord",
    "RouteRecord",
    "ShiftRecord",
    "Status",
    "StopRecord",
    "Tally",
    "WorkOrderRecord",
    "position_key",
    "revision_key",
]

Record = (
    PrescriptionRecord
    | OrderRecord
    | LotRecord
    | WorkOrderRecord
    | RevisionRecord
    | RouteRecord
    | StopRecord
    | CasterRecord
    | ShiftRecord
    | PositionRecord
    | SourceRecord
    | AcknowledgementRecord
    | RestorePoint
    | MatchingRecord
    | PlanRecord
    | PlantRecord
)
