"""Points in time, in the forms in which dates are read."""

import re
from datetime import UTC, datetime, time, timedelta, tzinfo

from heatplan.schemas.fields import MOMENT_YEARS
from heatplan.schemas.reading.days import day_or_moment
from heatplan.schemas.reading.values import is_empty

_ZEROS = re.compile(r"0000[0.:T /-]+|00\.00\.0000[0: ]*")
# What .NET, SQL Server, spreadsheets, Unix and SAP write for a time that is not set.
_UNSET_YEARS = (1, 1753, 1899, 1900, 1969, 1970, 9999)


def readings(value: object, zone: tzinfo, *, day_ends: bool = False) -> list[datetime]:
    """In UTC and in order: none for a time that is not set, and two in the hour that the plant's clock shows twice.

    A time that the clock skips is read as if the clock had not been put forward yet.
    """
    if is_empty(value) or (isinstance(value, str) and _ZEROS.fullmatch(value.strip())):
        return []
    if (found := day_or_moment(value)) is None:
        raise ValueError(
            "must be a time that the calendar has and that can be read one way only, such as 2009-10-19T06:00Z"
        )
    if found.year in _UNSET_YEARS:
        return []
    if found.year not in MOMENT_YEARS[:-1]:
        raise ValueError(f"must lie between {MOMENT_YEARS[0]} and {MOMENT_YEARS[-2]}")
    if not isinstance(found, datetime):
        if not day_ends:
            raise ValueError("must have a time of day")
        found = datetime.combine(found + timedelta(days=1), time())
    if found.tzinfo:
        return [found.astimezone(UTC)]
    first, second = (found.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [first, second] if first < second else [first]
