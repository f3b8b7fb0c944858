"""Reads on past a record whose header name is not UTF-8.

aiokafka raises while it unpacks such a record, and offers no way to the records behind it in the same batch: one
careless producer would stop a partition for good. Its plain-Python reader can be made to tolerate the name. That
reader is slower and not public, so it takes over only once such a record has been met.
"""

from typing import Any


class _Bytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return _Bytes(item) if isinstance(index, slice) else item

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return super().decode(encoding, "backslashreplace")


def tolerate_header_names() -> None:
    from aiokafka.consumer import fetcher
    from aiokafka.record.default_records import _DefaultRecordBatchPy
    from aiokafka.record.memory_records import _MemoryRecordsPy

    class Batch(_DefaultRecordBatchPy):  # type: ignore[misc]
        def _maybe_uncompress(self) -> None:
            super()._maybe_uncompress()
            self._buffer: Any = self._buffer if isinstance(self._buffer, _Bytes) else _Bytes(self._buffer)

    class Records(_MemoryRecordsPy):  # type: ignore[misc]
        def next_batch(self) -> Any:
            raw = self._next_slice
            batch = super().next_batch()
            return Batch(raw) if raw is not None and raw[self.MAGIC_OFFSET] >= 2 else batch

    fetcher.MemoryRecords = Records
