"""Which of a run's files the cache keeps."""

import os
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import IO

from adapters.contract import CONSOLE

CONSOLE_FILE = "rsfem-console.txt"
OBSERVED = "rsfem-observed.json"  # no file of the run: what rsfem itself saw of it
INPUT_TIME = 1_000_000_000  # inputs are dated 2001, which tells them from what the run writes
MAX_READ = 32_000_000  # bytes of a file that checks or extractors read
MAX_KEPT = 500_000_000  # bytes of a file that `keep` names
BUDGET = 1_000_000  # bytes of all other files together, smallest first
MAX_OTHERS = 100
_END = 32_000  # bytes from each end of a console that is too long to keep
LEFT_OUT = " bytes left out]"  # ends the line that stands for its middle
BINARY = getattr(os, "O_BINARY", 0)


def collect(
    folder: str, is_read: Callable[[str], bool], keep: Sequence[str]
) -> tuple[dict[str, bytes], tuple[str, ...]]:
    """The content of the files worth keeping, and the names of the others that the run wrote."""
    files: dict[str, bytes] = {}
    dropped: list[str] = []
    budget, others = BUDGET, 0
    for size, name, path in sorted(written(folder)):
        if keep and any(fnmatchcase(name, pattern) for pattern in keep):
            wanted = size <= MAX_KEPT
        elif is_read(name):
            wanted = size <= MAX_READ
        elif wanted := size <= budget and others < MAX_OTHERS:
            budget, others = budget - size, others + 1
        try:
            if wanted:
                files[name] = _read(path, size)
                continue
            if name == CONSOLE:
                with open(path, "rb") as file:  # noqa: PTH123
                    files[name] = read_ends(file)[0]
        except OSError:
            pass
        dropped.append(name)
    return files, tuple(dropped)


def read_ends(file: IO[bytes]) -> tuple[bytes, bool]:
    """A file's content, or its start and end if it is long; and whether that is all of it."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if size <= 2 * _END:
        return file.read(size), True
    start = file.read(_END)
    file.seek(size - _END)
    return start + f"\n[{size - 2 * _END}{LEFT_OUT}\n".encode() + file.read(_END), False


def written(folder: str, prefix: str = "", depth: int = 0) -> Iterator[tuple[int, str, str]]:
    """Size, name and path of each file that the run made or changed."""
    try:
        entries = list(os.scandir(folder))
    except OSError:
        return
    for entry in entries:
        name = prefix + entry.name
        try:
            if entry.is_file():
                # Windows gives the listing's stale figures unless the file itself is asked.
                status = os.stat(entry.path)  # noqa: PTH116
                if abs(status.st_mtime - INPUT_TIME) > 100_000:
                    yield status.st_size, CONSOLE if name == CONSOLE_FILE else name, entry.path
            elif depth < 20 and entry.is_dir(follow_symlinks=False):
                yield from written(entry.path, name + "/", depth + 1)
        except OSError:
            continue


def _read(path: str, size: int) -> bytes:
    if size == 0:
        return b""
    descriptor = os.open(path, os.O_RDONLY | BINARY)
    try:
        data = os.read(descriptor, size)
        while len(data) < size and (more := os.read(descriptor, size - len(data))):
            data += more
        return data
    finally:
        os.close(descriptor)
