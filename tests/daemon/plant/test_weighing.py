import itertools
import random

from heatplan.daemon.plant.weighing import Share, gains, losses


def random_shares(rng):
    sizes = [rng.randint(1, 7) for _ in range(rng.randint(1, 4))]
    return [
        Share(str(at), kg, rng.randint(-2, 4), rng.randint(0, 3), rng.random() < 0.5, False)
        for at, kg in enumerate(sizes)
    ]


def to_cast_again(shares, lost):
    lacking = ((share, share.lacks_kg + kg) for share, kg in zip(shares, lost, strict=True))
    return sum(kg for share, kg in lacking if kg > share.tolerated_kg)


def test_no_other_way_to_share_a_loss_leaves_less_to_be_cast_again():
    rng = random.Random(0)
    for _ in range(500):
        shares = random_shares(rng)
        missing = rng.randint(1, sum(share.kg for share in shares))
        ways = [way for way in itertools.product(*(range(s.kg + 1) for s in shares)) if sum(way) == missing]
        lost = tuple(losses(shares, missing).values())
        assert lost in ways
        assert to_cast_again(shares, lost) == min(to_cast_again(shares, way) for way in ways)


def test_a_gain_finishes_as_many_orders_as_it_can_and_overfills_none():
    rng = random.Random(0)
    for _ in range(500):
        shares, spare = random_shares(rng), rng.randint(1, 8)
        needs = [range(max(0, share.lacks_kg) + 1) for share in shares]
        ways = [way for way in itertools.product(*needs) if sum(way) == min(spare, sum(need[-1] for need in needs))]
        finished = {w: sum(s.lacks_kg - kg <= s.tolerated_kg for s, kg in zip(shares, w, strict=True)) for w in ways}
        gained = gains(shares, spare)
        assert finished[tuple(gained.get(share.order, 0) for share in shares)] == max(finished.values())
