"""Named tasks that stand and fall together."""

import asyncio
from collections.abc import Coroutine
from typing import Any

Tasks = dict[str, Coroutine[Any, Any, object]]


async def until_one_ends(work: Tasks) -> None:
    """Run the tasks side by side. The first to end, by a failure or not, ends the others."""
    tasks = [asyncio.create_task(coroutine, name=name) for name, coroutine in work.items()]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # Libraries have been known to swallow a cancellation, so ask until it is heard.
        while pending := [task for task in tasks if not task.done()]:
            for task in pending:
                task.cancel()
            await asyncio.wait(pending, timeout=4)
        failures = [error for task in tasks if not task.cancelled() and (error := task.exception())]
    if any(not task.cancelled() and not task.exception() for task in done):
        return
    # Report the cause, not what the others made of being stopped.
    failures = [error for task in done if not task.cancelled() and (error := task.exception())] or failures
    raise failures[0] if failures else RuntimeError(f"the task {done.pop().get_name()} was cancelled from within")
