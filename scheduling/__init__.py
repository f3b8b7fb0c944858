"""Pure planning: no I/O, no asyncio, no pydantic."""
