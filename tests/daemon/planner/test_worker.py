import os
import time

import pytest

from heatplan.daemon.planner.worker import Worker, WorkerError


@pytest.mark.slow
async def test_the_worker_survives_an_error_a_crash_and_a_hang():
    worker = Worker()
    try:
        first = await worker.call(os.getpid, timeout=60)
        with pytest.raises(WorkerError, match="ValueError"):
            await worker.call(int, "x", timeout=60)
        assert await worker.call(os.getpid, timeout=60) == first != os.getpid()
        with pytest.raises(WorkerError, match="ended"):
            await worker.call(os._exit, 3, timeout=60)
        with pytest.raises(WorkerError, match="no answer"):
            await worker.call(time.sleep, 600, timeout=0.1)
        assert await worker.call(abs, -1, timeout=60) == 1
    finally:
        await worker.close()
