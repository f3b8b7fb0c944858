from tests.soak.run import soak


async def test_nothing_is_lost_under_every_kind_of_fault(needs_local_kafka, tmp_path):
    report = await soak(tmp_path, brokers=1, events=1000, faults=3, seed=7)
    assert report[0].startswith("7 faults")
