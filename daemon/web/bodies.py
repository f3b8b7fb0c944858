"""Bounds every request's body in size and time, before anything parses it."""

import asyncio

from fastapi import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatplan.schemas.cloudevents import MAX_EVENT_BYTES

BODY_SECONDS = 10


class BoundedBodies:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        give_up = asyncio.get_running_loop().time() + BODY_SECONDS
        size, complete = 0, scope["type"] != "http"

        async def receive_bounded() -> Message:
            nonlocal size, complete
            if complete:
                return await receive()
            try:
                async with asyncio.timeout_at(give_up):
                    message = await receive()
            except TimeoutError:
                raise _refusal(408, f"the body did not arrive within {BODY_SECONDS} s") from None
            size += len(message.get("body", b""))
            complete = not message.get("more_body")
            if size > MAX_EVENT_BYTES:
                raise _refusal(413, f"the body is above the limit of {MAX_EVENT_BYTES:,} bytes")
            return message

        await self._app(scope, receive_bounded, send)


def _refusal(status: int, words: str) -> HTTPException:
    return HTTPException(status, words, {"Connection": "close"})
