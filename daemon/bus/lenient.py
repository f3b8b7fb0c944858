"""Reads on past what makes aiokafka raise, and would so stop a partition for good. It has no public way to."""

from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.errors import KafkaError


class _Bytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return _Bytes(item) if isinstance(index, slice) else item

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return super().decode(encoding, "backslashreplace")


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    def _contains_abort_marker(self, next_batch: Any) -> bool:
        try:
            return bool(super()._contains_abort_marker(next_batch))
        except KafkaError as error:
            if "did not contain any records" not in str(error):
                raise
            return False


def tolerate_empty_markers() -> None:
    """Compaction removes a transaction's marker once its records are gone, but may keep the batch (KAFKA-7467)."""
    fetcher.PartitionRecords = _PartitionRecords


def tolerate_header_names() -> None:
    """For a header name that is not UTF-8. Only the slower plain-Python reader can, so call this once one is met."""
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
