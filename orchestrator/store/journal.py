"""The journal: an append-only file of checksummed records, one for each writing process."""

import json
import os
import shutil
import struct
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from orchestrator.store.run import FORMAT
from rsfem.inputs import InputError

_MAGIC = b"RSFJ"
_FRAME = struct.Struct("<4sHIQI")  # magic, format, bytes of JSON, bytes of data, CRC-32 of both
_SYNC_SECONDS = 2.0  # between the syncs that quick runs share
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Record:
    fields: dict[str, Any]
    data_offset: int


@dataclass(frozen=True)
class Gap:
    """Bytes that are no whole record."""

    start: int
    last: bool  # no record follows, so a live writer may be in the midst of it


def framed(fields: dict[str, Any], data: bytes = b"") -> bytes:
    """One record."""
    text = json.dumps(fields).encode()
    checksum = zlib.crc32(data, zlib.crc32(text, FORMAT))
    return _FRAME.pack(_MAGIC, FORMAT, len(text), len(data), checksum) + text + data


class Journal:
    """The writing end. The caller holds a lock while it appends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("x+b", buffering=0)
        self._status = os.fstat(self._file.fileno())
        self._end = 0
        self._synced = 0.0

    def append(self, fields: dict[str, Any], data: bytes = b"", *, costly: bool = False) -> int:
        """Write one record and return where its data start. It survives a kill from here on."""
        rest = memoryview(record := framed(fields, data))
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.seek(self._end)  # a later record goes over the torn one
            with suppress(OSError):
                self._file.truncate()
            raise
        self._end += len(record)
        if costly or time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        return self._end - len(data)

    def lies_at(self, path: Path) -> bool:
        """Whether the file at `path` is this very one, and not a copy of it."""
        try:
            found = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return False
        # Windows lets nobody move an open file, and its shares may number files at will.
        return sys.platform == "win32" or os.path.samestat(found, self._status)

    def restore(self) -> None:
        """Write the file again after it was deleted or replaced. It lives while it is open."""
        self._file.seek(0)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("wb") as copy:
            shutil.copyfileobj(self._file, copy)

    def close(self) -> None:
        self._file.close()


def read_records(path: Path) -> Iterator[Record | Gap]:
    """Every whole record, and where others are torn or damaged. Those after a gap still count."""
    with path.open("rb") as file:
        size, start, gap = os.fstat(file.fileno()).st_size, 0, None
        while start < size:
            if start + _FRAME.size <= size and (record := _read_record(file, start, size, path)):
                if gap is not None:
                    yield Gap(gap, last=False)
                start, gap = file.tell(), None
                yield record
            else:
                start, gap = _next_magic(file, start + 1, size), start if gap is None else gap
        if gap is not None:
            yield Gap(gap, last=True)


def _read_record(file: BinaryIO, start: int, size: int, path: Path) -> Record | None:
    file.seek(start)
    magic, version, text_size, data_size, checksum = _FRAME.unpack(file.read(_FRAME.size))
    if magic != _MAGIC or start + _FRAME.size + text_size + data_size > size:
        return None
    text = file.read(text_size)
    offset = file.tell()
    if not text or zlib.crc32(file.read(data_size), zlib.crc32(text, version)) != checksum:
        return None
    if version > FORMAT:
        raise InputError(f"{path}: written by a newer rsfem (format {version}). Upgrade rsfem.")
    return Record(json.loads(text), offset)


def _next_magic(file: BinaryIO, start: int, size: int) -> int:
    for position in range(start, size, _BLOCK):
        file.seek(position)
        if (found := file.read(_BLOCK + len(_MAGIC)).find(_MAGIC)) >= 0:
            return position + found
    return size
