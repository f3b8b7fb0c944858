"""What the search reads and never changes: a group's orders as items, and the published heats that can be kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.pool import ORDER, Pool, Terms
from heatplan.scheduling.kernels.compiled import Table

ITEM = np.dtype(
    [
        ("kg", np.int64),
        ("least", np.int64),  # 0 if the plan may leave it out.
        ("floor", np.int64),  # The least that is poured of it once it stands in a chain.
        ("smallest", np.int64),
        ("bit", np.int64),  # Its kind, as one of 63 bits. Kinds share bits only if there are more.
        ("clashes", np.int64),  # The bits of the kinds that it cannot share a heat with.
        ("key", np.int64),  # Random. The sum over a chain tells whether it is a published one.
        ("reach", np.float64),  # The share of the due tonnes that suit it.
        ("kind", np.int32),
        ("published_chain", np.int32),  # The published chain that holds it, or -1.
        ("solo", np.int32),  # Published heats that it fills alone.
        ("practice", np.int32),
        ("due", np.bool_),
        ("small", np.bool_),
        ("extra", np.bool_),
        ("surcharge", np.bool_),  # Optional, and its first part is an extra part.
        ("short", np.bool_),  # A piece of an order that is short whatever becomes of this piece.
    ],
    align=True,
)
BITS = 63

TALLY_FIELDS = [
    ("heats", np.int64),
    ("parts", np.int64),  # Extra parts, without those that no plan can avoid because an order is partly cast.
    ("spare", np.int64),  # Non-planned kilograms.
    ("early", np.int64),
    ("begun", np.int64),  # Later orders left partly cast.
    ("missing", np.int64),  # The kilograms that due orders are short of.
    ("over", np.int64),  # How far the rules are broken, in kilograms.
    ("kept", np.int64),  # Published heats that it would cost to change.
    ("same", np.int64),  # Published heats, the outdated ones too.
]
PUBLISHED_CHAIN = np.dtype([*TALLY_FIELDS, ("key", np.int64)], align=True)
"""A chain of published heats that is valid as it stands, whatever its shape."""


class SearchData(NamedTuple):
    items: Table
    compatible: NDArray[np.bool_]
    published_chains: Table
    terms: Terms


def search_data(pool: Pool, orders: Table, short: Sequence[int] = (), published_chains: int = 0) -> SearchData:
    """For the pool's orders, or of pieces of them. The caller fills in the published chains."""
    assert orders.dtype == ORDER
    # Prescriptions that suit the same others are one kind to the search.
    _, first, merged = np.unique(np.packbits(pool.compatible, axis=1), axis=0, return_index=True, return_inverse=True)
    compatible = np.ascontiguousarray(pool.compatible[np.ix_(first, first)])
    bits = np.int64(1) << np.arange(len(first)) % BITS
    kind = merged.reshape(-1)[orders["kind"]]

    items = np.zeros(len(orders), dtype=ITEM)
    for name in ("kg", "least", "smallest", "due", "small", "extra", "practice"):
        items[name] = orders[name]
    least = np.maximum(orders["least"], orders["smallest"])
    items["floor"] = np.where(orders["small"] & ~orders["due"], orders["kg"], least)
    items["kind"], items["bit"] = kind, bits[kind]
    items["clashes"] = np.bitwise_or.reduce(np.where(compatible, 0, bits), axis=1)[kind]
    due_kg = np.bincount(kind, orders["kg"] * orders["due"], len(first))
    items["reach"] = (np.where(compatible, due_kg, 0).sum(axis=1) / max(1, due_kg.sum()))[kind]
    items["key"] = _keys(len(orders))
    items["published_chain"] = -1
    items["surcharge"] = orders["settled"] & (orders["least"] == 0)
    items["short"][list(short)] = True

    terms = pool.terms
    # Where only one weight can occur, estimates that go by the lighter and the heavier heat are exact.
    if not orders["extra"].any():
        terms = terms._replace(extra_heat_kg=terms.heat_kg)
    elif orders["extra"][orders["due"]].all():
        terms = terms._replace(heat_kg=terms.extra_heat_kg)
    return SearchData(items, compatible, np.zeros(published_chains, dtype=PUBLISHED_CHAIN), terms)


def _keys(count: int) -> NDArray[np.int64]:
    keys = np.arange(1, count + 1, dtype=np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys *= np.uint64(multiplier)
        keys ^= keys >> np.uint64(29)
    return keys.view(np.int64)
