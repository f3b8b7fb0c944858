"""Waiting: for an outage to end, and for a wake-up that may never come."""

import asyncio
import contextlib
import random

import structlog

log = structlog.get_logger()


def in_words(error: BaseException) -> str:
    name = type(error).__name__
    return str(error) if str(error).startswith(name) else f"{name}: {str(error) or 'no answer in time'}"


class Backoff:
    """Says that something is down, and waits longer each time. The cap keeps a takeover within seconds."""

    def __init__(self, what: str, longest: float = 4.0) -> None:
        self._what = what
        self._longest = longest
        self._failures = 0

    async def wait(self, error: BaseException) -> None:
        seconds = min(self._longest, 0.25 * 2 ** min(self._failures, 10)) * random.uniform(0.7, 1)
        # A long outage is reported about twice a minute.
        if self._failures < 3 or self._failures % 8 == 0:
            log.warning(f"{self._what} failed; waiting", cause=in_words(error), retry_in=round(seconds, 2))
        self._failures += 1
        await asyncio.sleep(seconds)

    def succeeded(self) -> None:
        if self._failures:
            log.info(f"{self._what} works again")
        self._failures = 0


async def woken(event: asyncio.Event, seconds: float | None) -> None:
    """Wait until the event is set or the time is up, and clear it."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    event.clear()
