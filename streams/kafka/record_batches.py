"""Decodes whatever a producer may have written.

aiokafka raises on a header name that is not UTF-8, and unpacks a compressed batch whatever its size. Kafka takes
both, and they would stop every reader at the same offset for good. `install` puts this in the place of its decoder.
"""

import gzip
import io
import struct
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import lz4.frame
import zstandard
from aiokafka.codec import snappy_decode
from aiokafka.consumer import fetcher
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

MAX_UNPACKED_BYTES = 64 << 20
# Stands for a batch that cannot be read. Its timestamp type is none of Kafka's, and its value says why.
UNREADABLE = -2

_UNPACKED_BYTES_PER_FETCH = 16 << 20
_LENGTH_AT, _BODY_AT, _MAGIC_AT, _CODEC_AT, _RECORDS_AT = 8, 12, 16, 22, 61
_CODEC_BITS = 7
_LOG_APPEND_TIME = 1
# By Kafka's codec number. Snappy cannot pack more than about twenty to one.
_UNPACKERS: dict[int, Callable[[bytes, int], bytes]] = {
    1: lambda data, most: gzip.GzipFile(fileobj=io.BytesIO(data)).read(most),
    2: lambda data, _: snappy_decode(data),
    3: lambda data, most: lz4.frame.LZ4FrameDecompressor().decompress(data, most),
    4: lambda data, most: zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True).read(most),
}


def install() -> None:
    fetcher.MemoryRecords = _Batches


class _Record(NamedTuple):
    offset: int
    timestamp: int
    timestamp_type: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]
    checksum: None = None


class _Batches:
    """One partition's part of a fetch. What is left once it has unpacked enough is fetched again."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0
        self.unpacked = 0

    def size_in_bytes(self) -> int:
        return len(self._data)

    def _next_end(self) -> int:
        length: int = struct.unpack_from(">i", self._data, self._position + _LENGTH_AT)[0]
        return self._position + _BODY_AT + length

    def has_next(self) -> bool:
        whole = self._position + _BODY_AT <= len(self._data) and self._next_end() <= len(self._data)
        return whole and self.unpacked < _UNPACKED_BYTES_PER_FETCH

    def next_batch(self) -> Any:
        start, self._position = self._position, self._next_end()
        data = self._data[start : self._position]
        batch = MemoryRecords(data).next_batch()
        return batch if data[_MAGIC_AT] < 2 or batch.is_control_batch else _Batch(batch, data, self)


class _Batch:
    is_control_batch = False

    def __init__(self, batch: Any, data: bytes, fetch: _Batches) -> None:
        self._batch, self._data, self._fetch = batch, data, fetch
        self.producer_id, self.is_transactional = batch.producer_id, batch.is_transactional
        self.base_offset, self.next_offset, self.validate_crc = batch.base_offset, batch.next_offset, batch.validate_crc

    def __iter__(self) -> Iterator[Any]:
        """aiokafka skips the offsets that it has already had, so each way can start from the first."""
        try:
            data = self._unpacked()
            try:
                yield from self._batch if data is self._data else MemoryRecords(data).next_batch()
            except UnicodeDecodeError:
                yield from self._decoded_here(bytearray(data))
        except Exception as error:  # each codec's library has errors of its own
            cause = f"the batch of offsets {self.base_offset} to {self.next_offset - 1} cannot be read: {error}"
            yield _Record(self.next_offset - 1, self._batch.max_timestamp, UNREADABLE, None, cause.encode(), [])

    def _unpacked(self) -> bytes:
        codec = self._data[_CODEC_AT] & _CODEC_BITS
        if not codec:
            return self._data
        records = _UNPACKERS[codec](self._data[_RECORDS_AT:], MAX_UNPACKED_BYTES + 1)
        self._fetch.unpacked += len(records)
        if len(records) > MAX_UNPACKED_BYTES:
            raise ValueError(f"unpacked, it is over the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        header = bytearray(self._data[:_RECORDS_AT])
        header[_CODEC_AT] &= ~_CODEC_BITS
        struct.pack_into(">i", header, _LENGTH_AT, _RECORDS_AT - _BODY_AT + len(records))
        return bytes(header) + records

    def _decoded_here(self, data: bytearray) -> Iterator[_Record]:
        batch, position = self._batch, _RECORDS_AT

        def number() -> int:
            nonlocal position
            value, position = decode_varint(data, position)
            return int(value)

        def field() -> bytes | None:
            nonlocal position
            if (length := number()) < 0:
                return None
            position += length
            return bytes(data[position - length : position])

        while position < len(data):
            end = number() + position
            position += 1  # attributes
            delay, offset, key, value = number(), batch.base_offset + number(), field(), field()
            headers = [((field() or b"").decode(errors="backslashreplace"), field()) for _ in range(number())]
            time = batch.max_timestamp if batch.timestamp_type == _LOG_APPEND_TIME else batch.first_timestamp + delay
            yield _Record(offset, time, batch.timestamp_type, key, value, headers)
            position = end
