"""What the search reads and never changes. A source is a lot or a heat, and the lots come first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.kernels.compiled import Floats, Ints, Table

ITEM = np.dtype(
    [
        ("kg", np.int64),  # What is open.
        ("tolerance", np.int64),  # What it may end short by.
        ("smallest", np.int64),
        ("key", np.int64),  # Random. Times the kilograms and summed, it tells whether a heat is as published.
        ("first_part", np.int64),  # Its stretch of `WorkingPlan.parts`.
        ("most_parts", np.int64),
        ("best_day", np.int64),
        ("unserved", np.float64),  # The price of each kilogram that it does not get.
        ("kind", np.int32),  # Its prescription's row in `shares` and `suits`.
        ("needed", np.bool_),  # It must be served. Any other order only fills heats.
        ("due", np.bool_),
        ("small", np.bool_),
        ("extra", np.bool_),
        ("settled", np.bool_),
    ],
    align=True,
)
SOURCE_FACTS = np.dtype(
    [
        ("lot_kg", np.int64),
        ("published_key", np.int64),
        ("published_day", np.int64),
        ("change", np.float64),  # What other lines than the published ones cost, and what another day does.
        ("placed", np.bool_),  # The heat keeps its day.
    ],
    align=True,
)


class Terms(NamedTuple):
    heat_kg: int
    extra_heat_kg: int
    tundish_heats: int
    extra_tundish_heats: int
    lots: int
    part: float
    change: float
    yard: float
    """For each kilogram that stays in a lot."""


class SearchData(NamedTuple):
    items: Table
    facts: Table
    """By source."""
    shares: NDArray[np.bool_]
    suits: NDArray[np.bool_]
    """By kind and lot."""
    reserved: Ints
    """The published draws, by item and lot."""
    line_prices: Floats
    """Of a kilogram, by item and day."""
    room_prices: Floats
    sequence_prices: Floats
    """These two by day."""
    other_heats: Ints
    """By day and extra machinability: heats outside the search that go through the same tundishes."""
    terms: Terms
