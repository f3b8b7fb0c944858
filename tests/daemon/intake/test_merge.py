"""However a consumer cuts a backlog into fetches, it goes on in the order in which it was sent."""

import random
from typing import NamedTuple

import pytest

from heatplan.daemon.intake.merge import Merge

FETCH = 4


class Record(NamedTuple):
    partition: int
    offset: int
    timestamp: int


def read(sent, seed):
    """Some of `sent` is a backlog, and the rest arrives meanwhile. Offsets that no record has are markers."""
    chance, partitions = random.Random(seed), sorted({record.partition for record in sent})
    merge, taken, written = Merge(dict.fromkeys(partitions, 0)), [], chance.randrange(len(sent))
    for _ in range(10 * len(sent)):
        written += chance.randrange(3)
        logs = {p: [record for record in sent[:written] if record.partition == p] for p in partitions}
        ends = {p: log[-1].offset + 2 if log else 0 for p, log in logs.items()}
        if merge.needs_records():
            p = chance.choice(merge.empty())
            unread = [record for record in logs[p] if record.offset >= merge.fetched[p]]
            merge.add({p: unread[:FETCH]}, merge.fetched | {p: unread[FETCH].offset if unread[FETCH:] else ends[p]})
        if merge.needs_ends():
            merge.begin_round(ends)
        taken += merge.take(chance.randint(1, 9))
        positions = merge.positions()
        assert set(taken) == {record for record in sent if record.offset < positions[record.partition]}
        assert sum(record.offset < merge.fetched[record.partition] for record in sent) - len(taken) <= FETCH * len(logs)
    return taken


def traffic(seed, stamp=lambda place: place):
    chance = random.Random(seed)
    return [Record(chance.choice([0, 0, 0, 1, 1, 2, 3]), 3 * place, stamp(place)) for place in range(50)]


@pytest.mark.parametrize("seed", range(20))
def test_records_go_on_in_the_order_of_arrival_and_one_fetch_a_partition_waits_at_most(seed):
    assert read(traffic(seed), seed) == traffic(seed)


@pytest.mark.parametrize("seed", range(5))
def test_wild_stamps_lose_no_record_and_keep_each_partitions_order(seed):
    chance = random.Random(seed)
    sent = traffic(seed, lambda place: chance.choice([-1, place, 2**62]))
    assert sorted(read(sent, seed), key=lambda record: record.partition) == sorted(sent)
